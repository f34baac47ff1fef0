import { test as base, expect, type RunnerTask, type TestAPI } from 'vitest';
import type { InterceptOptions, Interceptor } from '../api/types.js';
import { load } from '../platform/lazy.js';
import { type CliReplayMatchers, matchers } from './matchers.js';

declare module 'vitest' {
  // biome-ignore lint/suspicious/noExplicitAny: the parameter has to repeat vitest's own declaration.
  interface Matchers<T = any> extends CliReplayMatchers<T> {}
}

export interface Fixtures {
  /** As the package's `intercept`, with a directory beside the test file by default. Restored and verified afterwards. */
  intercept(command: string, source?: string | URL, options?: InterceptOptions): Interceptor;
}

expect.extend(matchers);

export const test: TestAPI<Fixtures> = base.extend<Fixtures>({
  intercept: async ({ task }, use) => {
    const scope = new (load.testScope().TestScope)(task.file.filepath, titlesOf(task));
    await use((command, source, options) => scope.intercept(command, source, options));
    scope.finish();
  },
});

export { test as it };

/** Tests of the same name, as `test.for` makes them, are told apart by their order. */
function titlesOf(task: RunnerTask): string[] {
  const siblings = (task.suite ?? task.file).tasks.filter(({ name }) => name === task.name);
  const position = siblings.findIndex(({ id }) => id === task.id);
  return [...(task.suite ? titlesOf(task.suite) : []), position > 0 ? `${task.name} ${position + 1}` : task.name];
}
