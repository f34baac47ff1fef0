import { builtin } from '../platform/builtins.js';
import type { Ending } from './response.js';

const numbers = builtin('os').constants.signals as Record<string, number>;

export const STOP_SIGNALS: ReadonlySet<string> = new Set(['SIGSTOP', 'SIGTSTP', 'SIGTTIN', 'SIGTTOU']);
const HARMLESS_SIGNALS: ReadonlySet<string> = new Set(['SIGCHLD', 'SIGCONT', 'SIGINFO', 'SIGURG', 'SIGWINCH']);

export function isFatal(signal: string): boolean {
  return !STOP_SIGNALS.has(signal) && !HARMLESS_SIGNALS.has(signal);
}

export function signalName(number: number): string | undefined {
  return Object.keys(numbers).find((name) => numbers[name] === number);
}

export function signalNumber(name: string): number | undefined {
  return Object.hasOwn(numbers, name) ? numbers[name] : undefined;
}

/** Python's convention, which the index keeps: a negative status is death by that signal. */
export function toStatus(ending: Ending): number {
  return 'signal' in ending ? -(signalNumber(ending.signal) ?? 0) : ending.exitCode;
}

export function toEnding(status: number): Ending {
  const signal = status < 0 ? signalName(-status) : undefined;
  return signal ? { signal } : { exitCode: status };
}

export function isStatus(value: unknown): value is number {
  if (typeof value !== 'number' || !Number.isInteger(value)) return false;
  return value < 0 ? signalName(-value) !== undefined && isFatal(signalName(-value) as string) : value <= 0xffffffff;
}
