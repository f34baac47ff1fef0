import { LONGEST_VALUE, MEBIBYTE } from '../../base/model/limits.js';
import { fs } from '../../base/platform/builtins.js';
import { withDescriptor, writeAll } from '../../base/platform/files.js';
import { isBinary } from '../../replay/values/bytes-as-text.js';
import type { CallMasker, Role } from '../../replay/values/call-masker.js';
import { applySpans } from '../../replay/values/spans.js';
import { holdsTimestamp } from '../../replay/values/timestamps.js';
import type { Content } from '../write/content.js';

const BLOCK_BYTES = MEBIBYTE;
/** What marks a value as secret, such as the `kind` of a manifest, may stand well before it. */
const CONTEXT_BYTES = LONGEST_VALUE;

export interface Spooled {
  content: Content;
  holdsTimestamp: boolean;
  /** Where an offset in the real bytes lands in the stored ones. Inside a value, that is its label's end. */
  offsetOf(real: number): number;
}

interface Shift {
  start: number;
  end: number;
  storedEnd: number;
}

/**
 * Collects one stream in stored form. It is masked in blocks of a fixed size, so that the result does not depend on
 * how the bytes arrived, and no byte reaches the disk unmasked.
 */
export class Spool {
  /** Of the real bytes. */
  size = 0;
  readonly #masker: Pick<CallMasker, 'spans' | 'longestValue'>;
  readonly #role: Role;
  readonly #newFile: () => string;
  readonly #shifts: Shift[] = [];
  #held: Buffer[] = [];
  #context: Buffer = Buffer.alloc(0);
  #spilled = { real: 0, stored: 0 };
  #file: string | undefined;
  #isBinary = false;
  #holdsTimestamp = false;

  constructor(masker: Pick<CallMasker, 'spans' | 'longestValue'>, role: Role, newFile: () => string) {
    this.#masker = masker;
    this.#role = role;
    this.#newFile = newFile;
  }

  write(chunk: Buffer): void {
    // A copy, since whoever gets the chunk next may change it.
    this.#held.push(Buffer.from(chunk));
    this.size += chunk.length;
    const window = BLOCK_BYTES + this.#masker.longestValue;
    if (this.size - this.#spilled.real < window) return;
    let held = Buffer.concat(this.#held);
    while (held.length >= window) {
      const { stored, shifts, length } = this.#mask(held.subarray(0, window), BLOCK_BYTES);
      this.#file ??= this.#newFile();
      withDescriptor(fs.openSync(this.#file, 'a'), (descriptor) => writeAll(descriptor, stored));
      for (const shift of shifts) this.#shifts.push(shift);
      this.#spilled = { real: this.#spilled.real + length, stored: this.#spilled.stored + stored.length };
      this.#context = Buffer.from(held.subarray(length - CONTEXT_BYTES, length));
      held = held.subarray(length);
    }
    this.#held = [held];
  }

  /** All that has been written so far. More may follow. */
  read(): Spooled {
    const held = Buffer.concat(this.#held);
    const { stored, shifts } = this.#mask(held, held.length);
    const all = [...this.#shifts, ...shifts];
    const offsetOf = (real: number): number => {
      let [low, high] = [0, all.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if ((all[middle] as Shift).start < real) low = middle + 1;
        else high = middle;
      }
      const shift = all[low - 1];
      return shift ? shift.storedEnd + Math.max(0, real - shift.end) : real;
    };
    const content = { size: this.#spilled.stored + stored.length, file: this.#file, tail: stored };
    return { content, holdsTimestamp: this.#holdsTimestamp, offsetOf };
  }

  /** Masks the first `wanted` bytes, and any value that runs on from them. */
  #mask(held: Buffer, wanted: number): { stored: Buffer; shifts: Shift[]; length: number } {
    const from = this.#context.length;
    const bytes = from > 0 ? Buffer.concat([this.#context, held]) : held;
    const isWhole = from === 0 && wanted === held.length;
    let isText: boolean | undefined;
    const check = (): boolean => {
      isText ??= !this.#isBinary && !isBinary(bytes, isWhole);
      return isText;
    };
    // If the first block is binary, so is the whole stream: text inside an archive must not change its length either.
    if (from === 0 && !isWhole) this.#isBinary = !check();
    const spans = this.#masker.spans({ bytes, from, until: from + wanted, isText: check }, this.#role);
    const until = Math.max(from + wanted, spans.at(-1)?.end ?? 0);
    let growth = this.#spilled.stored - this.#spilled.real;
    const shifts = spans.map(({ start, end, text }) => {
      growth += Buffer.byteLength(text) - (end - start);
      const real = { start: this.#spilled.real + start - from, end: this.#spilled.real + end - from };
      return { ...real, storedEnd: real.end + growth };
    });
    this.#holdsTimestamp ||= !this.#isBinary && holdsTimestamp(bytes);
    return { stored: applySpans(bytes, spans, from, until), shifts, length: until - from };
  }
}
