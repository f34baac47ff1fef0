import { showText, showValue } from './display.js';
import { failure } from './errors.js';
import { likelyMeant } from './spelling.js';

export function expected(subject: string, wanted: string, got: unknown): Error {
  return failure('USAGE', `${subject} must be ${wanted}, got ${showValue(got)}.`);
}

/** `kind` is what one key is called, such as "option". */
export function checkKeys(object: unknown, known: readonly string[], kind: string): void {
  if (typeof object !== 'object' || object === null || Array.isArray(object))
    throw expected(`the ${kind}s`, 'an object', object);
  const unknown = Object.keys(object).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const meant = likelyMeant(unknown, known);
  const advice = meant ? `did you mean "${meant}"?` : `the known ones are ${known.join(', ')}.`;
  throw failure('USAGE', `unknown ${kind} ${showText(unknown)}; ${advice}`);
}

export function checkSwitches(options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options))
    if (typeof value !== 'boolean') throw expected(`the option "${name}"`, 'true or false', value);
}

/** Each may also be left out. */
export function checkFunctions(options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options))
    if (value !== undefined && typeof value !== 'function') throw expected(`the option "${name}"`, 'a function', value);
}

export function isStringList(value: unknown): value is readonly string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

export function isContent(value: unknown): value is string | Uint8Array {
  return typeof value === 'string' || typeTag(value) === 'Uint8Array';
}

/** Not `instanceof`, since the value may come from another realm. */
export function typeTag(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
