// A response directory has no list of its calls. Their pauses put those that run together in order, and an answer
// names a call that ended first, if that may not have started when it is ready to end.

import { showCommand } from '../../base/model/display.js';
import { currentTurn, realNow } from '../../base/platform/clock.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { argsOf } from '../directory/entry.js';
import type { Decision } from './decision.js';
import { type Awaited, durationOf, type EndGate, EndOrder, endsByItself } from './end-order.js';

/** Between calls that end closer together, the order is chance. */
const CLEAR_LEAD_MILLISECONDS = 50;

/** The ends of the calls of one interceptor, or of the jobs of one shell line. */
class Ends {
  static readonly #all = new WeakMap<object, Ends>();
  readonly list: { key: string; at: number; turn: number }[] = [];
  /** Where in the list each key stands last. */
  readonly last = new Map<string, number>();

  static of(scope: object): Ends {
    const ends = Ends.#all.get(scope) ?? new Ends();
    Ends.#all.set(scope, ends);
    return ends;
  }
}

/** The calls that have run beside one call. */
export class Company {
  static readonly #ofRun = new WeakMap<VirtualProcess, Company>();
  static readonly #running = new Set<Company>();
  hasOverlapped: boolean;
  /** Of its entry, once that is known. */
  key: string | undefined;
  readonly #ends: Ends;
  readonly #endsBefore: number;
  readonly #isJob: boolean;
  readonly #turn = currentTurn();

  /** Ask first as the call starts. `owner` is the same for the calls of one interceptor. */
  static of(run: VirtualProcess, owner: object): Company {
    return Company.#ofRun.get(run) ?? new Company(run, owner);
  }

  private constructor(run: VirtualProcess, owner: object) {
    const [running, { jobs }] = [Company.#running, run];
    Company.#ofRun.set(run, this);
    this.#ends = Ends.of(jobs ?? owner);
    this.#endsBefore = this.#ends.list.length;
    this.#isJob = jobs !== undefined;
    this.hasOverlapped = running.size > 0 || this.#isJob;
    // All but a call that ran alone know it already.
    if (running.size === 1) for (const other of running) other.hasOverlapped = true;
    running.add(this);
    run.defer(() => {
      running.delete(this);
      const { key } = this;
      if (key === undefined) return;
      for (const { list, last } of new Set([this.#ends, Ends.of(owner)]))
        last.set(key, list.push({ key, at: realNow(), turn: this.#turn }) - 1);
    });
  }

  /** For a call that is ending for real: the key of the last call to end clearly before it that may start after it. */
  get endedFirst(): string | undefined {
    const meanwhile = this.#ends.list.slice(this.#isJob ? 0 : this.#endsBefore);
    return meanwhile.findLast(
      ({ at, turn }) => at + CLEAR_LEAD_MILLISECONDS < realNow() && (this.#isJob || turn > this.#turn),
    )?.key;
  }

  /** Replay is quicker, so that call may have ended before this one started. It must not be that of an earlier race. */
  awaits(key: string): () => boolean {
    const { last } = this.#ends;
    const earlierRace = key === this.key ? -1 : (last.get(this.key as string) ?? -1);
    return () => (last.get(key) ?? -1) <= Math.min(earlierRace, this.#endsBefore - 1);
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
  const { timeline, endedFirst } = answer;
  if (company) company.key = entry.key;
  if (!timeline && endedFirst === undefined && byPauses.running.size === 0 && !run.jobs) return undefined;
  const endsAt = endsByItself(answer) ? now + durationOf(answer) : Number.POSITIVE_INFINITY;
  const call = { endsAt, show: () => showCall(argsOf(entry)) };
  const isStillToEnd = endedFirst === undefined ? undefined : company?.awaits(endedFirst);
  const findAwaited = (): Awaited<Playing> | undefined => {
    for (const other of byPauses.running)
      if (other.endsAt + CLEAR_LEAD_MILLISECONDS < endsAt) return { call: other, show: other.show };
    return isStillToEnd?.() ? { show: () => showCall(endedFirst ? endedFirst.split('|') : []) } : undefined;
  };
  // One that its caller ends is not held, but others may be waiting to hear of its end.
  const gate = byPauses.join(call, run, answer, findAwaited);
  if (!endsByItself(answer)) return undefined;
  run.defer(() => {
    now = Math.max(now, endsAt);
  });
  return gate;
}

function showCall(args: readonly string[]): string {
  return `the call with ${showCommand(args) || 'no arguments'}`;
}
