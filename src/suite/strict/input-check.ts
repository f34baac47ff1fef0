// The replay side of what a call is handed: today's files and variables, against the stored ones.

import type { Identity } from '../../replay/directory/entry.js';
import { type Bindings, Unifier } from '../../replay/values/unify.js';
import type { CallChecks } from '../index-file/call-checks.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import type { CallPairing, CountDifferences } from '../pairing/call-pairing.js';
import { type RecordedCalls, reachableFrom } from '../pairing/recorded-calls.js';
import type { CallInHand, Comparison, Relaxer } from './comparison.js';
import { FileComparison, type SeenChanges } from './file-comparison.js';
import { Fingerprinter } from './fingerprints.js';
import { guessesAboutFolders, learnOfFoundInputs } from './found-inputs.js';
import type { InputChange } from './input-files.js';
import { type Expectation, InputMatcher } from './input-matcher.js';
import type { ObservedCall, ObservedCalls } from './observed-calls.js';
import { type Excuses, excusesOfFormat4, type OtherRecordings, ProjectExcuses } from './project-excuses.js';
import { StoredInputs } from './stored-inputs.js';
import { TrackedCheck } from './tracked-check.js';
import { compareVariables } from './variable-comparison.js';

/** Compares the calls of one attempt in turn, and keeps what one call leaves for a later one to explain. */
export class InputCheck {
  readonly #pairing: CallPairing<ObservedCall>;
  readonly #recordedCalls: RecordedCalls;
  readonly #observedCalls: ObservedCalls;
  readonly #others: OtherRecordings;
  readonly #stored: StoredInputs;
  /** Calls that may come in any order may see a change in any order, so these wait for the last of them. */
  #unexplained: SeenChanges = new Map();
  #unmet: Expectation[] = [];
  readonly #compared = new Set<ObservedCall | undefined>();
  readonly #passedOver = new Set<number>();
  #comparedBelow = 0;

  constructor(pairing: CallPairing<ObservedCall>, observed: ObservedCalls, others: OtherRecordings) {
    this.#pairing = pairing;
    this.#recordedCalls = pairing.recorded;
    this.#observedCalls = observed;
    this.#others = others;
    this.#stored = new StoredInputs(pairing.recorded);
  }

  /** For a call whose inputs are of no more concern. */
  skip(observed: ObservedCall): void {
    this.#compared.add(observed);
  }

  /** Leaves these changes for the next call to account for. */
  postpone(changes: readonly InputChange[]): void {
    for (const change of changes) this.#unexplained.set(change.path, change);
  }

  /** The evidence by which today's call is paired, where several recorded calls could be it. */
  counter(observed: ObservedCall): CountDifferences {
    return (position, bindings) => {
      if (!this.#recordedCalls.isComplete) return { differences: 0, undecided: 0 };
      const { differences, undecided } = this.compare(position, observed, bindings);
      return { differences: differences.length, undecided };
    };
  }

  compare(position: number, observed: ObservedCall, given: Bindings, relaxer?: Relaxer): Comparison {
    const recorded = this.#recordedCalls;
    const stored = recorded.at(position);
    const { format } = stored.checks as CallChecks;
    const bindings = new Unifier(observed.values, given);
    const earlier = (): Identity[] => {
      const before = format > 3 ? reachableFrom(position, (each) => recorded.awaitedBy(each)) : recorded.calls.keys();
      const groupStart = recorded.overlapping(position)[0] as number;
      return [...before].flatMap((each) => (each < groupStart ? recorded.at(each).identity : []));
    };
    const fingerprinter = new Fingerprinter(observed, format, { own: stored.identity, earlier });
    const matcher = new InputMatcher(observed, bindings, fingerprinter, stored);
    const comparison: Comparison = {
      differences: [],
      same: { files: new Map(), variables: new Set() },
      guesses: [],
      undecided: 0,
      bindings,
      accept: () => this.skip(observed),
    };
    const call = { position, observed, matcher, comparison, relaxer };
    // A relaxer may have stored further patterns since the last call.
    if (relaxer) this.#stored.forgetPatterns();
    this.#compareFiles(call);
    compareVariables(call, stored.checks as CallChecks, this.#observedCalls.machine);
    return comparison;
  }

  #compareFiles(call: CallInHand): void {
    const { position, observed, comparison } = call;
    const passedOver = this.#passedOverBefore(position);
    const due = [...passedOver, position].map((each) => this.#recordedCalls.at(each));
    const { excuses, others } = this.#compareTracked(call, due);
    if (!observed.changes || this.#stored.checksAt(position).varies.includes('inputs')) return;
    const changes: SeenChanges = new Map(
      others([...this.#unexplained.values()]).map((change) => [change.path, change]),
    );
    for (const change of others(observed.changes)) changes.set(change.path, { seenAt: position, ...change });
    const files = new FileComparison(call, changes, {
      stored: this.#stored,
      look: (path) => this.#observedCalls.files.look(path),
      excuses,
      mayBeExplainedLater: this.#laterCallTest(position, passedOver),
    });
    files.compare([...this.#unmet, ...this.#stored.listedBy([...passedOver, position])]);
    comparison.undecided = files.unmet.length + changes.size;
    comparison.accept = () => {
      this.skip(observed);
      for (const each of passedOver) this.#passedOver.add(each);
      [this.#unexplained, this.#unmet] = [changes, files.unmet];
      while (this.#isCompared(this.#comparedBelow)) this.#comparedBelow++;
    };
  }

  /** Returns what else the rule for a project's files has to say: its excuses, and which changes are no tracked files. */
  #compareTracked(
    call: CallInHand,
    due: readonly SuiteCall[],
  ): { excuses: Excuses; others(changes: readonly InputChange[]): InputChange[] } {
    const { position, observed, comparison, relaxer } = call;
    const { isByRule, project } = observed.reach;
    if (!isByRule || !project)
      return { excuses: excusesOfFormat4(observed, this.#others), others: (changes) => [...changes] };
    const excuses = new ProjectExcuses(observed, project, this.#others);
    const tracked = new TrackedCheck(this.#recordedCalls.calls, project);
    comparison.differences = due.flatMap((each) => tracked.differences(each, excuses));
    const stored = this.#recordedCalls.at(position);
    if (relaxer)
      learnOfFoundInputs(stored, project, this.#others.writes, (path) => this.#observedCalls.files.look(path));
    else comparison.guesses.push(...guessesAboutFolders(stored, project, this.#others));
    return { excuses, others: (changes) => tracked.others(changes, due) };
  }

  /** A call whose answer the code has kept is not made, and the next one sees what it would have. */
  #passedOverBefore(position: number): number[] {
    const peers = new Set(this.#recordedCalls.peersOf(position));
    const passedOver: number[] = [];
    for (let other = this.#comparedBelow; other < position; other++)
      if (!this.#isCompared(other) && !peers.has(other)) passedOver.push(other);
    return passedOver;
  }

  /** Gives a test of whether a call is yet to come that shares files with the one at `seenAt`, or with this one. */
  #laterCallTest(position: number, passedOver: readonly number[]): (seenAt: number) => boolean {
    const isToCome = (other: number): boolean =>
      other !== position && !this.#isCompared(other) && !passedOver.includes(other);
    const known = new Map<number, boolean>();
    const sharesWithLater = (at: number): boolean => {
      if (!known.has(at)) known.set(at, this.#stored.sharingFiles(at).some(isToCome));
      return known.get(at) as boolean;
    };
    return (seenAt) => sharesWithLater(seenAt) || sharesWithLater(position);
  }

  #isCompared(position: number): boolean {
    return this.#passedOver.has(position) || this.#compared.has(this.#pairing.pairs.get(position));
  }
}
