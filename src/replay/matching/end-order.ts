// Replay skips pauses, so calls that overlap would end in the order that they started. This holds an end back instead.

import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { BlockingLoop } from '../../core/streams/blocking-loop.js';
import type { StoredAnswer } from '../directory/answer.js';

/** Today's code may never make the other call, so a call waits for it no longer than it ran, within these limits. */
const WAIT_MILLISECONDS = { least: 150, most: 1000 };
/** The time that another process gets to hear of an end. A call may wait for three in a row within its longest wait. */
const LONGEST_LEAD_MILLISECONDS = 300;
/** Where only pauses tell the order, a smaller difference is noise. */
const CLEAR_LEAD_MILLISECONDS = 50;

/** Calls `end` once the call may end. */
export type EndGate = (end: () => void) => void;

export class EndOrder<Call> {
  /** Until their callers have heard that they ended. */
  readonly running = new Set<Call>();
  readonly #held = new Set<() => void>();

  /** `mustWait` is asked again each time that another call has ended. */
  join(call: Call, run: VirtualProcess, answer: StoredAnswer, mustWait: () => boolean): EndGate {
    const { loop } = run;
    const leave = (): void => {
      this.running.delete(call);
      for (const check of [...this.#held]) check();
    };
    this.running.add(call);
    // We cannot see another process hear of an end, so it gets a tenth of the call's time for that.
    const lead = loop.isRemote ? Math.min(LONGEST_LEAD_MILLISECONDS, durationOf(answer) / 10) : 0;
    run.defer(() => (loop.whenIdle ? loop.whenIdle(leave) : lead >= 1 ? loop.after(lead, leave) : leave()));
    return (end) => {
      // No other call can get on during a sync one, and a caller that has sent a signal is waiting for this one.
      if (loop instanceof BlockingLoop || run.signals.length > 0 || !mustWait()) return end();
      const release = (): void => void (this.#held.delete(check) && loop.later(() => run.proceed(end)));
      const check = (): void => (mustWait() ? undefined : release());
      this.#held.add(check);
      const { least, most } = WAIT_MILLISECONDS;
      run.defer(loop.after(Math.min(most, Math.max(least, durationOf(answer))), release));
    };
  }
}

/** False for a session, and for a call that its caller ends. A timeline in a file of its own may be either. */
export function endsByItself({ timeline = [], unfinished }: Pick<StoredAnswer, 'timeline' | 'unfinished'>): boolean {
  // A call whose stdin was closed first gets its answer only once that has happened.
  const waits = (step: object, at: number): boolean =>
    ['read', 'signal', 'broken'].some((kind) => kind in step) || ('eof' in step && at > 0);
  return !unfinished && typeof timeline !== 'string' && !timeline.some(waits);
}

export function durationOf({ timeline }: StoredAnswer): number {
  return Array.isArray(timeline) ? timeline.reduce((sum, step) => sum + ('pause' in step ? step.pause : 0), 0) : 0;
}

const byPauses = new EndOrder<{ endsAt: number }>();
/** On a clock that the pauses of the calls which have ended move on. */
let now = 0;

/** For response directories, which store no order among their entries. */
export function endByPauses(run: VirtualProcess, answer: StoredAnswer): EndGate | undefined {
  if ((!answer.timeline && byPauses.running.size === 0) || !endsByItself(answer)) return undefined;
  const call = { endsAt: now + durationOf(answer) };
  run.defer(() => {
    now = Math.max(now, call.endsAt);
  });
  const isEarlier = ({ endsAt }: typeof call): boolean => endsAt + CLEAR_LEAD_MILLISECONDS < call.endsAt;
  return byPauses.join(call, run, answer, () => [...byPauses.running].some(isEarlier));
}
