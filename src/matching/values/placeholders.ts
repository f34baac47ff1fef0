import { printable, singleQuoted } from '../../model/display.js';
import { asBytes } from './bytes-as-text.js';
import type { Ledger } from './ledger.js';
import { Needles } from './needles.js';
import type { Search } from './replacer.js';
import { type PossibleSpan, replaceIn } from './spans.js';
import { BRACES, isAutomatic, nameOf, TOKEN, token } from './template.js';

export interface Pattern {
  /** Finds every value. */
  all: RegExp;
  /** Finds one at a given place. */
  sticky: RegExp;
}

export function matchAt({ sticky }: Pattern, text: string, position: number): string | undefined {
  sticky.lastIndex = position;
  return sticky.exec(text)?.[0] || undefined;
}

/** Says what is written in place of a value. It is asked only for the values that end up being replaced. */
export interface Labeller {
  given(name: string): string;
  /** Text that is no label, and would read as one. */
  lookalike(text: string): string;
}

const AS_STORED: Labeller = { given: token, lookalike: (text) => BRACES + text.slice(2) };
const LONGEST_LABEL = 256;
/** A shorter value occurs by chance, so only its pattern may find it. */
export const SHORTEST_DISTINCTIVE = 6;

/**
 * The option `placeholders`: values that are given, and patterns that find theirs. Recordings, keys for look-up and
 * messages are all masked by the searches here.
 */
export class Placeholders {
  readonly fixed = new Map<string, string>();
  readonly patterns = new Map<string, Pattern>();
  #needles: Needles<string> | undefined;

  constructor(values: Record<string, string | RegExp> = {}) {
    for (const [name, value] of Object.entries(values).sort(([left], [right]) => (left < right ? -1 : 1))) {
      if (typeof value === 'string') this.fixed.set(name, value);
      else this.patterns.set(name, { all: withFlag(value, 'g'), sticky: withFlag(value, 'y') });
    }
  }

  get isEmpty(): boolean {
    return this.fixed.size + this.patterns.size === 0;
  }

  get #given(): Needles<string> {
    // In reverse, so that of two names for one value the first stays.
    this.#needles ??= [...this.fixed].reduceRight(
      (all, [name, value]) => all.add(asBytes(value), name),
      new Needles<string>(),
    );
    return this.#needles;
  }

  /** The given values alone, in stored form. That is enough to find most entries by their key. */
  get givenValues(): Search {
    return { longest: Math.max(LONGEST_LABEL, this.#given.longest), find: (text) => this.findGiven(text, 0) };
  }

  /** The given values, and text that would read as a label. `text` has one character for each byte. */
  findGiven(text: string, from: number, { given, lookalike }: Labeller = AS_STORED): PossibleSpan[] {
    const found = this.#given
      .findIn(text, from)
      .map(({ start, end, meaning }) => ({ start, end, text: () => given(meaning) }));
    for (const { 0: whole, 1: label = '', index: start } of text.includes('{{') ? text.matchAll(TOKEN) : []) {
      if (start >= from && (label === '!' || isAutomatic(label) || this.fixed.has(label)))
        found.push({ start, end: start + whole.length, text: () => lookalike(whole) });
    }
    return found;
  }

  mask(text: string): string {
    return this.fixed.size === 0 ? text : replaceIn(text, (bytes) => this.findGiven(bytes, 0));
  }

  /** Text for a message: without any value, however it is quoted. Labels stay, even if a value is part of one. */
  hide(text: string, ledger?: Ledger): string {
    if (this.isEmpty) return text;
    const quoted = new Needles<string>();
    const learned = (ledger?.learned ?? []).filter(
      ({ label, value }) => !label.startsWith('$') && value.length >= SHORTEST_DISTINCTIVE,
    );
    for (const [name, value] of [...learned.map(({ label, value }) => [nameOf(label), value] as const), ...this.fixed])
      for (const form of spellingsOf(value)) quoted.add(asBytes(form), name);
    let hidden = replaceIn(text, (bytes) => [
      ...this.findGiven(bytes, 0, { given: token, lookalike: (label) => label }),
      ...quoted.findIn(bytes).map(({ start, end, meaning }) => ({ start, end, text: () => token(meaning) })),
    ]);
    for (const [name, { all }] of this.patterns) {
      const pieces = hidden.split(TOKEN);
      hidden = pieces
        .map((piece, at) => (at % 2 === 1 ? token(piece) : piece.replace(all, (value) => value && token(name))))
        .join('');
    }
    return hidden;
  }

  /** The last guard for messages: paths and system errors can hold a value too. */
  hideIn(error: Error, ledger?: Ledger): Error {
    if (this.isEmpty) return error;
    const hide = (text: unknown): string => this.hide(String(text), ledger);
    error.message = hide(error.message);
    error.stack = hide(error.stack);
    // exec and execFile put the command line on the error afterwards.
    const keep = (value: string) => Object.defineProperty(error, 'cmd', { value, enumerable: true, writable: true });
    const next = Object.getOwnPropertyDescriptor(error, 'cmd')?.set ?? keep;
    return Object.defineProperty(error, 'cmd', { configurable: true, set: (line) => next(hide(line)) });
  }
}

/** The ways in which a message may quote a value. */
function spellingsOf(value: string): string[] {
  const quoted = [
    JSON.stringify(value).slice(1, -1),
    value.replace(/['\\]/g, '\\$&'),
    singleQuoted(value).slice(1, -1),
  ];
  return [value, ...[value, ...quoted].map(printable)];
}

function withFlag({ source, flags }: RegExp, flag: 'g' | 'y'): RegExp {
  return new RegExp(source, flags.replace(/[gy]/g, '') + flag);
}
