import { builtin, hrtime, realProcess, timers } from './builtins.js';

export type Cancel = () => void;

interface FakeClock {
  now: number;
  setSystemTime(now: number): void;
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

export function clockIsFake(): boolean {
  return isFake(setTimeout);
}

/** Moves a faked `Date` on without firing timers, as a blocking call would. */
export function skipFakeTime(milliseconds: number): void {
  const { clock } = setTimeout as { clock?: FakeClock };
  clock?.setSystemTime(clock.now + milliseconds);
}

export function blockFor(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

function isFake(timer: { name: string }): boolean {
  // sinon, vitest and jest attach a clock; jest's legacy timers are mock functions; node:test binds a method.
  return 'clock' in timer || '_isMockFunction' in timer || timer.name.startsWith('bound ');
}
