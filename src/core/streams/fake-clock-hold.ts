import { warn } from '../../base/model/errors.js';
import { builtin } from '../../base/platform/builtins.js';
import { blockFor, type Cancel, type FakeClock } from '../../base/platform/clock.js';
import type { FileHold } from './loop.js';

/** A call that streams without end must not use up the number of timers that one drain may fire. */
const MOST_TIMERS = 300;
/** The async resources of Node's that stand for one piece of work on a file. */
const FILE_REQUEST = /^(?:FSREQ|FILEHANDLECLOSEREQ)/;

/**
 * Functions such as `runAllTimersAsync` return as soon as no fake timer is due, and so would miss the timer that the
 * caller sets after a call has failed. This keeps one due, at no cost in fake time, while the call has work under way.
 */
export class FakeClockHold {
  readonly #clock: FakeClock;
  #timer: unknown;
  readonly #holders = new Set<{ waitsForRealTime: boolean }>();
  #timersLeft = MOST_TIMERS;
  #turnsWithoutNews = 0;

  constructor(clock: FakeClock) {
    this.#clock = clock;
  }

  /** Holds the clock until the returned function is called. */
  take(waitsForRealTime = false): Cancel {
    const holder = { waitsForRealTime };
    this.#holders.add(holder);
    this.#update();
    return () => {
      this.#holders.delete(holder);
      this.#turnsWithoutNews = 0;
      this.#update();
    };
  }

  takeForFiles(): FileHold {
    const { AsyncLocalStorage, createHook } = builtin('async_hooks');
    const [releases, isWithin] = [new Map<number, Cancel>(), new AsyncLocalStorage<true>()];
    const hook = createHook({
      init: (id, type) => FILE_REQUEST.test(type) && isWithin.getStore() && releases.set(id, this.take(true)),
      after: (id) => {
        releases.get(id)?.();
        releases.delete(id);
      },
    });
    hook.enable();
    return {
      around: (task) => isWithin.run(true, task),
      end() {
        hook.disable();
        isWithin.disable();
        for (const release of releases.values()) release();
      },
    };
  }

  end(): void {
    this.#timersLeft = 0;
    this.#update();
  }

  readonly #update = (): void => {
    const clock = this.#clock;
    // Where `nextTick` is faked as well, Node's streams have work that waits for the clock.
    const isWanted = this.#timersLeft > 0 && (this.#holders.size > 0 || Boolean(clock.jobs?.length));
    if (isWanted && this.#timer === undefined) {
      const { duringTick } = clock;
      clock.duringTick = false;
      this.#timer = clock.setTimeout(this.#fired, 0);
      clock.duringTick = duringTick;
    } else if (!isWanted && this.#timer !== undefined) {
      clock.clearTimeout(this.#timer);
      this.#timer = undefined;
    }
  };

  readonly #fired = (): void => {
    this.#timer = undefined;
    this.#timersLeft--;
    // A drain fires a timer in each turn of the event loop, which would use them all up within one real millisecond.
    // The pauses grow, so that together they last some seconds.
    const waits = this.#holders.size > 0 && [...this.#holders].every(({ waitsForRealTime }) => waitsForRealTime);
    if (waits) blockFor(1 + this.#turnsWithoutNews++ / 10);
    if (this.#timersLeft === 0 && this.#holders.size > 0)
      warn(
        `the fake timers have waited ${MOST_TIMERS} turns for an intercepted call to end, and now go on without it.`,
      );
    // Not at once: a sync drain would fire the next timer too, and the call cannot get on until that drain returns.
    void Promise.resolve().then(this.#update);
  };
}
