import type { Filter } from '../../model/response.js';

export interface Rule {
  from: Buffer;
  /** Read only on a match. */
  readonly to: Buffer;
}

const EMPTY = Buffer.alloc(0);

/** Replaces byte strings in a stream, leftmost and longest first, with the same result however it is chunked. */
export class Replacer implements Filter {
  readonly #rules: Rule[];
  readonly #firstBytes: number[];
  #held: Buffer = EMPTY;

  constructor(rules: readonly Rule[]) {
    this.#rules = [...rules].sort((left, right) => right.from.length - left.from.length);
    this.#firstBytes = [...new Set(rules.map(({ from }) => from[0] as number))];
  }

  push(chunk: Buffer): Buffer {
    if (this.#held.length === 0 && !this.#firstBytes.some((byte) => chunk.includes(byte))) return chunk;
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    return this.#replace(bytes, bytes.length - Math.max(0, (this.#rules[0]?.from.length ?? 0) - 1));
  }

  flush(): Buffer {
    return this.#replace(this.#held, this.#held.length);
  }

  /** From `undecided` on, the longest rule could still be completed by the next chunk. */
  #replace(bytes: Buffer, undecided: number): Buffer {
    const pieces: Buffer[] = [];
    const matches = this.#rules.map((rule) => ({ rule, at: bytes.indexOf(rule.from) }));
    let position = 0;
    const keepUntil = (end: number): void => {
      if (end <= position) return;
      pieces.push(bytes.subarray(position, end));
      position = end;
    };
    for (;;) {
      let first: (typeof matches)[number] | undefined;
      for (const match of matches) {
        if (match.at !== -1 && match.at < position) match.at = bytes.indexOf(match.rule.from, position);
        if (match.at !== -1 && match.at < (first?.at ?? undecided)) first = match;
      }
      if (!first) break;
      keepUntil(first.at);
      pieces.push(first.rule.to);
      position += first.rule.from.length;
    }
    keepUntil(undecided);
    this.#held = position < bytes.length ? Buffer.from(bytes.subarray(position)) : EMPTY;
    return Buffer.concat(pieces);
  }
}

export function filterWhole(filter: Filter, bytes: Buffer): Buffer {
  return Buffer.concat([filter.push(bytes), filter.flush()]);
}
