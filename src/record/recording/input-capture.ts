import type { Hash } from 'node:crypto';
import { MEBIBYTE } from '../../base/model/limits.js';
import { builtin } from '../../base/platform/builtins.js';
import { InputLog } from '../../core/streams/input-log.js';
import { type Normalize, type Normalized, normalized } from '../../replay/matching/normalize.js';
import type { CallMasker } from '../../replay/values/call-masker.js';
import { Spool, type Spooled } from './spool.js';

/** Carries an error of the user's own normalize(), which must reach them as it is. */
export class NormalizeError extends Error {}

/** The stdin of one real run. */
export class InputCapture {
  size = 0;
  readonly #newSpool: () => Spool;
  readonly #normalize: Normalize | undefined;
  /** For normalize(), which needs the input as it came. */
  readonly #log = new InputLog();
  #spool: Spool | undefined;
  #hash: Hash | undefined;
  #learned = 0;

  constructor(masker: CallMasker, newFile: () => string, normalize: Normalize | undefined) {
    this.#newSpool = () => new Spool(masker, 'call', newFile);
    this.#normalize = normalize;
  }

  get literalHash(): string | undefined {
    return this.#hash?.copy().digest('hex');
  }

  write(chunk: Buffer): void {
    this.size += chunk.length;
    this.#hash = (this.#hash ?? builtin('crypto').createHash('md5')).update(chunk);
    if (this.#normalize) return this.#log.add(chunk);
    this.#spool ??= this.#newSpool();
    this.#spool.write(chunk);
  }

  /** Learns the values in the input so far. Input over 1 MiB needs no help, as the spool learns from each block it writes. */
  learn(): void {
    if (this.#learned < this.size && this.size <= MEBIBYTE) this.#spool?.read();
    this.#learned = this.size;
  }

  /** `turnEnds` is for a session, whose turns are normalized one by one. A run that `isCutOff` may lack its input. */
  read(
    args: string[],
    turnEnds: number[] | undefined,
    isCutOff: boolean,
  ): { args: string[]; stdin: Spooled | undefined } {
    if (!this.#normalize) return { args, stdin: this.#spool?.read() };
    const whole = this.#log.bytes();
    const apply = (input: Buffer | undefined): Normalized => {
      try {
        return normalized(this.#normalize, args, input);
      } catch (cause) {
        if (isCutOff) return { args, input };
        throw new NormalizeError('normalize() failed', { cause });
      }
    };
    const ends = whole ? (turnEnds ?? [whole.length]) : [];
    const turns = ends.map((end, position) => apply(whole?.subarray(ends[position - 1] ?? 0, end)));
    const spool = this.#newSpool();
    const moved = new Map(
      turns.map(({ input }, position) => {
        if (input) spool.write(input);
        return [ends[position], spool.size];
      }),
    );
    const stdin = spool.read();
    const offsetOf = (real: number): number => stdin.offsetOf(moved.get(real) ?? spool.size);
    return { args: (turns[0] ?? apply(undefined)).args, stdin: spool.size > 0 ? { ...stdin, offsetOf } : undefined };
  }
}
