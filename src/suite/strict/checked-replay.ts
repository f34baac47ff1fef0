import { failure } from '../../base/model/errors.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { LeftOverTest } from '../../replay/files/recorded-outputs.js';
import type { Choice, Decision } from '../../replay/matching/decision.js';
import type { EndGate, EndOrder } from '../../replay/matching/end-order.js';
import { ReplayPolicy } from '../../replay/matching/policy.js';
import { updateCommand } from '../channel/update-command.js';
import type { ObservedCall } from './observed-calls.js';
import { endAsRecorded } from './recorded-ends.js';
import type { ReplayCheck } from './replay-check.js';

export interface CheckedCall {
  observed: ObservedCall;
  check: ReplayCheck;
  ends: EndOrder<ObservedCall>;
  /** Knows the outputs of all the tests beside this one. */
  isLeftOver: LeftOverTest;
  /** Under `update`, which may have to undo what a replay has written. */
  writes: { note(path: string): void } | undefined;
}

/** The policy of a suite: a call is paired with one of its test's recorded calls, and held against it. */
export class CheckedReplay extends ReplayPolicy {
  readonly #call: CheckedCall;

  constructor(call: CheckedCall) {
    super();
    this.#call = call;
  }

  /** Pairs the call with the one that answers it, and notes how the two differ. */
  pairWith(decision: Decision): void {
    const { observed, check } = this.#call;
    observed.values.folders.holding(() => check.decided(observed, decision));
  }

  override review(choice: Choice): Choice | undefined {
    return this.#call.check.review(this.#call.observed, choice);
  }

  override sessionSpeaks(decision: Decision): void {
    this.pairWith(decision);
  }

  override endGate(run: VirtualProcess): EndGate | undefined {
    const { observed, check, ends } = this.#call;
    return endAsRecorded(observed, run, check.pairing, ends);
  }

  override leftOvers(): LeftOverTest {
    return this.#call.isLeftOver;
  }

  override fitsAsInput(path: string): boolean | undefined {
    return this.#call.check.fittingInputs.get(path);
  }

  override beforeChange(path: string): void {
    this.#call.writes?.note(path);
  }

  override beforeUnseenLoss(what: string): void {
    if (!this.#call.observed.command.settings.strict) return;
    const advice = `If that is your own work, move it aside. If it is now the input, run: ${updateCommand()}`;
    throw failure('STALE', `this call ${what}. No file was changed.\n  ${advice}`);
  }
}
