import { printable, singleQuoted } from '../../model/display.js';
import type { Ledger } from './ledger.js';
import { filterWhole, Replacer, type Rule } from './replacer.js';
import { BRACES, nameOf, TOKEN, token } from './template.js';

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

/** The option `placeholders`: values that are given, and patterns that find theirs. */
export class Placeholders {
  readonly fixed = new Map<string, string>();
  readonly patterns = new Map<string, Pattern>();
  readonly #masking: Rule[];

  constructor(values: Record<string, string | RegExp> = {}) {
    for (const [name, value] of Object.entries(values).sort(([left], [right]) => (left < right ? -1 : 1))) {
      if (typeof value === 'string') this.fixed.set(name, value);
      else this.patterns.set(name, { all: withFlag(value, 'g'), sticky: withFlag(value, 'y') });
    }
    const tokens = this.fixed.size === 0 ? [] : [BRACES, ...[...this.fixed.keys()].map(token)];
    this.#masking = [
      ...[...this.fixed].map(([name, value]) => rule(value, token(name))),
      ...tokens.map((lookalike) => rule(lookalike, BRACES + lookalike.slice(2))),
    ];
  }

  get isEmpty(): boolean {
    return this.fixed.size + this.patterns.size === 0;
  }

  /** For the given values only. That is enough to find most entries by their key. */
  masker(): Replacer {
    return new Replacer(this.#masking);
  }

  mask(text: string): string {
    return this.fixed.size === 0 ? text : filterWhole(this.masker(), Buffer.from(text)).toString();
  }

  /** Text for a message: without any value, however it is quoted. */
  hide(text: string, ledger?: Ledger): string {
    if (this.isEmpty) return text;
    const learned = (ledger?.learned ?? []).filter(({ label, value }) => !label.startsWith('$') && value.length >= 6);
    const values = [...this.fixed, ...learned.map(({ label, value }) => [nameOf(label), value] as const)];
    const rules = values.flatMap(([name, value]) => spellingsOf(value).map((form) => rule(form, token(name))));
    // Tokens map to themselves, so that a short value is not found again inside its own name.
    rules.push(...[...this.fixed.keys()].map((name) => rule(token(name), token(name))));
    let hidden = filterWhole(new Replacer(rules), Buffer.from(text)).toString();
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

function rule(from: string, to: string): Rule {
  return { from: Buffer.from(from), to: Buffer.from(to) };
}
