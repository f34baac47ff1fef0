/** Up to this many, searching for each by itself is quicker than one pass for all. */
const FEW = 16;
const HEAD_LENGTH = 4;

/** Finds any number of texts in time that does not grow with their number. All text has one character for each byte. */
export class Needles<Meaning> {
  longest = 0;
  readonly #meanings = new Map<string, Meaning>();
  readonly #few: string[] = [];
  /** For the rest: under a hash of their first characters, the lengths that they have. */
  #lengths: (Set<number> | undefined)[] | undefined;

  /** A needle that is there already takes the new meaning. */
  add(needle: string, meaning: Meaning): this {
    const isNew = !this.#meanings.has(needle);
    this.#meanings.set(needle, meaning);
    if (!isNew || needle === '') return this;
    this.longest = Math.max(this.longest, needle.length);
    if (this.#few.length < FEW || needle.length < HEAD_LENGTH) this.#few.push(needle);
    else {
      this.#lengths ??= new Array(0x1000);
      const hash = hashAt(needle, 0);
      this.#lengths[hash] = (this.#lengths[hash] ?? new Set<number>()).add(needle.length);
    }
    return this;
  }

  /** Every occurrence, overlapping ones too, in no order. */
  findIn(text: string, from = 0): { start: number; end: number; meaning: Meaning }[] {
    const found: ReturnType<Needles<Meaning>['findIn']> = [];
    const check = (start: number, needle: string): void => {
      const meaning = this.#meanings.get(needle);
      if (meaning !== undefined) found.push({ start, end: start + needle.length, meaning });
    };
    for (const needle of this.#few)
      for (let at = text.indexOf(needle, from); at !== -1; at = text.indexOf(needle, at + 1)) check(at, needle);
    const table = this.#lengths;
    for (let at = from; table && at + HEAD_LENGTH <= text.length; at++) {
      const lengths = table[hashAt(text, at)];
      if (lengths) for (const length of lengths) check(at, text.slice(at, at + length));
    }
    return found;
  }
}

function hashAt(text: string, at: number): number {
  let head = 0;
  for (let offset = 0; offset < HEAD_LENGTH; offset++) head = (head << 8) | text.charCodeAt(at + offset);
  return Math.imul(head, 0x9e3779b1) >>> 20;
}
