import { failure } from '../../base/model/errors.js';

/** Returns the undo. If someone has since patched over ours, it stays in their chain and passes calls on. */
export function replaceMethod<Owner extends object, Name extends keyof Owner & string>(
  owner: Owner,
  name: Name,
  wrap: (original: Owner[Name]) => Owner[Name],
): () => void {
  const original = owner?.[name];
  if (typeof original !== 'function') throw movedPatchPoint(`the internal method ${name} is gone`);
  const replacement = wrap(original);
  if (!Reflect.set(owner, name, replacement)) throw movedPatchPoint(`the internal method ${name} is read-only`);
  return () => {
    if (owner[name] === replacement) owner[name] = original;
  };
}

export function movedPatchPoint(symptom: string): Error {
  return failure(
    'UNSUPPORTED',
    `cannot intercept commands on Node ${process.version}: ${symptom}, so they would run for real. ` +
      'Upgrade cli-replay, or use a Node version that it supports.',
  );
}
