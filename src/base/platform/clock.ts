import { builtin, hrtime, nextTick, realProcess, timers } from './builtins.js';

export type Cancel = () => void;

/** The clock of @sinonjs/fake-timers, which is also behind the fake timers of vitest and jest. */
export interface FakeClock {
  now: number;
  /** While this is set, a timer without a delay gets one of a millisecond. */
  duringTick?: boolean | undefined;
  /** The callbacks of a faked `process.nextTick` that have yet to run. */
  jobs?: unknown[];
  setSystemTime(now: number): void;
  setTimeout(task: () => void, milliseconds: number): unknown;
  clearTimeout(timer: unknown): void;
  runMicrotasks?(): void;
}

/** Milliseconds on a monotonic clock that fake timers cannot move. */
export function realNow(): number {
  const [seconds, nanoseconds] = hrtime();
  return seconds * 1e3 + nanoseconds / 1e6;
}

/** Runs a task in a later turn of the real event loop. */
export const nextTurn: (task: () => void) => void = isFake(timers.setImmediate)
  ? (task) => {
      // node:test's mock timers were on at import and hide the real function, but they leave `yield` alone.
      void builtin('timers/promises')
        .scheduler.yield()
        .then(() => realProcess.nextTick(task));
    }
  : timers.setImmediate;

let [turn, isTurnCounted] = [0, false];

/** The same number for one callback of the event loop, with its promises. */
export function currentTurn(): number {
  if (!isTurnCounted) {
    [turn, isTurnCounted] = [turn + 1, true];
    nextTick(() => {
      isTurnCounted = false;
    });
  }
  return turn;
}

export function clockIsFake(): boolean {
  return isFake(setTimeout);
}

export function fakeClock(): FakeClock | undefined {
  // A spy on one of the two may hide its clock.
  return (setTimeout as { clock?: FakeClock }).clock ?? (clearTimeout as { clock?: FakeClock }).clock;
}

/** Moves a faked `Date` on without firing timers, as a blocking call would. */
export function skipFakeTime(milliseconds: number): void {
  const clock = fakeClock();
  clock?.setSystemTime(clock.now + milliseconds);
}

export function blockFor(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

function isFake(timer: { name: string }): boolean {
  // sinon, vitest and jest attach a clock; jest's legacy timers are mock functions; node:test binds a method.
  return 'clock' in timer || '_isMockFunction' in timer || timer.name.startsWith('bound ');
}
