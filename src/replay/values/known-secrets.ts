import { asBytes } from './bytes-as-text.js';
import { escapedForms } from './encodings.js';
import { Needles } from './needles.js';
import type { Place } from './spans.js';

export interface Secret {
  /** The placeholder's name, or the kind of credential. */
  name: string;
  value: string;
  /** Set once it has one. */
  label?: string | undefined;
}

/** A place where a secret is. */
export interface Sighting extends Place {
  secret: Secret;
  /** Set where the text holds it in an escaped form. */
  encoding?: string | undefined;
  /** Whether its pattern would find another value at this place. */
  fits?(other: string): boolean;
}

const LONGEST_CLUE = 12;

/** Finds secrets whose values are known, as they are and encoded. All text has one character for each byte. */
export class KnownSecrets {
  readonly #plain = new Needles<Pick<Sighting, 'secret' | 'encoding'>>();
  /** Pieces of a secret's base64, with how many digits come before each. */
  readonly #clues = new Needles<Set<number>>();
  readonly #offsets = new Map<string, Set<number>>();

  get longest(): number {
    return this.#plain.longest;
  }

  add(secret: Secret): this {
    const bytes = asBytes(secret.value);
    for (const [form, encoding] of escapedForms(secret.value)) this.#plain.add(asBytes(form), { secret, encoding });
    this.#plain.add(bytes, { secret });
    // Its digits depend on where in a group of three bytes it starts. A line break can spoil only one of two pieces.
    for (const shift of [0, 1, 2]) {
      const first = Math.ceil((shift * 4) / 3);
      const length = Math.min(LONGEST_CLUE, (Math.floor(((shift + bytes.length) * 4) / 3) - first) >> 1);
      const digits = Buffer.from('\0'.repeat(shift) + bytes.slice(0, 2 * LONGEST_CLUE), 'latin1').toString('base64');
      for (const offset of [first, first + length]) {
        const clue = digits.slice(offset, offset + length);
        this.#addClue(clue, offset);
        if (/[+/]/.test(clue)) this.#addClue(clue.replaceAll('+', '-').replaceAll('/', '_'), offset);
      }
    }
    return this;
  }

  findIn(text: string, from = 0): Sighting[] {
    return this.#plain.findIn(text, from).map(({ start, end, meaning }) => ({ start, end, ...meaning }));
  }

  /** Where a secret may start inside base64: at the group of four digits that holds its first byte. */
  guessBase64In(text: string): number[] {
    return this.#clues
      .findIn(text)
      .flatMap(({ start, meaning }) => [...meaning].map((offset) => stepBack(text, start, offset)));
  }

  #addClue(clue: string, offset: number): void {
    const offsets = (this.#offsets.get(clue) ?? new Set<number>()).add(offset);
    this.#offsets.set(clue, offsets);
    this.#clues.add(clue, offsets);
  }
}

/** The position so many digits earlier, not counting line breaks. */
function stepBack(text: string, position: number, digits: number): number {
  let at = position;
  for (let left = digits; left > 0 && at >= 0; ) if (!'\r\n'.includes(text[--at] ?? ' ')) left--;
  return at;
}
