import { builtin } from './builtins.js';

let numbers: Map<string, number> | undefined;

/** libuv's negative number for a code such as 'ENOENT', or 0 for an unknown code. */
export function errorNumber(code: string): number {
  numbers ??= new Map([...builtin('util').getSystemErrorMap()].map(([number, [name]]) => [name, number]));
  return numbers.get(code) ?? 0;
}

/** An error in the shape of Node's own. */
export function systemError(code: string, syscall: string, details: object = {}): Error {
  return Object.assign(new Error(`${syscall} ${code}`), { errno: errorNumber(code), code, syscall }, details);
}
