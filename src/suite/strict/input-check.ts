// The replay side of what a call is handed: today's files and variables, against the stored ones.

import { printable } from '../../base/model/display.js';
import { variable } from '../../base/model/invocation.js';
import type { FileVersion } from '../../record/files/file-versions.js';
import type { Identity } from '../../replay/directory/entry.js';
import type { LeftOverTest } from '../../replay/files/recorded-outputs.js';
import { ANY, knownValues, shortDigest, withLabels } from '../../replay/values/digest.js';
import { type Bindings, Unifier } from '../../replay/values/unify.js';
import type { Values } from '../../replay/values/values.js';
import type { CallChecks, Fingerprint } from '../index-file/call-checks.js';
import type { CallPairing, CountDifferences } from '../pairing/call-pairing.js';
import { type RecordedCalls, reachableFrom } from '../pairing/recorded-calls.js';
import { shownPath } from './describe-inputs.js';
import { fitsPattern, isPattern } from './file-patterns.js';
import { Fingerprinter } from './fingerprints.js';
import { type InputChange, isFollowedInFormat3 } from './input-files.js';
import { type Expectation, InputMatcher, isRooted } from './input-matcher.js';
import type { ObservedCall, ObservedCalls } from './observed-calls.js';
import { ALL_OTHERS, mayHaveGoneUnseen } from './variables.js';

export interface Difference {
  text: string;
  about: 'file' | 'variable';
  kind: 'missing' | 'changed' | 'new' | 'deleted';
  /** What it is stored under in `checks`, or would be. */
  name: string;
  checks: CallChecks;
  /** Today's, of a file. */
  path?: string;
}

/** For `update`: changes what is stored so that it fits today's call too. */
export interface Relaxer {
  renew(name: string): string;
  /** A name that fits the stored one and the most alike of today's. */
  rename(
    expectation: Expectation,
    candidates: ReadonlyMap<string, () => string>,
  ): { name: string; chosen: string } | undefined;
  rehash(variableName: string, form: string, stored: Fingerprint, subject: string): void;
  giveUp(difference: Difference): void;
  commit(bindings: Bindings): void;
}

export interface Comparison {
  differences: Difference[];
  /** The stored inputs that are as they were, by today's path, and the names of such variables. */
  same: { files: Map<string, Expectation>; variables: Set<string> };
  /** Those that the recording machine may have hidden, which fail no test. */
  guesses: string[];
  /** How many more are left open, since a call that overlaps this one may explain them. */
  undecided: number;
  /** With the values that the names and contents of the files have shown. */
  bindings: Bindings;
  /** A comparison may be only a trial. Call this once the call has its answer, so that later calls build on it. */
  accept(): void;
}

/** So many files are weighed as the new name of one that is missing. */
const MOST_CANDIDATES = 8;

export class InputCheck {
  readonly #pairing: CallPairing<ObservedCall>;
  readonly #recordedCalls: RecordedCalls;
  readonly #observedCalls: ObservedCalls;
  readonly #isLeftOver: LeftOverTest;
  /**
   * Calls that may come in any order may see a change in any order, so these wait for the last of them. Each change
   * has the position of the call that saw it.
   */
  #unexplained = new Map<string, InputChange & { seenAt?: number }>();
  #unmet: Expectation[] = [];
  readonly #compared = new Set<ObservedCall | undefined>();
  readonly #passedOver = new Set<number>();
  #comparedBelow = 0;
  #optional: Expectation[] | undefined;
  #patterns: { pattern: string; identity: Identity; stored: Fingerprint | null }[] | undefined;

  constructor(pairing: CallPairing<ObservedCall>, observed: ObservedCalls, isLeftOver: LeftOverTest) {
    this.#pairing = pairing;
    this.#recordedCalls = pairing.recorded;
    this.#observedCalls = observed;
    this.#isLeftOver = isLeftOver;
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
    if (relaxer) this.#patterns = undefined;
    if (observed.changes && !stored.checks?.varies.includes('inputs'))
      this.#compareFiles(position, observed, matcher, comparison, relaxer);
    this.#compareVariables(stored.checks as CallChecks, observed, matcher, comparison, relaxer);
    return comparison;
  }

  #compareFiles(
    position: number,
    observed: ObservedCall,
    matcher: InputMatcher,
    comparison: Comparison,
    relaxer?: Relaxer,
  ): void {
    const { reach, values } = observed;
    const peers = new Set(this.#recordedCalls.peersOf(position));
    // A call whose answer the code has kept is not made, and the next one sees what it would have.
    const passedOver: number[] = [];
    for (let other = this.#comparedBelow; other < position; other++)
      if (!this.#isCompared(other) && !peers.has(other)) passedOver.push(other);
    const isToCome = (other: number): boolean =>
      other !== position && !this.#isCompared(other) && !passedOver.includes(other);
    const open = new Map<number, boolean>();
    /** Whether a call that is yet to come may explain what the call at this position saw. */
    const isOpen = (seenAt = position): boolean => {
      if (!open.has(seenAt)) open.set(seenAt, this.#sharingFiles(seenAt).some(isToCome));
      return (open.get(seenAt) as boolean) || (seenAt !== position && isOpen());
    };
    const today = new Map(this.#unexplained);
    for (const change of observed.changes ?? []) today.set(change.path, { seenAt: position, ...change });
    const unmet: Expectation[] = [];
    const report = (path: string, problem: string, rest: Pick<Difference, 'kind' | 'name' | 'checks'>): void =>
      void comparison.differences.push({
        ...rest,
        about: 'file',
        path,
        text: `the file ${printable(shownPath(path, reach.cwd))} ${problem}`,
      });

    const due = [...this.#unmet, ...[...passedOver, position].flatMap((each) => this.#expectationsAt(each))];
    if (relaxer) for (const each of due) this.#rename(each, relaxer.renew(each.name));
    const located = matcher.locateAll(due, today, (each) => this.#cwdOf(each));
    if (relaxer) {
      // What an earlier run has left in the project is no input under a new name.
      const isInput = ([path]: [string, InputChange]): boolean =>
        values.folders.isScratch(path) || !this.#isLeftOver(path, values);
      this.#relaxNames(located, new Map([...today].filter(isInput)), matcher, relaxer);
      // Now, so that a name which turns out to be constant has no label in the content either.
      relaxer.commit(comparison.bindings);
      for (const each of due) this.#rename(each, relaxer.renew(each.name));
      matcher.knowNames(due);
    }
    for (const [expectation, path] of located) {
      const { fingerprint, name } = expectation;
      const change = today.get(path ?? '');
      const pattern = reach.named.has(path ?? '') ? undefined : this.#patternOf(name, expectation.position);
      if (pattern?.digest === 'varies') {
        today.delete(path ?? '');
        continue;
      }
      const isOptional = fingerprint?.optional || pattern;
      if (isOptional && (!change || (!change.version && fingerprint?.digest === 'varies'))) continue;
      const version = change ? change.version : path === undefined ? undefined : this.#observedCalls.files.look(path);
      let problem = matcher.problemOf(path ?? name, version, fingerprint);
      const text =
        problem && relaxer && fingerprint ? matcher.formOfFile({ path: path as string, version }) : undefined;
      if (
        text !== undefined &&
        (values.folders.isScratch(path as string) || !this.#isLeftOver(path as string, values))
      ) {
        relaxer?.rehash('', text, fingerprint as Fingerprint, `the file ${name}`);
        problem = matcher.problemOf(path as string, version, fingerprint);
      }
      if (!problem && path !== undefined) comparison.same.files.set(path, expectation);
      const isInProject = path !== undefined && !values.folders.isScratch(path);
      const isExcused = problem && isInProject && this.#isNoDifferenceInProject(path, version, values);
      const isDueNow =
        !isOpen(expectation.position) || (expectation.position === position && reach.named.has(path ?? ''));
      if (problem && !isExcused && !isDueNow) unmet.push(expectation);
      else {
        if (problem && !isExcused)
          report(path ?? name, problem, {
            kind: version ? 'changed' : 'missing',
            name,
            checks: this.#checksAt(expectation.position),
          });
        today.delete(path ?? '');
      }
    }
    const known = today.size > 0 ? knownValues(values) : new Map();
    for (const [path, change] of today) {
      const name = values.placeholders.hide(
        withLabels(shownPath(path, reach.cwd), values, known, 4),
        values.ledger,
        observed.call,
      );
      const isOneOfMany = !reach.named.has(path) && this.#patternOf(name, position);
      if (isOneOfMany || this.#mayBeThere(change, position, observed, matcher)) today.delete(path);
      else if (!isOpen(change.seenAt) || reach.named.has(path)) {
        const rest = { kind: change.version ? 'new' : 'deleted', name, checks: this.#checksAt(position) } as const;
        report(path, change.version ? 'is new, or has been changed' : 'has been deleted', rest);
        today.delete(path);
      }
    }
    comparison.undecided = unmet.length + today.size;
    comparison.accept = () => {
      this.skip(observed);
      for (const each of passedOver) this.#passedOver.add(each);
      [this.#unexplained, this.#unmet] = [today, unmet];
      while (this.#isCompared(this.#comparedBelow)) this.#comparedBelow++;
    };
  }

  #isCompared(position: number): boolean {
    return this.#passedOver.has(position) || this.#compared.has(this.#pairing.pairs.get(position));
  }

  /** The calls that may come before or after this one, and may have the same files within reach. */
  #sharingFiles(position: number): number[] {
    const recorded = this.#recordedCalls;
    return recorded.peersOf(position).filter((other) => !recorded.areApart(position, other));
  }

  /** The stored pattern, if this is one of the files whose number varies for the call at this position. */
  #patternOf(name: string, position: number): Fingerprint | null | undefined {
    const { calls } = this.#recordedCalls;
    this.#patterns ??= calls.flatMap(({ checks, identity }) =>
      [...(checks?.inputs ?? [])].flatMap(([pattern, stored]) =>
        isPattern(pattern) ? { pattern, identity, stored } : [],
      ),
    );
    return this.#patterns.find(
      ({ pattern, identity }) =>
        (isRooted(pattern) || identity.cwd === calls[position]?.identity.cwd) && fitsPattern(pattern, name),
    )?.stored;
  }

  /** Pairs each stored file that is not there today with a new one that is. */
  #relaxNames(
    located: Map<Expectation, string | undefined>,
    today: ReadonlyMap<string, InputChange>,
    matcher: InputMatcher,
    relaxer: Relaxer,
  ): void {
    const taken = new Set(located.values());
    const untaken = [...today.values()].filter(({ path }) => !taken.has(path));
    const withContent = matcher.byContent(untaken);
    for (const [each, path] of located) {
      const { fingerprint } = each;
      if (today.has(path ?? '') || (path !== undefined && fingerprint && this.#observedCalls.files.look(path)))
        continue;
      const isAlike = ({ path: other, version }: InputChange): boolean =>
        !taken.has(other) &&
        !version === !fingerprint &&
        (version?.stats.isDirectory() ?? false) === (fingerprint?.digest === 'folder');
      const same = withContent(fingerprint).filter(isAlike);
      const candidates = matcher.candidatesFor(
        each,
        this.#cwdOf(each),
        same.length > 0 ? same : untaken.filter(isAlike),
        MOST_CANDIDATES,
      );
      const renamed = relaxer.rename(
        each,
        new Map([...candidates].map(([name, change]) => [name, () => matcher.formOfFile(change) ?? ''])),
      );
      if (!renamed) continue;
      const chosen = candidates.get(renamed.chosen)?.path as string;
      this.#rename(each, renamed.name);
      matcher.takeName(each, this.#cwdOf(each), chosen);
      located.set(each, chosen);
      taken.add(chosen);
    }
  }

  #rename(expectation: Expectation, name: string): void {
    if (name === expectation.name) return;
    const checks = this.#checksAt(expectation.position);
    checks.inputs = new Map([...checks.inputs].map(([old, each]) => [old === expectation.name ? name : old, each]));
    expectation.name = name;
  }

  /** Replay does not need the input files of a project, and git keeps no folder that is empty. */
  #isNoDifferenceInProject(path: string, version: FileVersion | undefined, values: Values): boolean {
    return !version || version.stats.isDirectory() || this.#isLeftOver(path, values);
  }

  /** For a change that this call's recording does not list. */
  #mayBeThere(change: InputChange, position: number, observed: ObservedCall, matcher: InputMatcher): boolean {
    const { path, version, isDoubtful } = change;
    if (this.#checksAt(position).format < 4 && !isFollowedInFormat3(observed.reach, path)) return true;
    const { calls } = this.#recordedCalls;
    if (!observed.values.folders.isScratch(path) && this.#isNoDifferenceInProject(path, version, observed.values))
      return true;
    this.#optional ??= calls
      .flatMap((_, each) => this.#expectationsAt(each))
      .filter((each) => each.fingerprint?.optional);
    const sharing = [...new Set([...this.#sharingFiles(position), ...this.#recordedCalls.overlapping(position)])];
    const others = sharing.length > 1 ? sharing : [];
    const isListed = [...this.#optional, ...others.flatMap((each) => this.#expectationsAt(each))].some((each) =>
      matcher.fits(each, this.#cwdOf(each), path, version),
    );
    // A recording takes what the code writes while a tool runs for that tool's output.
    const isOutput = others.some((each) => calls[each]?.answer.files.some((file) => matcher.endsWith(path, file.path)));
    return isListed || isOutput || (isDoubtful && version?.stats.size === 0);
  }

  #compareVariables(
    checks: CallChecks,
    observed: ObservedCall,
    matcher: InputMatcher,
    comparison: Comparison,
    relaxer?: Relaxer,
  ): void {
    const { machine } = this.#observedCalls;
    const report = (name: string, kind: Difference['kind'], text: string): void =>
      void comparison.differences.push({ about: 'variable', kind, name, checks, text });
    const inheritsNone = observed.variables.has(ALL_OTHERS);
    if (checks.variables.has(ALL_OTHERS) !== inheritsNone)
      report(
        ALL_OTHERS,
        'changed',
        `it ${inheritsNone ? 'no longer inherits' : 'now inherits'} the variables of this process`,
      );
    const fits = (name: string, value: string | undefined, fingerprint: Fingerprint): boolean => {
      // Code that copies a variable which this machine lacks falls back on something else.
      if (fingerprint.digest.startsWith('$')) return (machine.valueOf(fingerprint.digest.slice(1)) ?? value) === value;
      const text = value === undefined ? undefined : machine.addedPart(name, value);
      // It would pass for a stand-in, but the recorded secret came from no variable that this machine could lack.
      if (
        text === 'undefined' &&
        checks.format > 3 &&
        fingerprint.digest === shortDigest(name, ANY) &&
        !fingerprint.blanks?.length
      )
        return false;
      if (text === undefined || matcher.textFits(name, text, fingerprint)) return text !== undefined;
      relaxer?.rehash(name, matcher.formOf(text), fingerprint, `the variable ${name}`);
      return relaxer !== undefined && matcher.textFits(name, text, fingerprint);
    };
    for (const [name, fingerprint] of checks.variables) {
      const value = variable(observed.call.env, name);
      if (name === ALL_OTHERS || (fingerprint?.optional && !observed.variables.has(name))) continue;
      const problem = !fingerprint ? 'is no longer removed' : value === undefined ? 'is not set' : 'has another value';
      if (fingerprint ? fits(name, value, fingerprint) : value === undefined) comparison.same.variables.add(name);
      else report(name, value === undefined ? 'missing' : 'changed', `the variable ${printable(name)} ${problem}`);
    }
    for (const [name, value] of observed.variables) {
      if (checks.variables.has(name) || name === ALL_OTHERS || (value !== null && machine.sourceOf(name, value)))
        continue;
      const text = `the variable ${printable(name)} is ${value === null ? 'removed' : 'set'}, and was not when recorded`;
      if (mayHaveGoneUnseen(name, value)) comparison.guesses.push(text);
      else report(name, 'new', text);
    }
  }

  #checksAt(position: number): CallChecks {
    return this.#recordedCalls.calls[position]?.checks as CallChecks;
  }

  #expectationsAt(position: number): Expectation[] {
    const inputs = this.#recordedCalls.calls[position]?.checks?.inputs ?? [];
    return [...inputs].flatMap(([name, fingerprint]) => (isPattern(name) ? [] : { position, name, fingerprint }));
  }

  #cwdOf({ position }: Expectation): string | undefined {
    return this.#recordedCalls.calls[position]?.identity.cwd;
  }
}
