import { LONGEST_VALUE } from '../../model/limits.js';
import { LONGEST_GENERATED, looksLikeTime, mayBeGenerated } from './generated-names.js';
import type { Ledger } from './ledger.js';
import { matchAt } from './placeholders.js';
import { isAutomatic, nameOf, type Part } from './template.js';
import type { Values } from './values.js';

/** What a template's labels would be today. The ledger takes them once the entry is chosen. */
export interface Bindings {
  values: ReadonlyMap<string, string>;
  /** Whether a time was let through that the recording had as equal to another, or as different. */
  relaxed: boolean;
}

export const NO_BINDINGS: Bindings = { values: new Map(), relaxed: false };

export type PrefixMatch = { end: number; bindings: Bindings } | 'more' | 'no';

const WINDOWS = process.platform === 'win32';

export function unify(parts: readonly Part[], text: string, values: Values, bindings: Bindings): Bindings | undefined {
  const match = new Unifier(parts, text, values, true).match(0, 0, bindings);
  return typeof match === 'object' ? match.bindings : undefined;
}

/** For input that is still arriving: whether the text from `start` begins with the template, or may yet. */
export function unifyPrefix(
  parts: readonly Part[],
  text: string,
  start: number,
  values: Values,
  bindings: Bindings,
): PrefixMatch {
  return new Unifier(parts, text, values, false).match(0, start, bindings);
}

export function commitBindings({ values }: Bindings, ledger: Ledger): void {
  for (const [label, value] of values) if (label.includes('#')) ledger.bind(label, value);
}

/** Finds values for a template's labels that make it today's text. One value has one label, and the other way round. */
class Unifier {
  readonly #parts: readonly Part[];
  readonly #text: string;
  /** As `#text`, where the two slashes are the same. */
  readonly #compared: string;
  readonly #values: Values;
  readonly #isWhole: boolean;
  #pathStart = 0;

  constructor(parts: readonly Part[], text: string, values: Values, isWhole: boolean) {
    this.#parts = parts;
    this.#text = text;
    this.#compared = comparable(text);
    this.#values = values;
    this.#isWhole = isWhole;
  }

  match(first: number, start: number, given: Bindings): PrefixMatch {
    let [at, bindings] = [start, given];
    for (let index = first; index < this.#parts.length; index++) {
      const part = this.#parts[index] as Part;
      if (typeof part === 'string') {
        if (!this.#has(part, at)) return this.#mayCome(part, at) ? 'more' : 'no';
        at += part.length;
        continue;
      }
      const options = this.#options(part.label, at, bindings);
      // Only a real choice costs a level of recursion, since input may hold thousands of labels.
      let undecided = false;
      for (const option of options.slice(0, -1)) {
        const result = this.match(index + 1, option.end, option.bindings);
        if (typeof result === 'object') return result;
        undecided ||= result === 'more';
      }
      const last = options.at(-1);
      if (undecided || !last) return undecided || this.#isOpenEnded(at) ? 'more' : 'no';
      const next = this.#parts[index + 1];
      if (typeof next === 'string' && !this.#has(next, last.end) && this.#isOpenEnded(at)) return 'more';
      [at, bindings] = [last.end, last.bindings];
    }
    return this.#isWhole && at < this.#text.length ? 'no' : { end: at, bindings };
  }

  #has(literal: string, at: number): boolean {
    return this.#compared.startsWith(comparable(literal), at);
  }

  #mayCome(literal: string, at: number): boolean {
    return !this.#isWhole && comparable(literal).startsWith(this.#compared.slice(at));
  }

  /** A pattern cannot say whether more text would make it match, so the end of the line decides. */
  #isOpenEnded(at: number): boolean {
    return !this.#isWhole && this.#text.length - at < LONGEST_VALUE && !this.#text.includes('\n', at);
  }

  #options(label: string, at: number, bindings: Bindings): { end: number; bindings: Bindings }[] {
    const { placeholders, folders, ledger } = this.#values;
    const option = (value: string, relaxed = false) => ({
      end: at + value.length,
      bindings: { values: new Map(bindings.values).set(label, value), relaxed: relaxed || bindings.relaxed },
    });
    if (!isAutomatic(label)) {
      const value = placeholders.fixed.get(label);
      return value !== undefined && this.#has(value, at) ? [{ end: at + value.length, bindings }] : [];
    }
    if (!label.includes('#')) {
      this.#pathStart = at;
      return folders
        .spellings(label)
        .flatMap((folder) => (this.#has(folder, at) ? option(this.#text.slice(at, at + folder.length)) : []));
    }
    const bound = bindings.values.get(label) ?? ledger.valueFor(label);
    if (bound !== undefined && this.#has(bound, at)) return [{ end: at + bound.length, bindings }];
    if (bound !== undefined && !looksLikeTime(bound)) return [];
    const name = nameOf(label);
    return this.#valuesAt(name, at).flatMap((value) => {
      const isTaken =
        ledger.labelFor(name, value) !== undefined ||
        [...bindings.values].some(([other, its]) => its === value && nameOf(other) === name);
      return bound === undefined && !isTaken ? option(value) : looksLikeTime(value) ? option(value, true) : [];
    });
  }

  /** Longest first. */
  #valuesAt(name: string, at: number): string[] {
    const pattern = this.#values.placeholders.patterns.get(name);
    if (pattern) return [matchAt(pattern, this.#text, at) ?? []].flat();
    const run = /^[\w:.-]*/.exec(this.#text.slice(at, at + LONGEST_GENERATED))?.[0] ?? '';
    const path = (): string => this.#text.slice(this.#pathStart, at + run.length);
    const found: string[] = [];
    for (let length = run.length; length > 0; length--) {
      if (mayBeGenerated(name, run.slice(0, length), path)) found.push(run.slice(0, length));
    }
    return found;
  }
}

function comparable(text: string): string {
  return WINDOWS ? text.replaceAll('\\', '/').replace(/\b[a-z]:\//g, (drive) => drive.toUpperCase()) : text;
}
