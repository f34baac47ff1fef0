import { replaceMethod } from '../patch/replace-method.js';

type Method<Value> = Extract<Value, (...parameters: never[]) => unknown>;
type Wrapper<Owner, Original extends (...parameters: never[]) => unknown> = (
  self: Owner,
  proceed: (...changed: Parameters<Original> | []) => ReturnType<Original>,
  ...parameters: Parameters<Original>
) => ReturnType<Original>;

/**
 * Wraps a method of a runner. `proceed` calls the original, with the same parameters unless it is given others.
 * The result is a proxy, since runners look at the length and the kind of a test's function.
 */
export function around<Owner extends object, Name extends keyof Owner & string>(
  owner: Owner,
  name: Name,
  wrapper: Wrapper<Owner, Method<Owner[Name]>>,
): void {
  const apply = (original: Method<Owner[Name]>, self: Owner, given: Parameters<Method<Owner[Name]>>): unknown =>
    wrapper(self, (...changed) => Reflect.apply(original, self, changed.length > 0 ? changed : given), ...given);
  replaceMethod(owner, name, (original) => new Proxy(original as Method<Owner[Name]>, { apply }));
}
