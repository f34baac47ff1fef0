import { failure } from '../../base/model/errors.js';

type Method<Value> = Extract<Value, (...parameters: never[]) => unknown>;
type Wrapper<Owner, Original extends (...parameters: never[]) => unknown> = (
  self: Owner,
  proceed: (...changed: Parameters<Original> | []) => ReturnType<Original>,
  ...parameters: Parameters<Original>
) => ReturnType<Original>;

/**
 * Wraps a method of a runner. `proceed` calls the original, with the same parameters unless it is given others.
 * Returns the undo. The result is a proxy, since runners look at the length and the kind of a test's function.
 */
export function around<Owner extends object, Name extends keyof Owner & string>(
  owner: Owner,
  name: Name,
  wrapper: Wrapper<Owner, Method<Owner[Name]>>,
): () => void {
  const apply = (original: Method<Owner[Name]>, self: Owner, given: Parameters<Method<Owner[Name]>>): unknown =>
    wrapper(self, (...changed) => Reflect.apply(original, self, changed.length > 0 ? changed : given), ...given);
  const original = owner?.[name];
  if (typeof original !== 'function') throw cannotFollow(`its method ${name} is missing`);
  owner[name] = new Proxy(original as Method<Owner[Name]>, { apply });
  return () => {
    owner[name] = original;
  };
}

export function cannotFollow(symptom: string): Error {
  return failure(
    'UNSUPPORTED',
    `cannot follow this version of the test runner: ${symptom}.\n` +
      '  To fix: use a version that docs/suites.md of cli-replay lists, or upgrade cli-replay.',
  );
}
