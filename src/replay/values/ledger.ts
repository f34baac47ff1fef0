import { numbered, parseLabel } from './label.js';

export interface LearnedValue {
  label: string;
  value: string;
  /** The letters and digits that are joined to a generated name, by which it is found again in other text. */
  before: string;
  after: string;
}

/** A value that a label could have at some place in today's text. See `Bindings` for the last two. */
export type Option = { value: string; isKnown?: boolean; relaxed?: boolean; byLook?: boolean };

/** The values that one history of calls has shown, each under its label. */
export class Ledger {
  /** Oldest first. */
  readonly learned: LearnedValue[] = [];
  readonly #values = new Map<string, string>();
  readonly #labels = new Map<string, LearnedValue>();
  readonly #counts = new Map<string, number>();

  valueFor(label: string): string | undefined {
    return this.#values.get(label);
  }

  labelFor(name: string, value: string): string | undefined {
    const label = this.#labels.get(`${parseLabel(name).kind}\0${value}`)?.label;
    return label !== undefined && this.#values.get(label) === value ? label : undefined;
  }

  /** For a recording: gives the value a label, unless it has one. */
  learn(name: string, value: string, before = '', after = ''): LearnedValue {
    if (this.labelFor(name, value))
      return Object.assign(this.#labels.get(`${parseLabel(name).kind}\0${value}`) as LearnedValue, { before, after });
    let count = this.#counts.get(parseLabel(name).kind) ?? 1;
    while (this.#values.has(numbered(name, count))) count++;
    this.#counts.set(parseLabel(name).kind, count + 1);
    return this.bind(numbered(name, count), value, before, after);
  }

  /** For a replay: says what a stored label is today. */
  bind(label: string, value: string, before = '', after = ''): LearnedValue {
    const learned = { label, value, before, after };
    if (this.#values.get(label) === value) return learned;
    this.#values.set(label, value);
    this.#labels.set(`${parseLabel(label).kind}\0${value}`, learned);
    this.learned.push(learned);
    return learned;
  }

  /** Gives each of two labels the other's value, or none if that has none. */
  exchange(one: string, other: string): void {
    const moved = this.learned.filter(({ label }) => label === one || label === other);
    for (const label of [one, other]) this.#values.delete(label);
    for (const learned of moved) {
      learned.label = learned.label === one ? other : one;
      this.#values.set(learned.label, learned.value);
    }
  }

  copy(): Ledger {
    const copy = new Ledger();
    for (const { label, value, before, after } of this.learned) copy.bind(label, value, before, after);
    return copy;
  }
}
