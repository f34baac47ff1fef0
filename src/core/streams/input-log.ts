import { failure } from '../../base/model/errors.js';
import { inMebibytes, MAX_KEPT_INPUT_BYTES } from '../../base/model/limits.js';

/** The input that a call received, up to the limit. */
export class InputLog {
  size = 0;
  #chunks: Buffer[] = [];

  get overflowed(): boolean {
    return this.size > MAX_KEPT_INPUT_BYTES;
  }

  add(chunk: Buffer): void {
    this.size += chunk.length;
    if (this.overflowed) this.#chunks = [];
    else this.#chunks.push(chunk);
  }

  bytes(): Buffer | undefined {
    if (this.overflowed) {
      const limit = inMebibytes(MAX_KEPT_INPUT_BYTES);
      throw failure('LIMIT', `this call received more than ${limit} of stdin, which is more than is kept in memory.`);
    }
    if (this.#chunks.length > 1) this.#chunks = [Buffer.concat(this.#chunks)];
    return this.size === 0 ? undefined : this.#chunks[0];
  }
}

/** Stands where the caller writes to a child's stdin, and so also sees what the command never takes. */
export class CallersWrites {
  readonly log = new InputLog();
  /** Hears of the next write. */
  onNext: (() => void) | undefined;

  add(chunk: Buffer): void {
    if (chunk.length === 0) return;
    const { onNext } = this;
    this.onNext = undefined;
    this.log.add(chunk);
    onNext?.();
  }
}
