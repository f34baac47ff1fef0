// The replay side of what a call is handed: today's files and variables, against the stored ones.

import { isAbsolute, join, sep } from 'node:path';
import type { Fingerprint } from '../directory/suite/handed.js';
import type { SuiteCall } from '../directory/suite/suite-call.js';
import { parseTemplate } from '../matching/values/template.js';
import { type Bindings, Unifier } from '../matching/values/unify.js';
import type { Values } from '../matching/values/values.js';
import { printable } from '../model/display.js';
import { variable } from '../model/invocation.js';
import { describeFile, shownPath } from './describe-inputs.js';
import type { FileVersion } from './file-versions.js';
import type { Fingerprinter } from './fingerprints.js';
import { type InputChange, isBelow } from './input-files.js';
import type { MadeCall, Trail } from './trail.js';
import type { Transcript } from './transcript.js';
import { ALL_OTHERS, mayHaveGoneUnseen } from './variables.js';

/** One stored input, and the call that lists it. */
interface Expectation {
  position: number;
  name: string;
  fingerprint: Fingerprint | null;
}

export interface Comparison {
  differences: string[];
  /** Those that the recording machine may have hidden, which fail no test. */
  guesses: string[];
  /** How many more are left open, since a call that overlaps this one may explain them. */
  undecided: number;
  /** With the values that the names and contents of the files have shown. */
  bindings: Bindings;
  /** Makes it count, once the call has its answer. */
  accept(): void;
}

/** Whether a file is what some recorded call writes there, so that an earlier run may have left it. */
export type LeftOverTest = (path: string, values: Values) => boolean;

export class InputCheck {
  readonly #transcript: Transcript;
  readonly #trail: Trail;
  readonly #isLeftOver: LeftOverTest;
  /** Calls that overlap may see a change in any order, so these wait for the last call of their group. */
  #unexplained = new Map<string, InputChange>();
  #unmet: Expectation[] = [];
  readonly #compared = new Set<number>();
  #comparedBelow = 0;
  #optional: Expectation[] | undefined;

  constructor(transcript: Transcript, trail: Trail, isLeftOver: LeftOverTest) {
    this.#transcript = transcript;
    this.#trail = trail;
    this.#isLeftOver = isLeftOver;
  }

  /** For a stored call whose inputs are of no more concern. */
  skip(position: number): void {
    this.#compared.add(position);
  }

  /** Leaves these changes for the next call to account for. */
  postpone(changes: readonly InputChange[]): void {
    for (const change of changes) this.#unexplained.set(change.path, change);
  }

  compare(position: number, made: MadeCall, given: Bindings): Comparison {
    const stored = this.#transcript.calls[position] as SuiteCall;
    const bindings = new Unifier(made.values, given);
    const fingerprinter = this.#transcript.fingerprinter(position, made, () => bindings.values);
    const matcher = new InputMatcher(made, bindings, fingerprinter, stored);
    const comparison: Comparison = {
      differences: [],
      guesses: [],
      undecided: 0,
      bindings,
      accept: () => this.skip(position),
    };
    if (made.changes && !stored.handed?.varies.includes('inputs'))
      this.#compareFiles(position, made, matcher, comparison);
    this.#compareVariables(stored, made, matcher, comparison);
    return comparison;
  }

  #compareFiles(position: number, made: MadeCall, matcher: InputMatcher, comparison: Comparison): void {
    const { reach, values } = made;
    const group = this.#transcript.groupOf(position);
    const isOpen = group.some((other) => other !== position && !this.#compared.has(other));
    // A call whose answer the code has kept is not made, and the next one sees what it would have.
    const passedOver: number[] = [];
    for (let other = this.#comparedBelow; other < (group[0] as number); other++)
      if (!this.#compared.has(other)) passedOver.push(other);
    const today = new Map([...this.#unexplained, ...(made.changes ?? []).map((each) => [each.path, each] as const)]);
    const unmet: Expectation[] = [];
    const report = (path: string, problem: string): void =>
      void comparison.differences.push(`the file ${printable(shownPath(path, reach.cwd))} ${problem}`);

    const due = [...this.#unmet, ...[...passedOver, position].flatMap((each) => this.#expectationsAt(each))];
    const located = matcher.locateAll(due, today, (each) => this.#cwdOf(each));
    for (const [expectation, path] of located) {
      const { fingerprint, name } = expectation;
      const change = today.get(path ?? '');
      if (fingerprint?.optional && !change) continue;
      const version = change ? change.version : path === undefined ? undefined : this.#trail.files.look(path);
      const problem = matcher.problemOf(path ?? name, version, fingerprint);
      const isInProject = path !== undefined && !values.folders.isScratch(path);
      const isExcused = problem && isInProject && this.#isNoDifferenceInProject(path, version, values);
      const isDueNow = !isOpen || (expectation.position === position && reach.named.has(path ?? ''));
      if (problem && !isExcused && !isDueNow) unmet.push(expectation);
      else {
        if (problem && !isExcused) report(path ?? name, problem);
        today.delete(path ?? '');
      }
    }
    for (const [path, change] of today) {
      if (this.#mayBeThere(change, group, made, matcher)) today.delete(path);
      else if (!isOpen || reach.named.has(path)) {
        report(path, change.version ? 'is new, or has been changed' : 'has been deleted');
        today.delete(path);
      }
    }
    comparison.undecided = unmet.length + today.size;
    comparison.accept = () => {
      for (const each of [...passedOver, position]) this.skip(each);
      [this.#unexplained, this.#unmet] = [today, unmet];
      this.#comparedBelow = Math.max(this.#comparedBelow, group[0] as number);
    };
  }

  /** Replay does not need the input files of a project, and git keeps no folder that is empty. */
  #isNoDifferenceInProject(path: string, version: FileVersion | undefined, values: Values): boolean {
    return !version || version.stats.isDirectory() || this.#isLeftOver(path, values);
  }

  /** For a change that this call's recording does not list. */
  #mayBeThere(change: InputChange, group: readonly number[], made: MadeCall, matcher: InputMatcher): boolean {
    const { path, version, isDoubtful } = change;
    const { calls } = this.#transcript;
    if (!made.values.folders.isScratch(path) && this.#isNoDifferenceInProject(path, version, made.values)) return true;
    this.#optional ??= calls
      .flatMap((_, each) => this.#expectationsAt(each))
      .filter((each) => each.fingerprint?.optional);
    const others = group.length > 1 ? group : [];
    const isListed = [...this.#optional, ...others.flatMap((each) => this.#expectationsAt(each))].some((each) =>
      matcher.fits(each, this.#cwdOf(each), path, version),
    );
    // A recording takes what the code writes while a tool runs for that tool's output.
    const isOutput = others.some((each) => calls[each]?.answer.files.some((file) => matcher.endsWith(path, file.path)));
    return isListed || isOutput || (isDoubtful && version?.stats.size === 0);
  }

  #compareVariables(
    stored: SuiteCall,
    made: MadeCall,
    matcher: InputMatcher,
    { differences, guesses }: Comparison,
  ): void {
    const { machine } = this.#trail;
    const recorded = stored.handed?.variables ?? new Map<string, Fingerprint | null>();
    const inheritsNone = made.variables.has(ALL_OTHERS);
    if (recorded.has(ALL_OTHERS) !== inheritsNone)
      differences.push(`it ${inheritsNone ? 'no longer inherits' : 'now inherits'} the variables of this process`);
    const fits = (name: string, value: string | undefined, fingerprint: Fingerprint): boolean => {
      // Code that copies a variable which this machine lacks falls back on something else.
      if (fingerprint.digest.startsWith('$')) return (machine.valueOf(fingerprint.digest.slice(1)) ?? value) === value;
      return value !== undefined && matcher.textFits(name, machine.addedPart(name, value), fingerprint);
    };
    for (const [name, fingerprint] of recorded) {
      const value = variable(made.call.env, name);
      if (fingerprint?.optional && !made.variables.has(name)) continue;
      if (name === ALL_OTHERS || (fingerprint ? fits(name, value, fingerprint) : value === undefined)) continue;
      const problem = !fingerprint ? 'is no longer removed' : value === undefined ? 'is not set' : 'has another value';
      differences.push(`the variable ${printable(name)} ${problem}`);
    }
    for (const [name, value] of made.variables) {
      if (recorded.has(name) || name === ALL_OTHERS || (value !== null && machine.sourceOf(name, value))) continue;
      (mayHaveGoneUnseen(name, value) ? guesses : differences).push(
        `the variable ${printable(name)} is ${value === null ? 'removed' : 'set'}, and was not when recorded`,
      );
    }
  }

  #expectationsAt(position: number): Expectation[] {
    const inputs = this.#transcript.calls[position]?.handed?.inputs ?? [];
    return [...inputs].map(([name, fingerprint]) => ({ position, name, fingerprint }));
  }

  #cwdOf({ position }: Expectation): string | undefined {
    return this.#transcript.calls[position]?.identity.cwd;
  }
}

/** Compares single names and contents for one call, and learns today's values of the labels in them. */
class InputMatcher {
  readonly #made: MadeCall;
  readonly #bindings: Unifier;
  readonly #fingerprinter: Fingerprinter;
  readonly #stored: SuiteCall;

  constructor(made: MadeCall, bindings: Unifier, fingerprinter: Fingerprinter, stored: SuiteCall) {
    this.#made = made;
    this.#bindings = bindings;
    this.#fingerprinter = fingerprinter;
    this.#stored = stored;
  }

  /** Today's path of each, if it can be told. A name with a free label takes a changed file that fits, best with its content. */
  locateAll(
    expectations: readonly Expectation[],
    today: ReadonlyMap<string, InputChange>,
    cwdOf: (expectation: Expectation) => string | undefined,
  ): Map<Expectation, string | undefined> {
    const filled = (each: Expectation): string | undefined => this.#fill(this.#templateOf(each.name, cwdOf(each)));
    const free = new Set(today.keys());
    const paths = new Map(expectations.map((each) => [each, filled(each)]));
    for (const path of paths.values()) free.delete(path ?? '');
    for (const [each, known] of paths) {
      const path = known ?? filled(each);
      if (today.has(path ?? '') || !this.#templateOf(each.name, cwdOf(each)).includes('{{')) paths.set(each, path);
      else {
        const candidates = [...free].filter((other) => this.#names(each, cwdOf(each), other, this.#copy()));
        const fitting =
          candidates.length > 1 &&
          candidates.find((other) => this.fits(each, cwdOf(each), other, today.get(other)?.version));
        const chosen = fitting || candidates[0];
        if (chosen) this.#names(each, cwdOf(each), chosen, this.#bindings);
        paths.set(each, chosen ?? path);
      }
      free.delete(paths.get(each) ?? '');
    }
    return paths;
  }

  /** Learns nothing. */
  fits(expectation: Expectation, cwd: string | undefined, path: string, version: FileVersion | undefined): boolean {
    const trial = new InputMatcher(this.#made, this.#copy(), this.#fingerprinter, this.#stored);
    return (
      trial.#names(expectation, cwd, path, trial.#bindings) && !trial.problemOf(path, version, expectation.fingerprint)
    );
  }

  endsWith(path: string, storedPath: string): boolean {
    const tail = path.split(sep).slice(-storedPath.split('/').length).join('/');
    return this.#copy().match(parseTemplate(storedPath), tail) !== 'no';
  }

  problemOf(path: string, version: FileVersion | undefined, stored: Fingerprint | null): string | undefined {
    if (!version || !stored)
      return version ? 'is still there, and was deleted when recorded' : stored ? 'is missing' : undefined;
    const { digest, executable = false } = describeFile(path, version, (text) => ({
      digest: this.textFits('', text, stored) ? stored.digest : '',
    }));
    if (digest !== stored.digest && ![digest, stored.digest].includes('varies')) return 'has other content';
    const knowsModes = process.platform !== 'win32' && !this.#stored.answer.windows;
    if (knowsModes && executable !== (stored.executable === true)) return `is ${executable ? 'now' : 'not'} executable`;
    return undefined;
  }

  textFits(name: string, text: string, stored: Fingerprint): boolean {
    if (stored.digest === 'varies') return true;
    const found = this.#fingerprinter.match(name, text, stored);
    return found?.every(([label, value]) => this.#bindings.match([{ label }], value) !== 'no') === true;
  }

  #names({ name }: Expectation, cwd: string | undefined, path: string, bindings: Unifier): boolean {
    const { cwd: today } = this.#made.reach;
    const isFromCwd = this.#isFromCwd(name, cwd);
    if (isFromCwd && !isBelow(today, path)) return false;
    const template = isFromCwd ? name : this.#templateOf(name, cwd);
    return bindings.match(parseTemplate(template), isFromCwd ? path.slice(today.length + 1) : path) !== 'no';
  }

  /** Today's cwd stands for the recorded one, whatever it is called. */
  #isFromCwd(name: string, cwd: string | undefined): boolean {
    return cwd === this.#stored.identity.cwd && !isRooted(name);
  }

  #templateOf(name: string, cwd: string | undefined): string {
    if (isRooted(name)) return name;
    return `${this.#isFromCwd(name, cwd) ? this.#made.reach.cwd.replaceAll('{{', '{{!}}') : cwd}/${name}`;
  }

  #fill(template: string): string | undefined {
    const { placeholders, folders, ledger, neighbours } = this.#made.values;
    const pieces = parseTemplate(template).map((part) => {
      if (typeof part === 'string') return part;
      const [label = '', owner] = part.label.split('@');
      if (!label.includes('#')) return placeholders.fixed.get(label) ?? folders.find(label)?.real;
      return this.#bindings.values.get(part.label) ?? (owner ? neighbours().get(owner) : ledger)?.valueFor(label);
    });
    return pieces.includes(undefined) ? undefined : join(pieces.join(''));
  }

  #copy(): Unifier {
    return new Unifier(this.#made.values, this.#bindings);
  }
}

function isRooted(name: string): boolean {
  return isAbsolute(name) || /^\{\{\$[A-Z]+\}\}/.test(name);
}
