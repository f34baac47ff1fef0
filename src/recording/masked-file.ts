import type { Placeholders } from '../matching/placeholders.js';
import type { Replacer } from '../matching/replacer.js';
import { holdsTimestamp, TIMESTAMP_MARGIN } from '../model/timestamps.js';
import { fs } from '../platform/builtins.js';
import { writeAll } from '../platform/files.js';

/** A file that is written as bytes arrive, with placeholders in place of their values from the first byte. */
export class MaskedFile {
  readonly masker: Replacer | undefined;
  size = 0;
  holdsTimestamp = false;
  readonly #observe: ((stored: Buffer) => void) | undefined;
  #descriptor: number | undefined;
  #tail: Buffer = Buffer.alloc(0);

  constructor(path: string, placeholders: Placeholders, observe?: (stored: Buffer) => void) {
    this.#descriptor = fs.openSync(path, 'wx');
    this.#observe = observe;
    if (!placeholders.isEmpty) this.masker = placeholders.masker();
  }

  write(chunk: Buffer): void {
    this.#store(this.masker ? this.masker.push(chunk) : chunk);
  }

  /** Reports the offset in the file at which the bytes written so far end. */
  mark(resolve: (offset: number) => void): void {
    if (this.masker) this.masker.mark(resolve);
    else resolve(this.size);
  }

  finish(): void {
    if (this.masker) this.#store(this.masker.flush());
    this.close();
  }

  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }

  #store(bytes: Buffer): void {
    writeAll(this.#descriptor as number, bytes);
    this.size += bytes.length;
    this.#observe?.(bytes);
    if (this.holdsTimestamp) return;
    const seam = Buffer.concat([this.#tail, bytes.subarray(0, TIMESTAMP_MARGIN)]);
    this.holdsTimestamp = holdsTimestamp(seam) || holdsTimestamp(bytes);
    this.#tail = Buffer.from((bytes.length < TIMESTAMP_MARGIN ? seam : bytes).subarray(-TIMESTAMP_MARGIN));
  }
}
