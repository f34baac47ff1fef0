import { argsOf, type Identity } from '../../replay/directory/entry.js';
import { currentDatesIn, isDate } from '../../replay/values/dates.js';
import {
  anonymous,
  knownValues,
  labelledForms,
  shortDigest,
  withLabels,
  withoutDates,
} from '../../replay/values/digest.js';
import { isNumbered, nameOf, numbered, parseLabel } from '../../replay/values/label.js';
import { isLearnedKind } from '../../replay/values/learned-kinds.js';
import { Needles } from '../../replay/values/needles.js';
import { SHORTEST_DISTINCTIVE } from '../../replay/values/secret-variables.js';
import { leftmostLongest } from '../../replay/values/spans.js';
import { numberedLabelsIn } from '../../replay/values/template.js';
import type { Fingerprint } from '../index-file/call-checks.js';
import { findBlanks, type Place, toBlanks } from './blanks.js';
import type { ObservedCall } from './observed-calls.js';

type Fingerprinted = Pick<ObservedCall, 'values' | 'learnedBefore'>;

/** Hashes the files and variables of one call. It is made alike while recording and in replay, so the hashes are too. */
export class Fingerprinter {
  readonly #observed: Fingerprinted;
  readonly #format: number;
  readonly #own: string[];
  readonly #earlier: () => Iterable<Identity | undefined>;
  #known: Map<string, string> | undefined;
  #keptLabels: Set<string> | undefined;
  #learned: Needles<string> | undefined;

  /**
   * `calls` are the call itself, and those that are sure to be over by then, whatever order the others take. Only their
   * labels go into a hash with their numbers.
   */
  constructor(
    observed: Fingerprinted,
    format: number,
    calls?: { own: Identity; earlier(): Iterable<Identity | undefined> },
  ) {
    this.#observed = observed;
    this.#format = format;
    this.#own = labelsOf(calls?.own);
    this.#earlier = calls?.earlier ?? (() => []);
  }

  /** Adds a value to those from before the call, and those of its own folder and arguments. */
  know(label: string, value: string | undefined): void {
    // Format 4 has blanks for these, which replay can hold against the values that it knows.
    const isBlank = this.#format > 3 && (isLearnedKind(nameOf(label)) || isDate(value ?? ''));
    if (value && isNumbered(label) && !isBlank) this.#knownValues.set(value, label);
  }

  /** Forgets what `know` and `suspect` have added. */
  reset(): void {
    this.#known = undefined;
  }

  /** For a value that has no label yet, though it will have one of this kind. */
  suspect(name: string, value: string): void {
    if (!this.#knownValues.has(value)) this.know(numbered(name, 0), value);
  }

  /** The text as it is hashed, but for its blanks. */
  form(text: string): string {
    const plain = this.#anonymous(withLabels(text, this.#observed.values, this.#knownValues, this.#format));
    // Format 3 left all dates out of a text that held today's.
    return this.#format < 4 && currentDatesIn(plain).length > 0 ? withoutDates(plain) : plain;
  }

  /** For a recording. `stored` is an earlier fingerprint that the text fits, whose blanks it keeps. */
  describe(name: string, text: string, stored?: Fingerprint): Fingerprint & { rest: string } {
    const form = this.form(text);
    const kept = stored && findBlanks(form, stored.blanks ?? [], (rest) => shortDigest(name, rest) === stored.digest);
    const { rest, blanks } = toBlanks(form, kept ?? this.#placesThatVary(form));
    return { digest: shortDigest(name, rest), blanks, rest };
  }

  /** The values in the blanks of `stored`, by label. Undefined if the text is another. */
  match(name: string, text: string, { digest, blanks = [] }: Fingerprint): [string, string][] | undefined {
    for (const labelled of labelledForms(text, this.#observed.values, this.#knownValues, this.#format)) {
      const plain = this.#anonymous(labelled);
      // A date that was today's while recording may be a constant, and then is not today's any more.
      for (const form of this.#format > 3 ? [plain] : [plain, withoutDates(plain)]) {
        const places = findBlanks(form, blanks, (rest) => shortDigest(name, rest) === digest);
        const found = places?.map(({ label, start, end }): [string, string] => [label, form.slice(start, end)]);
        if (found) return found.filter(([label, value]) => isNumbered(label) && !/^\{\{[^{}\s]+\}\}$/.test(value));
      }
    }
    return undefined;
  }

  /** The hash that the text would have with these blanks, so that many texts can be looked up by it. */
  digestWith(text: string, blanks: Fingerprint['blanks'] = []): string | undefined {
    let digest: string | undefined;
    findBlanks(this.form(text), blanks, (rest) => {
      digest = shortDigest('', rest);
      return true;
    });
    return digest;
  }

  /** The dates that are current, and the values that an earlier recording had learned. */
  #placesThatVary(form: string): Place[] {
    const { values } = this.#observed;
    this.#learned ??= [...knownValues(values)].reduce((needles, [value, label]) => {
      const { name, owner } = parseLabel(label);
      const isDistinct = isLearnedKind(name) && value.length >= SHORTEST_DISTINCTIVE;
      return isDistinct ? needles.add(value, owner ? name : label) : needles;
    }, new Needles<string>());
    const learned = this.#learned.findIn(form).map(({ start, end, meaning }) => ({ start, end, label: meaning }));
    return leftmostLongest([...learned, ...currentDatesIn(form).map((span) => ({ ...span, label: '$MOMENT' }))]);
  }

  get #knownValues(): Map<string, string> {
    if (this.#known) return this.#known;
    const { values, learnedBefore } = this.#observed;
    this.#known = new Map();
    for (const [value, label] of knownValues(values, learnedBefore)) this.know(label, value);
    for (const label of this.#own) this.know(label, values.ledger.valueFor(label));
    return this.#known;
  }

  #anonymous(labelled: string): string {
    return anonymous(labelled, (label) => {
      if (this.#own.includes(label)) return true;
      this.#keptLabels ??= new Set([...this.#earlier()].flatMap(labelsOf));
      return this.#keptLabels.has(label);
    });
  }
}

function labelsOf(identity: Identity | undefined): string[] {
  return identity ? numberedLabelsIn([identity.cwd, ...argsOf(identity)].join(' ')) : [];
}
