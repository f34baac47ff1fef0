import { printable, showCommand } from '../../base/model/display.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { argsOf } from '../../replay/directory/entry.js';
import type { LeftOverTest } from '../../replay/files/recorded-outputs.js';
import type { Choice, Decision } from '../../replay/matching/decision.js';
import { holdsNumberedLabel } from '../../replay/values/template.js';
import { commitBindings } from '../../replay/values/unify.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import { CallPairing } from '../pairing/call-pairing.js';
import { isLendable } from '../pairing/lending.js';
import { RecordedCalls } from '../pairing/recorded-calls.js';
import { aboutCall, type Finding } from './findings.js';
import { type Comparison, InputCheck, type Relaxer } from './input-check.js';
import type { KeptAnswers } from './kept-answers.js';
import type { ObservedCall, ObservedCalls } from './observed-calls.js';
import { outOfOrder } from './order.js';

export interface CheckHome {
  readonly kept: KeptAnswers;
  isLeftOver: LeftOverTest;
  /** The stored call that a lent answer comes from. */
  lenderOf(answer: StoredAnswer): SuiteCall | undefined;
}

/** Holds today's calls of one attempt against its recording. It reads each decision, and makes none of its own. */
export class ReplayCheck {
  readonly pairing: CallPairing<ObservedCall>;
  readonly inputs: InputCheck;
  /** By path, whether each input file that has been compared fits its recording. */
  readonly fittingInputs = new Map<string, boolean>();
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
    this.inputs = new InputCheck(this.pairing, observed, home.isLeftOver);
  }

  get recordedCalls(): RecordedCalls {
    return this.pairing.recorded;
  }

  /** Undefined where the real tool can answer, and today's files or variables are not those of the recorded call. */
  review(made: ObservedCall, first: Choice): Choice | undefined {
    if (this.recordedCalls.positionOf(first.answer) === undefined || !this.recordedCalls.isComplete) return first;
    const count = this.inputs.counter(made);
    const choice = this.pairing.choose(made, first, count);
    if (made.command.settings.mode !== 'record-missing') return choice;
    const position = this.#at(choice.answer);
    const fits = !this.pairing.pairs.has(position) && count(position, choice.bindings).differences === 0;
    if (fits && !this.#observed.files.wasRewritten(made.reach)) return choice;
    made.stored = this.recordedCalls.at(position);
    return undefined;
  }

  /** For a call that runs for real in place of the stored one that `review` has turned down. */
  replaced(made: ObservedCall): void {
    if (!made.stored) return;
    this.pairing.pairs.set(this.#at(made.stored.answer), made);
    this.inputs.skip(made);
  }

  decided(made: ObservedCall, decision: Decision, relaxer?: Relaxer): void {
    if (made.stored?.answer === decision.answer || made.isLent) return;
    if (made.stored) this.pairing.pairs.delete(this.#at(made.stored.answer));
    const findings: Finding[] = [];
    this.#findings.set(made, findings);
    const note = (text: string, isGuess = false): void => void findings.push({ ...aboutCall(made, text), isGuess });
    const take = ({ differences, same, guesses, bindings, accept }: Comparison): void => {
      accept();
      for (const path of same.files.keys()) this.fittingInputs.set(path, true);
      for (const { path } of differences) if (path) this.fittingInputs.set(path, relaxer !== undefined);
      if (relaxer) relaxer.commit(bindings);
      else commitBindings(bindings, made.values.ledger);
      for (const each of differences) relaxer ? relaxer.giveUp(each) : note(each.text);
      for (const text of guesses) note(text, true);
    };
    const lender = this.#home.lenderOf(decision.answer);
    if (lender) {
      made.isLent = true;
      const problem = this.#isRecorded
        ? this.#home.kept.borrow(lender, made)
        : "this test has no recording, and got another test's answer";
      if (problem) note(problem);
      if (!lender.checks || holdsNumberedLabel(lender.identity.cwd)) return this.inputs.postpone(made.changes ?? []);
      return take(
        new InputCheck(new CallPairing(new RecordedCalls([lender])), this.#observed, this.#home.isLeftOver).compare(
          0,
          made,
          decision.bindings,
        ),
      );
    }
    const position = this.#at(decision.answer);
    const stored = this.recordedCalls.calls[position] as SuiteCall;
    const varies = stored.checks?.varies ?? [];
    if ((this.pairing.pairs.get(position) ?? made) !== made)
      return varies.includes('count') ? undefined : note('one call too many: it is made more often than when recorded');
    this.pairing.pairs.set(position, made);
    made.stored = stored;
    this.#home.kept.ask(stored);
    if (decision.guesses().includes('folder') && !varies.includes('folder'))
      note(`it runs in ${printable(made.reach.cwd)}, and was recorded in ${printable(stored.identity.cwd ?? '')}`);
    if (!this.recordedCalls.isComplete) return;
    take(this.inputs.compare(position, made, decision.bindings, relaxer));
    if (!made.changes && !varies.includes('inputs'))
      note('it has more files within reach than are followed, and had fewer when recorded');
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
    const waiting = this.#observed.calls.flatMap((made) =>
      made.stored || made.isLent || made.endedAt ? [] : made.command.name,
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

function showStored({ command, identity }: SuiteCall): string {
  return showCommand([command, ...argsOf(identity)]);
}
