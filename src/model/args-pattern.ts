import { showArgument } from './display.js';
import type { ArgsPattern } from './public-types.js';

export function isRegExp(value: unknown): value is RegExp {
  return Object.prototype.toString.call(value) === '[object RegExp]';
}

/** `search`, because `test` keeps a position on a global RegExp. */
export function matchesWord(pattern: string | RegExp, word: string): boolean {
  return typeof pattern === 'string' ? pattern === word : word.search(pattern) !== -1;
}

export function matchesArgs(pattern: ArgsPattern, args: readonly string[]): boolean {
  if (typeof pattern === 'function') return Boolean(pattern([...args]));
  return (
    pattern.length === args.length && pattern.every((word, position) => matchesWord(word, args[position] as string))
  );
}

export function showPattern(pattern: ArgsPattern): string {
  if (typeof pattern === 'function') return '<arguments that a function accepts>';
  return pattern.map((word) => (typeof word === 'string' ? showArgument(word) : String(word))).join(' ');
}
