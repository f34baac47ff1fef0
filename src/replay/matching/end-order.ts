// Replay skips pauses, so calls that overlap would end in the order that they started. This holds an end back instead.

import { realNow } from '../../base/platform/clock.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { BlockingLoop } from '../../core/streams/blocking-loop.js';
import { showWait, waitPatiently } from '../../core/streams/patience.js';
import type { StoredAnswer } from '../directory/answer.js';

/**
 * Today's code may never make the other call, so a call waits for it as long as it ran, and this much more for a machine
 * that is busier today. Another process may have to start first.
 */
const GRACE_MILLISECONDS = { local: 200, remote: 1000 };
/** We cannot see another process hear of an end. It gets the time that it had for that, but seldom needs more than this. */
const LONGEST_LEAD_MILLISECONDS = 300;

export const ENDS_WITHOUT_IT = 'which had ended first when they were recorded, and ends without it.';

/** Calls `end` once the call may end. Before that, `tell` hears the rest of a notice if the wait has run out. */
export type EndGate = (end: () => void, tell: (notice: string) => void) => void;

/** What a call has to wait for. */
export interface Awaited<Call> {
  /** Undefined if it has yet to start. */
  call?: Call | undefined;
  /** Undefined where it is no surprise if that call never comes. */
  show: (() => string) | undefined;
}

export class EndOrder<Call> {
  /** Until their callers have heard that they ended. */
  readonly running = new Set<Call>();
  readonly #held = new Map<Call, { check(): void; awaited?: Awaited<Call> | undefined }>();
  #last: { at: number; duration: number; jobs: object | undefined } | undefined;

  /** `findAwaited` is asked again when the call that it gave has ended, or any call if that has yet to start. */
  join(call: Call, run: VirtualProcess, answer: StoredAnswer, findAwaited: () => Awaited<Call> | undefined): EndGate {
    const { loop } = run;
    const [start, duration] = [realNow(), durationOf(answer)];
    const leave = (): void => {
      this.running.delete(call);
      this.#held.delete(call);
      this.#last = { at: realNow(), duration, jobs: run.jobs };
      for (const { check, awaited } of [...this.#held.values()]) if ((awaited?.call ?? call) === call) check();
    };
    this.running.add(call);
    run.defer(() => (loop.whenIdle ? loop.whenIdle(leave) : leave()));
    return (end, tell) => {
      // No other call can get on during a sync one, and a caller that has sent a signal is waiting for this one.
      if (loop instanceof BlockingLoop || run.signals.length > 0) return end();
      const afterLead = (): void => {
        const lead = loop.isRemote ? this.#leadFor(run, start, duration) : 0;
        if (lead >= 1) run.defer(loop.after(lead, () => run.proceed(end)));
        else run.proceed(end);
      };
      if (!findAwaited()) return afterLead();
      const patience = duration + GRACE_MILLISECONDS[loop.isRemote ? 'remote' : 'local'];
      this.#hold(call, run, patience, findAwaited, (show) => {
        if (show) tell(`waited ${showWait(patience)} for ${show()}, ${ENDS_WITHOUT_IT}`);
        loop.later(afterLead);
      });
    };
  }

  /** `released` hears who was awaited, if that is worth a notice. */
  #hold(
    call: Call,
    run: VirtualProcess,
    patience: number,
    findAwaited: () => Awaited<Call> | undefined,
    released: (show?: () => string) => void,
  ): void {
    const release = (show?: () => string): void => {
      cancel();
      if (this.#held.delete(call)) released(show);
    };
    const held = {
      awaited: undefined as Awaited<Call> | undefined,
      check: (): void => {
        held.awaited = findAwaited();
        if (!held.awaited || this.#waitsForItself(call)) release();
      },
    };
    const ranOut = (): void => {
      held.check();
      // A call that is held too has a wait of its own.
      if (!this.#held.has(call) || !this.#held.has(held.awaited?.call as Call)) return release(held.awaited?.show);
      cancel = waitPatiently(run.loop, patience, ranOut);
    };
    let cancel = waitPatiently(run.loop, patience, ranOut);
    run.defer(() => cancel());
    this.#held.set(call, held);
    held.check();
  }

  /** Calls that were recorded in different runs may disagree on their order. */
  #waitsForItself(call: Call): boolean {
    let other: Call | undefined = call;
    for (let steps = this.#held.size; steps > 0 && other !== undefined; steps--) {
      other = this.#held.get(other)?.awaited?.call;
      if (other === call) return true;
    }
    return false;
  }

  /** What is left of the time between the last end and this one, as far as their lengths tell it. */
  #leadFor({ jobs }: VirtualProcess, start: number, duration: number): number {
    const last = this.#last;
    if (!last || (last.at < start && !(jobs && jobs === last.jobs))) return 0;
    const lead = Math.min(LONGEST_LEAD_MILLISECONDS, Math.max(duration - last.duration, last.duration / 10));
    return last.at + lead - realNow();
  }
}

/** False for a session, and for a call that its caller ends. A timeline in a file of its own may be either. */
export function endsByItself({ timeline = [], unfinished }: Pick<StoredAnswer, 'timeline' | 'unfinished'>): boolean {
  // A call whose stdin was closed first gets its answer only once that has happened.
  const waits = (step: object, at: number): boolean =>
    ['read', 'signal', 'broken'].some((kind) => kind in step) || ('eof' in step && at > 0);
  return !unfinished && typeof timeline !== 'string' && !timeline.some(waits);
}

export function durationOf({ timeline }: Pick<StoredAnswer, 'timeline'>): number {
  return Array.isArray(timeline) ? timeline.reduce((sum, step) => sum + ('pause' in step ? step.pause : 0), 0) : 0;
}
