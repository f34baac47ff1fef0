import { blockFor, type Cancel, clockIsFake, realNow, skipFakeTime } from '../../base/platform/clock.js';
import type { Loop } from './loop.js';

interface Timer {
  kind: 'pause' | 'deadline' | 'real';
  /** Counted down, not compared with a clock, so that skipped fake time stays exact. */
  remaining: number;
  task(): void;
}

/** Events from another thread. */
export interface Inbox {
  /** Handles one waiting event, if there is one. */
  poll(): boolean;
  wait(milliseconds: number): void;
}

/** Runs a command to its end without returning to Node's event loop, as the sync functions must. */
export class BlockingLoop implements Loop {
  readonly blocking = true;
  inbox: Inbox | undefined;
  readonly #tasks: (() => void)[] = [];
  #timers: Timer[] = [];
  #depth = 0;

  later(task: () => void): void {
    this.#tasks.push(task);
  }

  pause(milliseconds: number, task: () => void): Cancel {
    return this.#schedule({ kind: 'pause', remaining: milliseconds, task });
  }

  after(milliseconds: number, task: () => void): Cancel {
    return this.#schedule({ kind: 'real', remaining: milliseconds, task });
  }

  /** The caller's `timeout`: it counts real waiting, and the pauses that a fake clock skips. */
  deadline(milliseconds: number, task: () => void): Cancel {
    return this.#schedule({ kind: 'deadline', remaining: milliseconds, task });
  }

  skipToTimeout(): void {
    if (this.inbox) return;
    for (const timer of this.#timers) if (timer.kind === 'deadline') timer.remaining = 0;
  }

  /** Returns false if nothing is left that could ever make `isDone` true. */
  runUntil(isDone: () => boolean): boolean {
    this.#depth++;
    try {
      while (!isDone()) {
        const task = this.#tasks.shift();
        if (task) task();
        else if (!this.#advance()) return false;
      }
      return true;
    } finally {
      this.#depth--;
    }
  }

  /** Whether `runUntil` was called from inside a task. The outer call cannot go on until the inner one returns. */
  get isNested(): boolean {
    return this.#depth > 1;
  }

  #schedule(timer: Timer): Cancel {
    this.#timers.push(timer);
    return () => this.#remove(timer);
  }

  #remove(timer: Timer): void {
    this.#timers = this.#timers.filter((other) => other !== timer);
  }

  #advance(): boolean {
    const running = [...this.#timers];
    const next = earliest(running);
    if (next && next.remaining <= 0) {
      this.#remove(next);
      next.task();
      return true;
    }
    if (this.#skipFakePause()) return true;
    const longest = next?.remaining ?? Number.POSITIVE_INFINITY;
    if (!this.inbox && longest === Number.POSITIVE_INFINITY) return false;

    const start = realNow();
    if (!this.inbox) blockFor(longest);
    else if (!this.inbox.poll()) this.inbox.wait(longest);
    countDown(running, realNow() - start);
    return true;
  }

  #skipFakePause(): boolean {
    if (!this.#timers.some(({ kind }) => kind === 'pause') || !clockIsFake()) return false;
    const following = this.#timers.filter(({ kind }) => kind !== 'real');
    const skipped = earliest(following)?.remaining ?? Number.POSITIVE_INFINITY;
    if (skipped === Number.POSITIVE_INFINITY) return false;
    skipFakeTime(skipped);
    countDown(following, skipped);
    return true;
  }
}

function earliest(timers: Timer[]): Timer | undefined {
  return timers.reduce((first, timer) => (first && first.remaining <= timer.remaining ? first : timer), timers[0]);
}

function countDown(timers: Timer[], milliseconds: number): void {
  for (const timer of timers) timer.remaining -= milliseconds;
}
