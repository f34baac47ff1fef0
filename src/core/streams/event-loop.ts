import { builtin, nextTick, timers } from '../../base/platform/builtins.js';
import { type Cancel, clockIsFake, fakeClock, nextTurn } from '../../base/platform/clock.js';
import type { FakeClockHold } from './fake-clock-hold.js';
import type { FileHold, Loop } from './loop.js';

const { AsyncResource } = builtin('async_hooks');
export const LONGEST_TIMER = 2 ** 31 - 1;
/** Up to this, a wait is a part of answering. A longer one only ends our patience with the caller. */
export const SHORT_WAIT = 100;
/** Streams and promises hand work to each other, and nothing tells when they are done. This is far more than they need. */
const QUIET_TICKS = 30;

/** One child's share of Node's event loop. */
export class EventLoop implements Loop {
  readonly blocking = false;
  readonly #isHeld: () => boolean;
  readonly #notices: (() => void)[] = [];
  /** A real child's events run in the async context of its spawn, whoever wrote to it or killed it. */
  readonly context: InstanceType<typeof AsyncResource> = new AsyncResource('CliReplayProcess');
  readonly #clockHold: FakeClockHold | undefined;
  readonly #awaitingAll: (() => void)[] = [];
  /** The real timers that are pending. */
  readonly #waits = new Set<object>();
  #isWanted = false;
  #isLetGo = false;
  #keepAlive: NodeJS.Timeout | undefined;

  /** `isHeld` says whether a real child in this state would keep the parent from exiting. */
  constructor(isHeld: () => boolean = () => true, clockHold?: FakeClockHold) {
    this.#clockHold = clockHold;
    this.#isHeld = isHeld;
  }

  later(task: () => void): void {
    const release = this.#clockHold?.take();
    nextTurn(release ? andThen(task, release) : task);
  }

  whenIdle(task: () => void): void {
    this.later(() => {
      // Node's streams pass their data on with `nextTick`, which the test may have faked.
      fakeClock()?.runMicrotasks?.();
      if (this.#notices.length > 0) this.whenIdle(task);
      else task();
    });
  }

  tellAtOnce(task: () => void): void {
    this.#awaitingAll.push(task);
    this.later(this.#deliverAll);
  }

  /** Tells the caller something: in order, each in its own callback, and without holding an unref'd parent. */
  notify(notice: () => void): void {
    this.#notices.push(notice);
    this.later(this.#deliverIfHeld);
  }

  pause(milliseconds: number, task: () => void): Cancel {
    if (milliseconds === Number.POSITIVE_INFINITY) return () => {};
    const fake = clockIsFake();
    const clear = clearTimeout;
    const slice = Math.min(milliseconds, LONGEST_TIMER);
    let cancel: Cancel = () => {
      clear(timer);
      this.#endWait(timer);
    };
    const timer = setTimeout(() => {
      this.#endWait(timer);
      if (slice < milliseconds) cancel = this.pause(milliseconds - slice, task);
      else task();
      // One tick of a fake clock can go on to fire the caller's timeout, which must find this output delivered.
      while (fake && this.#notices.length > 0) this.#deliver();
    }, slice);
    timer.unref?.();
    if (!fake) this.#startWait(timer);
    return () => cancel();
  }

  after(milliseconds: number, task: () => void): Cancel {
    const release = milliseconds <= SHORT_WAIT ? this.#clockHold?.take(true) : undefined;
    const end = (): void => {
      this.#endWait(timer);
      release?.();
    };
    const timer = timers.setTimeout(andThen(task, end), milliseconds).unref();
    this.#startWait(timer);
    return andThen(() => timers.clearTimeout(timer), end);
  }

  holdClockForFiles(): FileHold | undefined {
    return this.#clockHold?.takeForFiles();
  }

  /** A waiting command has no handle of its own to keep the parent alive. */
  keepAlive(wanted: boolean): void {
    this.#isWanted = wanted;
    if (wanted && (!this.#isLetGo || this.#waits.size > 0)) {
      this.#keepAlive ??= timers.setTimeout(() => {}, LONGEST_TIMER);
    } else if (this.#keepAlive) {
      timers.clearTimeout(this.#keepAlive);
      this.#keepAlive = undefined;
    }
  }

  stopWaitingForCaller(): boolean {
    this.#isLetGo = true;
    this.keepAlive(this.#isWanted);
    return this.#isHeld();
  }

  #startWait(timer: object): void {
    this.#waits.add(timer);
    this.keepAlive(this.#isWanted);
  }

  #endWait(timer: object): void {
    this.#waits.delete(timer);
    this.keepAlive(this.#isWanted);
  }

  readonly #deliver = (): void => {
    const notice = this.#notices.shift();
    if (notice) this.context.runInAsyncScope(notice);
  };

  readonly #deliverAll = (): void => {
    const tasks = this.#awaitingAll.splice(0);
    const step = (ticksLeft: number): void => {
      fakeClock()?.runMicrotasks?.();
      const left = this.#notices.length > 0 ? QUIET_TICKS : ticksLeft - 1;
      // Queued first, since a listener may throw.
      if (left > 0) void Promise.resolve().then(() => nextTick(() => step(left)));
      else for (const task of tasks) task();
      this.#deliver();
    };
    if (tasks.length > 0) step(QUIET_TICKS);
  };

  readonly #deliverIfHeld = (): void => {
    if (this.#awaitingAll.length > 0) return this.#deliverAll();
    // An unref'd immediate would not wake a loop that is waiting for I/O; an unref'd timer does.
    if (this.#isHeld()) this.#deliver();
    else if (this.#notices.length > 0) this.after(1, this.#deliver);
  };
}

function andThen(task: () => void, next: () => void): () => void {
  return () => {
    try {
      task();
    } finally {
      next();
    }
  };
}

/** A call from another process belongs to no test by its async context, whichever was running when it came. */
export const neutralContext: InstanceType<typeof AsyncResource> = new AsyncResource('CliReplayStub');
