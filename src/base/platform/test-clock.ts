// The time that the code under test sees, where it is not the real one. One replacement of `Date` serves the clocks of all
// tests. sinon's fake timers have one time for a whole process, so we do not build on them.

import type { Cancel } from './clock.js';
import { followFakeTimers } from './fake-timers.js';
import { processTime } from './file-clock.js';
import { isDateMoved, moveDate } from './move-time.js';

/** Ticks as the real clock does, from another time. */
export class TestClock {
  offset: number;
  /** Set where the files that were written since a time look newer too, by an offset. */
  readonly files: [since: number, offset: number] | undefined;
  /** Hears that it has been put forward. */
  moved: (() => void) | undefined;
  readonly #lead: number;

  /** It stays `lead` milliseconds ahead of each time that it is given. */
  constructor(time: number, files?: TestClock['files'], lead = 0) {
    this.#lead = lead;
    this.offset = time + lead - processTime();
    this.files = files;
  }

  catchUp(time: number): void {
    const offset = time + this.#lead - processTime();
    if (offset <= this.offset) return;
    this.offset = offset;
    this.moved?.();
  }
}

/** Each gives the clock of the running code, if that is its own test's. Newest first. */
let sources: (() => TestClock | undefined)[] = [];
let putBack: Cancel | undefined;
let leaveFakeTimers: Cancel | undefined;

export function currentClock(): TestClock | undefined {
  for (const source of sources) {
    const clock = source();
    if (clock) return clock;
  }
  return undefined;
}

/** Unlike `Date.now`, it does not follow a fake of the test's own. */
export function testTime(): number {
  return processTime() + (currentClock()?.offset ?? 0);
}

/** Makes `Date` follow the source until the result is called. Do it for each test, since a fake may have hidden `Date`, or dropped ours. */
export function followClock(source: () => TestClock | undefined): Cancel {
  if (!sources.includes(source)) sources = [source, ...sources];
  leaveFakeTimers ??= followFakeTimers(testTime, keepDateMoved);
  keepDateMoved();
  return () => {
    sources = sources.filter((other) => other !== source);
    if (sources.length > 0) return;
    putBack?.();
    leaveFakeTimers?.();
    leaveFakeTimers = undefined;
  };
}

function keepDateMoved(): void {
  if (isDateMoved() || sources.length === 0) return;
  putBack?.();
  putBack = moveDate(() => currentClock()?.offset ?? 0) ?? putBack;
}
