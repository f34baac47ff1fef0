import { MAX_KEPT_INPUT_BYTES } from '../../base/model/limits.js';
import type { Cancel } from '../../base/platform/clock.js';
import { type Feed, PIPE_CAPACITY, type Source } from '../streams/ends.js';
import { giveBack } from '../streams/give-back.js';
import type { InputLog } from '../streams/input-log.js';
import { showWait, waitPatiently } from '../streams/patience.js';
import type { VirtualProcess } from './virtual-process.js';

/** A command that ignores its input stays so long for a slow writer, so that `calls` has the whole input. */
const LINGER_MILLISECONDS = { local: 100, remote: 1000 };

/** `waited` is set where the writer had not ended by then, and says how long it was given. */
export type AfterInput = (done: (waited?: string) => void) => void;

/** A call's stdin: logs what is taken, and can start over for the answer that takes the call after a miss. */
export class Input implements Source {
  readonly log: InputLog;
  readonly #source: Source;
  #again: Buffer | undefined;
  #reader = 0;

  constructor(source: Source, log: InputLog) {
    this.#source = source;
    this.log = log;
  }

  get feed(): Feed {
    return this.#source.feed;
  }

  get remote(): boolean {
    return this.#source.remote === true;
  }

  /** Whether another command may want what this one does not read. */
  get shared(): boolean {
    return this.#source.shared === true && !this.#source.hasOneReader;
  }

  get direct(): Source['direct'] {
    return this.log.size === 0 ? this.#source.direct : undefined;
  }

  get writes(): Source['writes'] {
    return this.#source.writes;
  }

  get kind(): Source['kind'] {
    return this.#source.kind;
  }

  get refuse(): Source['refuse'] {
    return this.#source.refuse?.bind(this.#source);
  }

  unbuffer(): void {
    this.#source.unbuffer?.();
  }

  /** For a file that the real tool reads by itself: logs what is left of it. */
  peek(limit: number): Buffer | undefined {
    const remainder = this.#source.peek?.(limit);
    if (remainder && remainder.length < limit) this.log.add(remainder);
    return remainder;
  }

  take(): Buffer | 'wait' | 'end' {
    const again = this.#again;
    this.#again = undefined;
    if (again) return again;
    const chunk = this.#source.take();
    if (typeof chunk !== 'string') this.log.add(chunk);
    return chunk;
  }

  whenReadable(resume: () => void): void {
    const reader = this.#reader;
    this.#source.whenReadable(() => reader === this.#reader && resume());
  }

  close(): void {
    this.#source.close();
  }

  rewind(): void {
    this.#reader++;
    this.#again = this.log.bytes();
  }

  /** Returns what was taken past the first `used` bytes to the other readers, and tells how many of those are lost. */
  leaveRest(used: number, done: (lost: number) => void): void {
    const taken = this.log.size > used && !this.log.overflowed && this.shared ? this.log.bytes() : undefined;
    if (taken) giveBack(this.#source, taken.subarray(used), done);
    else done(0);
  }

  /** Takes everything into the log, until the input ends or the log has more than `limit` bytes. */
  drain(done: () => void, limit: number = MAX_KEPT_INPUT_BYTES): void {
    let chunk = this.take();
    while (typeof chunk !== 'string' && this.log.size <= limit) chunk = this.take();
    if (chunk === 'wait') this.whenReadable(() => this.drain(done, limit));
    else done();
  }

  /** For a command that ends after reading so many bytes. A writer with more than a pipe holds gets EPIPE. */
  leaveUnread(read: number): void {
    if (this.#source.shared) return;
    this.drain(() => {}, read + PIPE_CAPACITY);
    if (this.log.size > read + PIPE_CAPACITY) this.#source.refuse?.();
  }

  /**
   * Logs input that the answer does not depend on. Returns the function that waits for the last of it, and says if
   * it gave up. For a command that `readsNothing`, the log stands for the pipe's buffer, and the writer of any more has to wait.
   */
  ignore(run: VirtualProcess, readsNothing = false): AfterInput {
    if (this.#source.shared) {
      const remainder = this.#source.peek?.(MAX_KEPT_INPUT_BYTES + 1);
      if (remainder) this.log.add(remainder);
      return (done) => done();
    }
    let drained = false;
    let whenDrained: (() => void) | undefined;
    const full = (): void => {
      drained = true;
      whenDrained?.();
    };
    if (readsNothing) this.unbuffer();
    this.drain(full, readsNothing ? PIPE_CAPACITY : MAX_KEPT_INPUT_BYTES);
    return (done) => {
      if (drained || this.feed === 'open') return done();
      const linger = LINGER_MILLISECONDS[this.remote ? 'remote' : 'local'];
      const cancel: Cancel = waitPatiently(run.loop, linger, () => leave(showWait(linger)));
      const leave = (waited?: string): void => {
        cancel();
        whenDrained = undefined;
        run.proceed(() => done(waited));
      };
      whenDrained = leave;
      run.defer(cancel);
    };
  }
}
