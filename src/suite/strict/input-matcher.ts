import { groupBy } from '../../base/model/group-by.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { dirname, isAbsolute, join, sep } from '../../base/platform/path.js';
import { contentOf, type FileVersion } from '../../record/files/file-versions.js';
import { ANY, anonymous, asComparableText } from '../../replay/values/digest.js';
import { isWithin } from '../../replay/values/known-folders.js';
import { isNumbered, nameOf, parseLabel } from '../../replay/values/label.js';
import { Ledger } from '../../replay/values/ledger.js';
import { numberedLabelsIn, parseTemplate } from '../../replay/values/template.js';
import { NO_BINDINGS, Unifier } from '../../replay/values/unify.js';
import type { Fingerprint } from '../index-file/call-checks.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import { describeFile, shownPath } from './describe-inputs.js';
import type { Fingerprinter } from './fingerprints.js';
import type { InputChange } from './input-files.js';
import type { ObservedCall } from './observed-calls.js';

/** One stored input, and the call that lists it. */
export interface Expectation {
  position: number;
  name: string;
  fingerprint: Fingerprint | null;
}

/** Compares single names and contents for one call, and learns today's values of the labels in them. */
export class InputMatcher {
  readonly #observed: ObservedCall;
  readonly #bindings: Unifier;
  readonly #fingerprinter: Fingerprinter;
  readonly #stored: SuiteCall;

  constructor(observed: ObservedCall, bindings: Unifier, fingerprinter: Fingerprinter, stored: SuiteCall) {
    this.#observed = observed;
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
    const paths = new Map(expectations.map((each) => [each, filled(each)]));
    const free = new Map(today);
    for (const path of paths.values()) free.delete(path ?? '');
    const isOpen = (each: Expectation): boolean =>
      !today.has(paths.get(each) ?? '') && this.#templateOf(each.name, cwdOf(each)).includes('{{');
    const shapeOf = (each: Expectation): string => `${cwdOf(each)}\0${each.name.replace(/#\d+(?=[^{}]*\}\})/g, '')}`;
    for (const alike of groupBy(expectations.filter(isOpen), shapeOf).values()) {
      const candidates = new Set(
        [...free.values()].filter(({ path }) => this.#hasShape(alike[0] as Expectation, cwdOf, path)),
      );
      const take = (each: Expectation, among: Iterable<InputChange>): void => {
        // A name before it may have given values to all its labels.
        const known = free.get(filled(each) ?? '');
        for (const change of known ? [known] : among) {
          if (!free.has(change.path) || !this.#names(each, cwdOf(each), change.path, this.#bindings)) continue;
          paths.set(each, change.path);
          candidates.delete(change);
          return void free.delete(change.path);
        }
      };
      const withContent = this.byContent([...candidates]);
      if (candidates.size > 1) for (const each of alike) take(each, withContent(each.fingerprint));
      for (const each of alike.filter(isOpen)) take(each, candidates);
    }
    this.knowNames(expectations);
    return new Map([...paths].map(([each, path]) => [each, path ?? filled(each)]));
  }

  /** Gives a function that finds the files with a stored content. It hashes each file once for all that have like blanks. */
  byContent(changes: readonly InputChange[]): (stored: Fingerprint | null) => InputChange[] {
    const tables = new Map<string, Map<string, InputChange[]>>();
    return (stored) => {
      const { digest = 'deleted', blanks = [] } = stored ?? {};
      const key = JSON.stringify(blanks.map((blank) => ({ ...blank, label: nameOf(blank.label) })));
      const hash = (text: string): Fingerprint => ({ digest: this.#fingerprinter.digestWith(text, blanks) ?? '' });
      const digestOf = ({ path, version }: InputChange): string =>
        version ? describeFile(path, version, hash).digest : 'deleted';
      if (!tables.has(key)) tables.set(key, groupBy(changes, digestOf));
      return tables.get(key)?.get(digest) ?? [];
    };
  }

  /** Whether the path has the name's form, with any values. A file may hold its own name, so they are noted for hashing. */
  #hasShape(expectation: Expectation, cwdOf: (expectation: Expectation) => string | undefined, path: string): boolean {
    const trial = new Unifier({ ...this.#observed.values, ledger: new Ledger() }, NO_BINDINGS);
    if (!this.#names(expectation, cwdOf(expectation), path, trial)) return false;
    for (const [label, value] of trial.values) if (isNumbered(label)) this.#fingerprinter.suspect(nameOf(label), value);
    return true;
  }

  /** A recording hashes with the values of its files' names, so replay must know just those. */
  knowNames(expectations: readonly Expectation[]): void {
    this.#fingerprinter.reset();
    for (const label of expectations.flatMap(({ name }) => numberedLabelsIn(name)))
      this.#fingerprinter.know(label, this.#bindings.values.get(label) ?? this.#observed.values.ledger.valueFor(label));
  }

  /** Learns nothing. */
  fits(expectation: Expectation, cwd: string | undefined, path: string, version: FileVersion | undefined): boolean {
    const trial = new InputMatcher(this.#observed, this.#copy(), this.#fingerprinter, this.#stored);
    return (
      trial.#names(expectation, cwd, path, trial.#bindings) && !trial.problemOf(path, version, expectation.fingerprint)
    );
  }

  /** The changed paths that could be this one under another name, each as its name would be written. */
  candidatesFor(
    { name }: Expectation,
    cwd: string | undefined,
    changes: readonly InputChange[],
    most: number,
  ): Map<string, InputChange> {
    const { cwd: today } = this.#observed.reach;
    if (!isRooted(name) && !this.#isFromCwd(name, cwd)) return new Map();
    const depth = (this.#fill(this.#templateOf(anonymous(name).replaceAll(ANY, 'x'), cwd)) ?? '').split(sep).length;
    const shown = ({ path }: InputChange): string => shownPath(path, today);
    const alike = changes.filter(
      ({ path }) => path.split(sep).length === depth && isRooted(name) !== isWithin(today, dirname(path)),
    );
    const [start, end] = [name.slice(0, 3), name.slice(-3)];
    const likeness = (change: InputChange): number =>
      Number(shown(change).startsWith(start)) + Number(change.path.endsWith(end));
    const best = [...groupBy(alike, (change) => String(likeness(change)))].sort().reverse();
    return new Map(
      best
        .flatMap(([, group]) => group)
        .slice(0, most)
        .map((change) => [shown(change), change]),
    );
  }

  /** Takes today's values of the labels in the name. */
  takeName(expectation: Expectation, cwd: string | undefined, path: string): void {
    this.#names(expectation, cwd, path, this.#bindings);
  }

  /** The text as it is hashed. */
  formOf(text: string): string {
    return this.#fingerprinter.form(text);
  }

  /** Undefined for what is no text. */
  formOfFile({ path, version }: Pick<InputChange, 'path' | 'version'>): string | undefined {
    const content = version && contentOf(path, version);
    const text = content && asComparableText(content);
    return text === undefined ? undefined : this.formOf(text);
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
    const knowsModes = !WINDOWS && !this.#stored.answer.windows;
    if (knowsModes && executable !== (stored.executable === true)) return `is ${executable ? 'now' : 'not'} executable`;
    return undefined;
  }

  textFits(name: string, text: string, stored: Fingerprint): boolean {
    if (stored.digest === 'varies') return true;
    const found = this.#fingerprinter.match(name, text, stored);
    if (!found?.every(([label, value]) => this.#bindings.match([{ label }], value) !== 'no')) return false;
    for (const [label, value] of found) this.#fingerprinter.know(label, value);
    return true;
  }

  #names({ name }: Expectation, cwd: string | undefined, path: string, bindings: Unifier): boolean {
    const { cwd: today } = this.#observed.reach;
    const isFromCwd = this.#isFromCwd(name, cwd);
    if (isFromCwd && !isWithin(today, dirname(path))) return false;
    const template = isFromCwd ? name : this.#templateOf(name, cwd);
    return bindings.match(parseTemplate(template), isFromCwd ? path.slice(today.length + 1) : path) !== 'no';
  }

  /** Today's cwd stands for the recorded one, whatever it is called. */
  #isFromCwd(name: string, cwd: string | undefined): boolean {
    return cwd === this.#stored.identity.cwd && !isRooted(name);
  }

  #templateOf(name: string, cwd: string | undefined): string {
    if (isRooted(name)) return name;
    return `${this.#isFromCwd(name, cwd) ? this.#observed.reach.cwd.replaceAll('{{', '{{!}}') : cwd}/${name}`;
  }

  #fill(template: string): string | undefined {
    const { placeholders, folders, ledger, neighbours } = this.#observed.values;
    const pieces = parseTemplate(template).map((part) => {
      if (typeof part === 'string') return part;
      const { own: label, owner } = parseLabel(part.label);
      if (!isNumbered(label)) return placeholders.fixed.get(label) ?? folders.find(label)?.real;
      return this.#bindings.values.get(part.label) ?? (owner ? neighbours().get(owner) : ledger)?.valueFor(label);
    });
    return pieces.includes(undefined) ? undefined : join(pieces.join(''));
  }

  #copy(): Unifier {
    return new Unifier(this.#observed.values, this.#bindings);
  }
}

export function isRooted(name: string): boolean {
  return isAbsolute(name) || /^\{\{\$[A-Z]+\}\}/.test(name);
}
