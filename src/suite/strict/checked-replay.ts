import { failure } from '../../base/model/errors.js';
import { linkStatOf } from '../../base/platform/files.js';
import { basename, dirname } from '../../base/platform/path.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { LeftOverTest } from '../../replay/files/recorded-outputs.js';
import type { Choice, Decision } from '../../replay/matching/decision.js';
import type { EndGate, EndOrder } from '../../replay/matching/end-order.js';
import { ReplayPolicy } from '../../replay/matching/policy.js';
import { updateCommand } from '../channel/update-command.js';
import type { ObservedCall } from './observed-calls.js';
import type { OtherRecordings } from './project-excuses.js';
import { isAmong } from './reach.js';
import { endAsRecorded } from './recorded-ends.js';
import type { ReplayCheck } from './replay-check.js';

export interface CheckedCall {
  observed: ObservedCall;
  check: ReplayCheck;
  ends: EndOrder<ObservedCall>;
  others: OtherRecordings;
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
    return this.#call.others.isLeftOver;
  }

  override fitsAsInput(path: string): boolean | undefined {
    return this.#call.check.fittingInputs.get(path);
  }

  override mayReplace(path: string): boolean {
    const { isByRule, project } = this.#call.observed.reach;
    if (!isByRule || !project?.mayBeLeftOver(path) || this.fitsAsInput(path) === false) return false;
    const name = project.project.nameOf(path);
    return !this.#call.check.recordedCalls.calls.some(({ checks }) => checks?.project?.tracked.entries.has(name));
  }

  override leftOut(): ((path: string) => boolean) | undefined {
    const { observed, check, others } = this.#call;
    if (!observed.stored?.checks?.project || !observed.reach.project) return undefined;
    const { project, files, roots } = observed.reach;
    // The tool did not make such a folder, so replay must not.
    const missing = [...check.missingFolders].filter((folder) => !linkStatOf(folder));
    // Test files that write side by side in one folder are recorded with each other's outputs.
    const isOthers = (path: string): boolean =>
      project.holds(path) &&
      !isAmong(roots, path) &&
      !files.watches.some(({ folder, siblings }) => folder === dirname(path) && siblings?.(basename(path))) &&
      others.writes.of(path).some((write) => write.isOthers && write.isNamed);
    return (path) => isAmong(missing, path) || isOthers(path);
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
