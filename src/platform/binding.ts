import { realProcess } from './builtins.js';
import { attempt } from './files.js';
/** One of Node's internal bindings. Under --pending-deprecation the look-up would warn, or even throw. */
export function nodeBinding<Binding>(name: string): Binding {
  const { noDeprecation } = realProcess;
  const wasSet = 'noDeprecation' in realProcess;
  Reflect.set(realProcess, 'noDeprecation', true);
  try {
    return (realProcess as unknown as { binding(name: string): Binding }).binding(name);
  } finally {
    if (wasSet) Reflect.set(realProcess, 'noDeprecation', noDeprecation);
    else Reflect.deleteProperty(realProcess, 'noDeprecation');
  }
}

/** mock-fs marks the binding that it has taken over. */
export function isMockFsActive(): boolean {
  return Boolean(attempt(() => nodeBinding<{ _mockedBinding?: unknown }>('fs')._mockedBinding));
}
