// A response directory has no list of its calls. Their pauses put those that run together in order, and each answer
// counts the calls that ended first, for those that may not have started when it is ready to end.

import { counted, showCommand } from '../../base/model/display.js';
import { currentTurn, realNow } from '../../base/platform/clock.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { argsOf } from '../directory/entry.js';
import type { Decision } from './decision.js';
import { type Awaited, durationOf, type EndGate, EndOrder, endsByItself } from './end-order.js';

/** Between calls that end closer together, the order is chance. */
const CLEAR_LEAD_MILLISECONDS = 50;

/** The calls that have run beside one call. */
export class Company {
  static readonly #ofRun = new WeakMap<VirtualProcess, Company>();
  static readonly #ofJobs = new WeakMap<object, Company['ends']>();
  static readonly #running = new Set<Company>();
  hasOverlapped: boolean;
  /** Of the same interceptor. One `isLate` if it did not start in one go with this call. */
  readonly ends: { at: number; isLate: boolean }[];
  readonly #owner: object;
  readonly #turn = currentTurn();

  /** Ask first as the call starts. `owner` is the same for the calls of one interceptor. */
  static of(run: VirtualProcess, owner: object): Company {
    return Company.#ofRun.get(run) ?? new Company(run, owner);
  }

  private constructor(run: VirtualProcess, owner: object) {
    const [running, { jobs }] = [Company.#running, run];
    const ofJobs = (jobs && Company.#ofJobs.get(jobs)) ?? [];
    if (jobs) Company.#ofJobs.set(jobs, ofJobs);
    Company.#ofRun.set(run, this);
    this.#owner = owner;
    this.ends = [...ofJobs];
    this.hasOverlapped = running.size > 0 || jobs !== undefined;
    // All but a call that ran alone know it already.
    if (running.size === 1) for (const other of running) other.hasOverlapped = true;
    running.add(this);
    run.defer(() => {
      running.delete(this);
      const at = realNow();
      if (jobs) ofJobs.push({ at, isLate: true });
      for (const other of running)
        if (other.#owner === owner) other.ends.push({ at, isLate: Boolean(jobs) || this.#turn > other.#turn });
    });
  }

  /** For a call that is ending for real. Undefined where the pauses are enough. */
  get endedFirst(): number | undefined {
    const clear = this.ends.filter(({ at }) => at + CLEAR_LEAD_MILLISECONDS < realNow());
    return clear.some(({ isLate }) => isLate) ? clear.length : undefined;
  }
}

interface Playing {
  endsAt: number;
  show(): string;
}

const byPauses = new EndOrder<Playing>();
/** On a clock that the pauses of the calls which have ended move on. */
let now = 0;

export function endByPauses(run: VirtualProcess, { answer, entry }: Decision, company?: Company): EndGate | undefined {
  const { timeline, endedFirst = 0 } = answer;
  if (!timeline && endedFirst === 0 && byPauses.running.size === 0 && !run.jobs) return undefined;
  const endsAt = endsByItself(answer) ? now + durationOf(answer) : Number.POSITIVE_INFINITY;
  const call = { endsAt, show: () => `the call with ${showCommand(argsOf(entry)) || 'no arguments'}` };
  const findAwaited = (): Awaited<Playing> | undefined => {
    const earlier = [...byPauses.running].find((other) => other.endsAt + CLEAR_LEAD_MILLISECONDS < endsAt);
    if (earlier) return { call: earlier, show: earlier.show };
    const lacking = endedFirst - (company?.ends.length ?? endedFirst);
    return lacking > 0 ? { show: () => counted(lacking, 'other call') } : undefined;
  };
  // One that its caller ends is not held, but others may be waiting to hear of its end.
  const gate = byPauses.join(call, run, answer, findAwaited);
  if (!endsByItself(answer)) return undefined;
  run.defer(() => {
    now = Math.max(now, endsAt);
  });
  return gate;
}
