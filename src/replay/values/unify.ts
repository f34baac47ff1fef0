import { LONGEST_VALUE } from '../../base/model/limits.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { looksLikeTime } from './dates.js';
import { decodingsAt, encode, parseEncodedLabel } from './encodings.js';
import { hasEvidence, LONGEST_GENERATED, mayBeGenerated } from './generated-names.js';
import { isNumbered, isOfType, parseLabel } from './label.js';
import { endsOfKind, hasGoneMissing, isLearnedKind, isUnique } from './learned-kinds.js';
import type { Ledger, Option as PlainOption } from './ledger.js';
import { runValuesAt } from './run-values.js';
import { type Part, parseTemplate } from './template.js';
import type { Values } from './values.js';

/** What a template's labels would be today. The ledger takes them once the entry is chosen. */
export interface Bindings {
  values: ReadonlyMap<string, string>;
  /** Whether a time was let through that the recording had as equal to another or as different, or a renamed folder. */
  relaxed: boolean;
  /** Whether a name was accepted by its look alone, with no pattern and no other evidence that it is generated. */
  byLook: boolean;
}

export const NO_BINDINGS: Bindings = { values: new Map(), relaxed: false, byLook: false };

/** For an encoded label, `inner` has the values of the labels inside it. */
type Option = PlainOption & { inner?: Bindings };

/** A way on that the search may take: to the part at `index` and the text at `at`, with `option` for the label before. */
type Step = { index: number; at: number; depth: number; option: Option | undefined };

export function unify(parts: readonly Part[], text: string, values: Values, bindings: Bindings): Bindings | undefined {
  const unifier = new Unifier(values, bindings);
  return unifier.match(parts, text) === 'no' ? undefined : unifier;
}

export function commitBindings(bindings: Bindings, ledger: Ledger): void {
  const labels = bindings instanceof Unifier ? bindings.takeUncommitted() : bindings.values.keys();
  for (const label of labels) if (isNumbered(label)) ledger.bind(label, bindings.values.get(label) as string);
}

/**
 * Finds values for the labels of templates that make them today's text. One value has one label, and the other way
 * round. It keeps the values of each match for the next, so a session needs only one.
 */
export class Unifier implements Bindings {
  readonly values = new Map<string, string>();
  relaxed = false;
  byLook = false;
  readonly #context: Values;
  /** The label of each value, by `name\0value`. One that was undone stays here, and no longer agrees with `values`. */
  readonly #labels = new Map<string, string>();
  /** Each binding in order, with the state before it, so that a dead end can be undone. */
  readonly #trail: { label: string; value: string | undefined; relaxed: boolean; byLook: boolean }[] = [];
  #committed = 0;
  #text = '';
  /** As `#text`, where the two slashes are the same. */
  #compared = '';
  #pathStart = 0;

  constructor(context: Values, given: Bindings) {
    this.#context = context;
    for (const [label, value] of given.values) this.#bind(label, { value });
    [this.relaxed, this.byLook] = [given.relaxed, given.byLook];
  }

  /**
   * Returns where the match ends. Without `start`, the template must be all of the text. With it, the text is input that
   * is still arriving: it must go on from there with the template, and 'more' says that it may yet.
   */
  match(parts: readonly Part[], text: string, start?: number): number | 'more' | 'no' {
    [this.#text, this.#compared, this.#pathStart] = [text, comparable(text), 0];
    const before = this.#trail.length;
    const end = this.#search(parts, start ?? 0, start !== undefined);
    if (typeof end === 'string') this.#undo(before);
    return end;
  }

  takeUncommitted(): string[] {
    const fresh = this.#trail.slice(this.#committed);
    this.#committed = this.#trail.length;
    return fresh.map(({ label }) => label);
  }

  /** Backtracks with a list, because input may hold more labels than the call stack has room for. */
  #search(parts: readonly Part[], start: number, isArriving: boolean): number | 'more' | 'no' {
    const untried: Step[] = [{ index: 0, at: start, depth: this.#trail.length, option: undefined }];
    for (let step = untried.pop(); step; step = untried.pop()) {
      this.#undo(step.depth);
      if (step.option) this.#choose((parts[step.index - 1] as { label: string }).label, step.option);
      const outcome = this.#advance(parts, step, isArriving);
      if (typeof outcome !== 'object') return outcome;
      for (const next of outcome.reverse()) untried.push(next);
    }
    return 'no';
  }

  #choose(label: string, option: Option): void {
    for (const [inner, value] of option.inner?.values ?? [])
      if (this.values.get(inner) !== value) this.#bind(inner, { value });
    if (!option.isKnown) this.#bind(label, option);
  }

  /** Passes over the literal text that fits. Returns how the match ends, or else the ways on: none at a dead end. */
  #advance(parts: readonly Part[], { index, at }: Step, isArriving: boolean): number | 'more' | Step[] {
    let part = parts[index];
    for (; typeof part === 'string' && this.#has(part, at); part = parts[++index]) at += part.length;
    if (part === undefined) return isArriving || at === this.#text.length ? at : [];
    if (typeof part !== 'string') return this.#stepsPastLabel(parts, index, at, isArriving);
    return isArriving && comparable(part).startsWith(this.#compared.slice(at)) ? 'more' : [];
  }

  /** One for each value that the label at `index` could have, best first. */
  #stepsPastLabel(parts: readonly Part[], index: number, at: number, isArriving: boolean): 'more' | Step[] {
    const { label } = parts[index] as { label: string };
    const next = parts[index + 1];
    const goesOn = (end: number): boolean =>
      typeof next === 'string' ? this.#has(next, end) : next !== undefined || isArriving || end === this.#text.length;
    const options = this.#options(label, at, (end) => isArriving || goesOn(end));
    if (isArriving && !options.some(({ value }) => goesOn(at + value.length)) && this.#isOpenEnded(at)) return 'more';
    const depth = this.#trail.length;
    return options.map((option) => ({ index: index + 1, at: at + option.value.length, depth, option }));
  }

  #bind(label: string, { value, relaxed = false, byLook = false }: Option): void {
    this.#trail.push({ label, value: this.values.get(label), relaxed: this.relaxed, byLook: this.byLook });
    this.values.set(label, value);
    this.#labels.set(`${parseLabel(label).kind}\0${value}`, label);
    this.relaxed ||= relaxed;
    this.byLook ||= byLook;
  }

  #undo(depth: number): void {
    for (const { label, value, relaxed, byLook } of this.#trail.splice(depth).reverse()) {
      if (value === undefined) this.values.delete(label);
      else this.values.set(label, value);
      [this.relaxed, this.byLook] = [relaxed, byLook];
    }
  }

  #has(literal: string, at: number): boolean {
    return this.#compared.startsWith(comparable(literal), at);
  }

  /** A pattern cannot say whether more text would make it match, so the end of the line decides. */
  #isOpenEnded(at: number): boolean {
    return this.#text.length - at < LONGEST_VALUE && !this.#text.includes('\n', at);
  }

  /** Best first. */
  #options(label: string, at: number, mayEnd: (end: number) => boolean): Option[] {
    const { folders, ledger } = this.#context;
    const { type, name, kind } = parseLabel(label);
    if (type === 'encoded') return this.#encodedAt(label, at);
    if (type === 'folder') {
      this.#pathStart = at;
      const spellings = folders.spellings(label).filter((folder) => this.#has(folder, at));
      return spellings.map(({ length }) => ({ value: this.#text.slice(at, at + length) }));
    }
    const known = this.#valueOf(label);
    if (known !== undefined && this.#has(known, at)) return [{ value: known, isKnown: true }];
    if (type === 'given' || (known !== undefined && !looksLikeTime(known))) return [];
    return this.#newValuesAt(name, at, mayEnd).flatMap((option) => {
      const { value } = option;
      if (this.#context.checksLearnedValues && hasGoneMissing(name, value)) return [];
      const isTaken =
        ledger.labelFor(name, value) !== undefined ||
        this.values.get(this.#labels.get(`${kind}\0${value}`) ?? '') === value;
      // Two draws from a small set may be equal.
      const mayBeEqual = isLearnedKind(name) && !(this.#context.checksLearnedValues && isUnique(name, value));
      return known === undefined && (!isTaken || mayBeEqual)
        ? option
        : looksLikeTime(value)
          ? { ...option, relaxed: true }
          : [];
    });
  }

  /** An encoded label has no value of its own: the labels inside it do. */
  #encodedAt(label: string, at: number): Option[] {
    const { encoding, template } = parseEncodedLabel(label);
    const parts = parseTemplate(template);
    const known = parts.map((part) => (typeof part === 'string' ? part : this.#valueOf(part.label)));
    const expected = known.includes(undefined) ? undefined : encode(encoding, known.join(''));
    if (expected && this.#has(expected, at)) return [{ value: expected, isKnown: true }];
    return decodingsAt(encoding, this.#text, at).flatMap(({ encoded, decoded }) => {
      const inner = unify(parts, decoded, this.#context, this);
      return inner ? { value: encoded, isKnown: true, inner } : [];
    });
  }

  #valueOf(label: string): string | undefined {
    const { placeholders, ledger } = this.#context;
    return isOfType(label, 'given')
      ? placeholders.fixed.get(label)
      : (this.values.get(label) ?? ledger.valueFor(label));
  }

  /** Longest first. */
  #newValuesAt(name: string, at: number, mayEnd: (end: number) => boolean): Option[] {
    const found = isLearnedKind(name)
      ? endsOfKind(name, this.#text, at).flatMap((end) => (mayEnd(end) ? this.#text.slice(at, end) : []))
      : this.#context.placeholders.valuesAt(name, this.#text, at, this.#context.call);
    if (found) return found.map((value) => ({ value }));
    const evident = runValuesAt(name, this.#text, at, this.#context);
    if (evident) return evident;
    const run = /^[\w:.-]*/.exec(this.#text.slice(at, at + LONGEST_GENERATED))?.[0] ?? '';
    const isEvident = run !== '' && hasEvidence(this.#text.slice(this.#pathStart, at + run.length));
    const options: Option[] = [];
    for (let length = run.length; length > 0; length--) {
      const value = run.slice(0, length);
      if (mayBeGenerated(name, value, isEvident)) options.push({ value, byLook: !isEvident });
    }
    return options;
  }
}

function comparable(text: string): string {
  return WINDOWS ? text.replaceAll('\\', '/').replace(/\b[a-z]:\//g, (drive) => drive.toUpperCase()) : text;
}
