import { realProcess } from '../../base/platform/builtins.js';
import type { Cancel } from '../../base/platform/clock.js';
import { clockIsFake, realNow, skipFakeTime } from '../../base/platform/clock.js';
import type { BlockingLoop, Inbox } from '../../core/streams/blocking-loop.js';
import { EventLoop, LONGEST_TIMER } from '../../core/streams/event-loop.js';
import type { Loop } from '../../core/streams/loop.js';

interface Waiting {
  due: number;
  run(): void;
}

// Shared, because the sync call that blocks the thread may belong to another copy of the package.
const OPEN = Symbol.for('cli-replay.roaming-loops');
const home = realProcess as unknown as { [OPEN]?: Set<RoamingLoop> };

export function hasRoamingLoops(): boolean {
  return home[OPEN] !== undefined;
}

/** Does one piece of the roaming loops' work from inside a sync call. Returns whether there was any. */
export function pollRoamingLoops(host: BlockingLoop): boolean {
  for (const loop of home[OPEN] ?? []) if (loop.poll(host)) return true;
  return false;
}

/**
 * For calls that come from other processes, at any time. Their work runs on Node's event loop, or inside the sync call
 * that is blocking it, since that call may be waiting for them.
 */
export class RoamingLoop implements Loop {
  readonly isRemote = true;
  inbox: Inbox | undefined;
  needsWorker = false;
  /** Each looks for input without the event loop's help, and says whether it found some. */
  readonly pollers = new Set<() => boolean>();
  readonly #events = new EventLoop();
  readonly #waiting = new Set<Waiting>();
  #host: BlockingLoop | undefined;

  constructor() {
    if (!home[OPEN]) Object.defineProperty(home, OPEN, { value: new Set(), configurable: true });
    home[OPEN]?.add(this);
  }

  get blocking(): boolean {
    return this.#host !== undefined;
  }

  get isNested(): boolean {
    return this.#host?.isNested ?? false;
  }

  runUntil(isDone: () => boolean): boolean {
    return this.#host?.runUntil(isDone) ?? false;
  }

  later(task: () => void): void {
    this.#events.later(this.#add(0, task).run);
  }

  after(milliseconds: number, task: () => void): Cancel {
    const waiting = this.#add(realNow() + milliseconds, task);
    const cancel = this.#events.after(milliseconds, waiting.run);
    return () => {
      this.#waiting.delete(waiting);
      cancel();
    };
  }

  pause(milliseconds: number, task: () => void): Cancel {
    if (milliseconds > LONGEST_TIMER || (clockIsFake() && !this.blocking))
      return this.#events.pause(milliseconds, task);
    if (!clockIsFake()) return this.after(milliseconds, task);
    skipFakeTime(milliseconds);
    return this.after(0, task);
  }

  poll(host: BlockingLoop): boolean {
    const outer = this.#host;
    this.#host = host;
    try {
      const now = realNow();
      const due = [...this.#waiting].find((waiting) => waiting.due <= now);
      due?.run();
      return due !== undefined || [...this.pollers].some((poll) => poll()) || this.inbox?.poll() === true;
    } finally {
      this.#host = outer;
    }
  }

  close(): void {
    home[OPEN]?.delete(this);
    if (home[OPEN]?.size === 0) delete home[OPEN];
  }

  #add(due: number, task: () => void): Waiting {
    const waiting: Waiting = { due, run: () => this.#waiting.delete(waiting) && task() };
    this.#waiting.add(waiting);
    return waiting;
  }
}
