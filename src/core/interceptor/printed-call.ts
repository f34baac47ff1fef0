// How a call looks in a log, a diff or a snapshot. Its own fields stay whole, for code that reads or compares them.

import { type Environment, type Invocation, splitPair, variables } from '../../base/model/invocation.js';
import type { Secrets } from '../../base/model/secrets.js';
import { realProcess } from '../../base/platform/builtins.js';

export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom');
/** A shell or a stub sets these on the way to the command. */
const NOT_THE_CALLERS = /^(?:_|SHLVL|PWD|OLDPWD|CLI_REPLAY_\w+)$/;

/** The pairs that the command did not inherit. Under jest a test has a copy of process.env, and a call gets either. */
export function changedIn(env: Environment): Environment {
  return env.filter((pair) => {
    const [name, value] = splitPair(pair);
    return value !== process.env[name] && value !== realProcess.env[name] && !NOT_THE_CALLERS.test(name);
  });
}

/** Every variable of the call, in an object that prints only the `changed` ones. */
export function guardedVariables(call: Invocation, changed: Environment, secrets: Secrets): Record<string, string> {
  const show = ([name, value]: [string, string]): [string, string] => [name, secrets.hideVariable(name, value, call)];
  const shown = (): object => Object.fromEntries(changed.map(splitPair).map(show));
  return withHooks(variables(call.env), {
    ...printHooks(shown),
    // Where two values differ in type or print alike, jest and vitest skip `toJSON`. They still let a matcher print
    // itself, and without `asymmetricMatch` no comparison takes this for one.
    $$typeof: { value: Symbol.for('jest.asymmetricMatcher') },
    toAsymmetricMatcher: { value: () => `${JSON.stringify(shown())} and the inherited variables` },
  });
}

/** JSON, jest and vitest ask `toJSON`. Node and chai ask the symbol, and sinon's ES module `inspect`. Comparisons skip them. */
export function printHooks<Value>(toJSON: (this: Value) => object): PropertyDescriptorMap {
  return { toJSON: { value: toJSON }, inspect: { value: inspected }, [INSPECT]: { value: inspected } };
}

/** A variable may have the name of a hook. */
export function withHooks<Value extends object>(value: Value, hooks: PropertyDescriptorMap): Value {
  for (const name of Reflect.ownKeys(hooks))
    if (!Object.hasOwn(value, name)) Object.defineProperty(value, name, hooks[name] as PropertyDescriptor);
  return value;
}

/** One function for all, since sinon compares symbols even if they are not enumerable. */
function inspected(this: { toJSON(): object }): object {
  return this.toJSON();
}

/** A printer may have put a matcher in the place of any field, in its copy of the call. */
export function withoutSecrets(field: unknown, hide: (text: string) => string): unknown {
  if (typeof field === 'string') return hide(field);
  if (Array.isArray(field)) return field.map((item) => withoutSecrets(item, hide));
  if (field && Object.hasOwn(field, 'toJSON')) return (field as { toJSON(): object }).toJSON();
  if (!Buffer.isBuffer(field)) return field;
  const text = field.toString();
  const hidden = hide(text);
  return hidden === text ? field : Buffer.from(hidden);
}
