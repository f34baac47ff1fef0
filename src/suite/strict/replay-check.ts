import { printable } from '../../base/model/display.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import type { Choice, Decision } from '../../replay/matching/decision.js';
import { holdsNumberedLabel } from '../../replay/values/template.js';
import { commitBindings } from '../../replay/values/unify.js';
import { type SuiteCall, showStored } from '../index-file/suite-call.js';
import { CallPairing } from '../pairing/call-pairing.js';
import { isLendable } from '../pairing/lending.js';
import { RecordedCalls } from '../pairing/recorded-calls.js';
import type { Comparison, Relaxer } from './comparison.js';
import { aboutCall, type Finding } from './findings.js';
import { InputCheck } from './input-check.js';
import type { KeptAnswers } from './kept-answers.js';
import type { ObservedCall, ObservedCalls } from './observed-calls.js';
import { outOfOrder } from './order.js';
import type { OtherRecordings } from './project-excuses.js';

export interface CheckHome extends OtherRecordings {
  readonly kept: KeptAnswers;
  /** The stored call that a lent answer comes from. */
  lenderOf(answer: StoredAnswer): SuiteCall | undefined;
}

/** Holds today's calls of one attempt against its recording. It reads each decision, and makes none of its own. */
export class ReplayCheck {
  readonly pairing: CallPairing<ObservedCall>;
  readonly inputs: InputCheck;
  /** By path, whether each input file that has been compared fits its recording. */
  readonly fittingInputs = new Map<string, boolean>();
  readonly missingFolders = new Set<string>();
  readonly #observed: ObservedCalls;
  readonly #home: CheckHome;
  readonly #isRecorded: boolean;
  /** By call, so that they can be taken back if a session turns out to be another. */
  readonly #findings = new Map<ObservedCall, Finding[]>();

  constructor(calls: readonly SuiteCall[], isRecorded: boolean, observed: ObservedCalls, home: CheckHome) {
    this.pairing = new CallPairing(new RecordedCalls(calls));
    this.#isRecorded = isRecorded;
    this.#observed = observed;
    this.#home = home;
    this.inputs = new InputCheck(this.pairing, observed, home);
  }

  get recordedCalls(): RecordedCalls {
    return this.pairing.recorded;
  }

  /** Undefined where the real tool can answer, and today's files or variables are not those of the recorded call. */
  review(today: ObservedCall, first: Choice): Choice | undefined {
    if (this.recordedCalls.positionOf(first.answer) === undefined || !this.recordedCalls.isComplete) return first;
    const count = this.inputs.counter(today);
    const choice = this.pairing.choose(today, first, count);
    if (today.command.settings.mode !== 'record-missing') return choice;
    const position = this.#at(choice.answer);
    const fits = !this.pairing.pairs.has(position) && count(position, choice.bindings).differences === 0;
    if (fits && !this.#observed.files.wasRewritten(today.reach)) return choice;
    today.stored = this.recordedCalls.at(position);
    return undefined;
  }

  /** For a call that runs for real in place of the stored one that `review` has turned down. */
  replaced(today: ObservedCall): void {
    if (!today.stored) return;
    this.pairing.pairs.set(this.#at(today.stored.answer), today);
    this.inputs.skip(today);
  }

  decided(today: ObservedCall, decision: Decision, relaxer?: Relaxer): void {
    if (today.stored?.answer === decision.answer || today.isLent) return;
    if (today.stored) this.pairing.pairs.delete(this.#at(today.stored.answer));
    this.#findings.set(today, []);
    const lender = this.#home.lenderOf(decision.answer);
    if (lender) this.#checkBorrowed(today, lender, decision, relaxer);
    else this.#checkOwn(today, decision, relaxer);
  }

  #checkBorrowed(today: ObservedCall, lender: SuiteCall, { bindings }: Decision, relaxer?: Relaxer): void {
    today.isLent = true;
    const problem = this.#isRecorded
      ? this.#home.kept.borrow(lender, today)
      : "this test has no recording, and got another test's answer";
    if (problem) this.#note(today, problem);
    if (!lender.checks || holdsNumberedLabel(lender.identity.cwd)) return this.inputs.postpone(today.changes ?? []);
    const inputs = new InputCheck(new CallPairing(new RecordedCalls([lender])), this.#observed, this.#home);
    // The lender lists only those files of the project that no earlier call of its own test has, so none counts as new.
    const changes = today.changes?.filter(({ origin }) => !origin || origin === 'written');
    const reach = { ...today.reach, isByRule: lender.checks.project !== undefined };
    this.#accept(today, inputs.compare(0, { ...today, changes, reach }, bindings), relaxer);
  }

  #checkOwn(today: ObservedCall, decision: Decision, relaxer?: Relaxer): void {
    const position = this.#at(decision.answer);
    const stored = this.recordedCalls.at(position);
    const varies = stored.checks?.varies ?? [];
    if ((this.pairing.pairs.get(position) ?? today) !== today) {
      if (!varies.includes('count')) this.#note(today, 'one call too many: it is made more often than when recorded');
      return;
    }
    this.pairing.pairs.set(position, today);
    today.stored = stored;
    this.#home.kept.ask(stored);
    const { cwd = '' } = stored.identity;
    if (decision.guesses().includes('folder') && !varies.includes('folder'))
      this.#note(today, `it runs in ${printable(today.reach.cwd)}, and was recorded in ${printable(cwd)}`);
    if (!this.recordedCalls.isComplete) return;
    this.#accept(today, this.inputs.compare(position, today, decision.bindings, relaxer), relaxer);
    if (!today.changes && !varies.includes('inputs'))
      this.#note(today, 'it has more files within reach than are followed, and had fewer when recorded');
  }

  /** A relaxer stops checking what still differs, so with one a difference is no finding. */
  #accept(today: ObservedCall, { differences, same, guesses, bindings, accept }: Comparison, relaxer?: Relaxer): void {
    accept();
    for (const path of same.files.keys()) this.fittingInputs.set(path, true);
    for (const { path } of differences) if (path) this.fittingInputs.set(path, relaxer !== undefined);
    for (const { path, isFolder } of relaxer ? [] : differences) if (isFolder) this.missingFolders.add(path as string);
    today.fitting = same.files;
    if (relaxer) relaxer.commit(bindings);
    else commitBindings(bindings, today.values.ledger);
    for (const each of differences) relaxer ? relaxer.giveUp(each) : this.#note(today, each.text);
    for (const text of guesses) this.#note(today, text, true);
  }

  #note(today: ObservedCall, text: string, isGuess = false): void {
    this.#findings.get(today)?.push({ ...aboutCall(today, text), isGuess });
  }

  /** What has been found since this was last asked. */
  takeFindings(): Finding[] {
    const findings = [...this.#findings.values()].flat();
    this.#findings.clear();
    return findings;
  }

  /** For when the attempt has ended. One that `wentWell` had no cause to leave a call out. */
  conclude(wentWell: boolean): Finding[] {
    const misplaced = this.recordedCalls.isComplete ? outOfOrder(this.recordedCalls, this.pairing.pairs) : [];
    return [
      ...misplaced.map(([position, awaited]) =>
        aboutCall(
          this.pairing.pairs.get(position) as ObservedCall,
          `out of order: it was recorded after ${showStored(this.recordedCalls.at(awaited))}`,
        ),
      ),
      ...(wentWell ? this.neverMade() : []).map((call) => ({
        command: call.command,
        text: `${showStored(call)}: it was recorded, and is never made`,
      })),
    ];
  }

  neverMade(): SuiteCall[] {
    // A call that is still waiting for its input has yet to get its answer.
    const waiting = this.#observed.calls.flatMap((today) =>
      today.stored || today.isLent || today.endedAt ? [] : today.command.name,
    );
    return this.recordedCalls.calls.filter((call, position) => {
      if (this.pairing.pairs.has(position) || call.checks?.varies.includes('count')) return false;
      if (isLendable(call) && this.#home.kept.mayBeKept(call)) return false;
      return !waiting.includes(call.command) || !waiting.splice(waiting.indexOf(call.command), 1);
    });
  }

  #at(answer: StoredAnswer): number {
    return this.recordedCalls.positionOf(answer) as number;
  }
}
