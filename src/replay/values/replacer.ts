import type { Filter } from '../../base/model/response.js';
import { applySpans, leftmostLongest, type PossibleSpan, settle } from './spans.js';

export interface Search {
  /** No span is longer. */
  longest: number;
  /** The byte that every span starts with, if there is one. */
  lead?: number | undefined;
  /** `text` has one character for each byte. */
  find(text: string): PossibleSpan[];
}

const EMPTY = Buffer.alloc(0);

/** Replaces what a search finds in a stream, leftmost and longest first, with the same result however it is chunked. */
export class Replacer implements Filter {
  readonly #search: Search;
  #held: Buffer = EMPTY;

  constructor(search: Search) {
    this.#search = search;
  }

  push(chunk: Buffer): Buffer {
    const { lead, longest } = this.#search;
    if (this.#held.length === 0 && lead !== undefined && !chunk.includes(lead)) return chunk;
    const bytes = Buffer.concat([this.#held, chunk]);
    return this.#replace(bytes, bytes.length - (longest - 1));
  }

  flush(): Buffer {
    return this.#held.length > 0 ? this.#replace(this.#held, this.#held.length) : EMPTY;
  }

  /** From `undecided` on, the longest span could still be completed by the next chunk. */
  #replace(bytes: Buffer, undecided: number): Buffer {
    const spans = settle(leftmostLongest(this.#search.find(bytes.toString('latin1'))), undecided);
    const until = Math.max(0, undecided, spans.at(-1)?.end ?? 0);
    this.#held = bytes.subarray(until);
    return applySpans(bytes, spans, 0, until);
  }
}

export function filterWhole(filter: Filter, bytes: Buffer): Buffer {
  return Buffer.concat([filter.push(bytes), filter.flush()]);
}
