import { builtin } from '../platform/builtins.js';
import type { Ending } from './response.js';

/** In the order of their numbers on Linux. A recording may hold a signal that this system lacks, as Windows lacks most. */
const PORTABLE =
  'HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS'
    .split(' ')
    .map((name) => `SIG${name}`);
const ONLY_ON_MACOS = ['SIGEMT', 'SIGINFO'];
const numbers = builtin('os').constants.signals as Record<string, number>;

export const STOP_SIGNALS: ReadonlySet<string> = new Set(['SIGSTOP', 'SIGTSTP', 'SIGTTIN', 'SIGTTOU']);
const HARMLESS_SIGNALS: ReadonlySet<string> = new Set(['SIGCHLD', 'SIGCONT', 'SIGINFO', 'SIGURG', 'SIGWINCH']);

export function isFatal(signal: string): boolean {
  return !STOP_SIGNALS.has(signal) && !HARMLESS_SIGNALS.has(signal);
}

export function isSignalName(name: string): boolean {
  return Object.hasOwn(numbers, name) || PORTABLE.includes(name) || ONLY_ON_MACOS.includes(name);
}

export function signalName(number: number): string | undefined {
  return Object.keys(numbers).find((name) => numbers[name] === number);
}

export function signalNumber(name: string): number | undefined {
  return Object.hasOwn(numbers, name) ? numbers[name] : undefined;
}

/** The commands with which a shell dies of a signal. By name, since the numbers differ between systems. */
export function killSelf(signal: string): string {
  return `ulimit -c 0; kill -s ${signalNumber(signal) === undefined ? 'TERM' : signal.slice('SIG'.length)} $$`;
}

/** Python's convention, which the index keeps: a negative status is death by the signal that has that number here. */
export function toStatus(ending: Ending): number {
  if ('exitCode' in ending) return ending.exitCode;
  // A signal that has no number here or on Linux must still count as a death.
  return -(
    signalNumber(ending.signal) ?? PORTABLE.indexOf(PORTABLE.includes(ending.signal) ? ending.signal : 'SIGTERM') + 1
  );
}

export function toEnding(status: number): Ending {
  const signal = status < 0 ? (signalName(-status) ?? PORTABLE[-status - 1]) : undefined;
  return signal ? { signal } : { exitCode: status };
}

export function isStatus(value: unknown): value is number {
  if (typeof value !== 'number' || !Number.isInteger(value)) return false;
  const ending = toEnding(value);
  return 'signal' in ending ? isFatal(ending.signal) : value >= 0 && value <= 0xffffffff;
}
