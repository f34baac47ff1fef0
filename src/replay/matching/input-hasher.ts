import { builtin } from '../../base/platform/builtins.js';
import type { Placeholders } from '../values/placeholders.js';
import { Replacer } from '../values/replacer.js';

/** Hashes input as it arrives, both as it is and as it would be stored. */
export class InputHasher {
  readonly #raw = builtin('crypto').createHash('md5');
  readonly #masked;

  constructor(placeholders: Placeholders) {
    if (placeholders.fixed.size > 0)
      this.#masked = { hash: builtin('crypto').createHash('md5'), masker: new Replacer(placeholders.givenValues) };
  }

  add(chunk: Buffer): this {
    this.#raw.update(chunk);
    this.#masked?.hash.update(this.#masked.masker.push(chunk));
    return this;
  }

  finish(): { raw: string; masked: string } {
    const raw = this.#raw.digest('hex');
    return { raw, masked: this.#masked?.hash.update(this.#masked.masker.flush()).digest('hex') ?? raw };
  }
}
