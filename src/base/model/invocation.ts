import { WINDOWS } from '../platform/builtins.js';

export interface Invocation {
  /** The command as the caller named it: a bare name or a path. */
  file: string;
  args: string[];
  /** Absolute. */
  cwd: string;
  env: Environment;
  /** On Windows, the arguments are joined as they are, without quotes. */
  verbatim?: boolean | undefined;
  /** For `fork`: how many of the arguments are Node's own flags, as far as its options say. */
  flagCount?: number | undefined;
  /** For a call that came through a stub: the pids of the processes between it and this one, nearest first. */
  callers?: number[] | undefined;
}

/** `NAME=value` pairs, as Node prepares them. Most calls never read one, so they stay unparsed. */
export type Environment = readonly string[];

const EQUALS = 0x3d;

/** Most pairs are ruled out by where their "=" is. */
function isNamed(pair: string, name: string): boolean {
  if (pair.charCodeAt(name.length) !== EQUALS) return false;
  return WINDOWS ? pair.toUpperCase().startsWith(name.toUpperCase()) : pair.startsWith(name);
}

export function variable(env: Environment, name: string): string | undefined {
  return env.findLast((pair) => isNamed(pair, name))?.slice(name.length + 1);
}

/**
 * The key of a variable in `process.env` or a copy of it. Windows ignores the case of names, and mostly has `Path`, but the
 * copy that a worker thread gets does not. Of several spellings, Node passes on the first in sorted order.
 */
export function keyOf(env: NodeJS.ProcessEnv, name: string): string {
  const keys = WINDOWS ? Object.keys(env).sort() : [];
  return keys.find((key) => key.toUpperCase() === name.toUpperCase()) ?? name;
}

export function variables(env: Environment): Record<string, string> {
  return Object.fromEntries(env.map(splitPair));
}

export function toEnvironment(values: Record<string, string | undefined>): Environment {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${value}`);
}

export function changeEnvironment(env: Environment, set: Record<string, string>, unset: string[] = []): Environment {
  const dropped = [...unset, ...Object.keys(set)];
  if (dropped.length === 0) return env;
  return env.filter((pair) => !dropped.some((name) => isNamed(pair, name))).concat(toEnvironment(set));
}

export function splitPair(pair: string): [name: string, value: string] {
  // Windows has names that start with "=".
  const equals = pair.indexOf('=', 1);
  return equals === -1 ? [pair, ''] : [pair.slice(0, equals), pair.slice(equals + 1)];
}

export function sameStrings(left: readonly string[], right: readonly string[]): boolean {
  return left.length === right.length && left.every((text, position) => text === right[position]);
}

/** An argument as a process receives it: a string, with lone surrogates replaced. */
export function asArgument(value: unknown): string {
  const text = String(value);
  return /[\ud800-\udfff]/.test(text) ? Buffer.from(text).toString() : text;
}
