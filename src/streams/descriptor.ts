import type { Stats } from 'node:fs';
import { builtin, fs, fsConstants, realProcess } from '../platform/builtins.js';
import type { Cancel } from '../platform/clock.js';
import { attempt, CHUNK_BYTES, errorCode, fileIdentity, readRange, withDescriptor } from '../platform/files.js';
import type { EndKind, Feed, Sink, Source, WriteResult } from './ends.js';
import type { Loop } from './loop.js';

const LONGEST_POLL_MILLISECONDS = 8;

/**
 * A descriptor that the caller lent. A real child would get a duplicate, and Node has no dup, so we reopen it.
 * The original is used while it lasts, because the caller shares its position.
 */
class LentDescriptor {
  protected readonly stats: Stats;
  protected closed = false;
  readonly #original: number;
  readonly #loop: Loop;
  readonly #release: (() => void) | undefined;
  #copy: number | undefined;
  #originalIsGone = false;
  #position: number | undefined;
  #pollDelay = 1;
  #cancelPoll: Cancel | undefined;

  constructor(descriptor: number, access: 'read' | 'write', loop: Loop, release?: () => void) {
    this.#original = descriptor;
    this.#loop = loop;
    this.#release = release;
    this.stats = fs.fstatSync(descriptor);
    // The standard descriptors stay open, and so does any other during a sync call; but a read must not block.
    const mayClose = descriptor > 2 && !loop.blocking && !release;
    if (
      process.platform === 'win32' ||
      this.stats.isSocket() ||
      !(mayClose || (access === 'read' && !this.stats.isFile()))
    )
      return;
    const { position, appends } = describe(descriptor);
    const { O_RDONLY, O_WRONLY, O_APPEND, O_NONBLOCK, O_NOCTTY } = fsConstants;
    const mode = access === 'read' ? O_RDONLY : O_WRONLY | (appends ? O_APPEND : 0);
    this.#copy = attempt(() => fs.openSync(`/dev/fd/${descriptor}`, mode | O_NONBLOCK | O_NOCTTY));
    if (this.stats.isFile() && !appends) this.#position = position;
  }

  get direct(): number | undefined {
    // A closed number is soon given to another file.
    this.#originalIsGone ||= attempt(() => fileIdentity(fs.fstatSync(this.#original))) !== this.identity;
    return this.#originalIsGone ? undefined : this.#original;
  }

  get kind(): EndKind | undefined {
    return this.stats.isSocket() ? undefined : this.stats.isFIFO() ? 'pipe' : 'file';
  }

  get identity(): string {
    return fileIdentity(this.stats);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.#cancelPoll?.();
    if (this.#copy !== undefined) fs.closeSync(this.#copy);
    this.#release?.();
  }

  protected get hasCopy(): boolean {
    return this.#copy !== undefined;
  }

  protected transfer(move: (descriptor: number, position: number | null) => number): number {
    const count = this.#move(move);
    if (this.#position !== undefined) this.#position += count;
    this.#pollDelay = 1;
    return count;
  }

  protected poll(task: () => void): void {
    if (this.closed) return;
    this.#cancelPoll = this.#loop.after(this.#pollDelay, task);
    this.#pollDelay = Math.min(this.#pollDelay * 2, LONGEST_POLL_MILLISECONDS);
  }

  protected remainder(limit: number): Buffer | undefined {
    const start = this.#position ?? describe(this.#original).position;
    if (!this.stats.isFile() || start === undefined || start > this.stats.size) return undefined;
    return attempt(() => readRange(this.#copy ?? this.#original, start, Math.min(this.stats.size, start + limit)));
  }

  #move(move: (descriptor: number, position: number | null) => number): number {
    if (this.#copy !== undefined && !this.stats.isFile()) return move(this.#copy, null);
    const count = this.direct === undefined ? undefined : this.#moveOriginal(move);
    if (count !== undefined) return count;
    if (this.#copy === undefined) throw Object.assign(new Error('the descriptor was closed'), { code: 'EPIPE' });
    return move(this.#copy, this.#position ?? null);
  }

  #moveOriginal(move: (descriptor: number, position: null) => number): number | undefined {
    try {
      return move(this.#original, null);
    } catch (error) {
      // The same file, opened again for the other direction.
      if (errorCode(error) === 'EBADF' && this.#copy !== undefined) return undefined;
      throw error;
    }
  }
}

export class DescriptorSink extends LentDescriptor implements Sink {
  #unwritten: Buffer | undefined;

  constructor(descriptor: number, loop: Loop, release?: () => void) {
    super(descriptor, 'write', loop, release);
  }

  write(chunk: Buffer): WriteResult {
    if (this.closed) return 'broken';
    this.#unwritten = this.#unwritten ? Buffer.concat([this.#unwritten, chunk]) : chunk;
    return this.#flush();
  }

  whenWritable(resume: (result: 'ready' | 'broken') => void): void {
    this.poll(() => {
      const result = attempt(() => this.#flush()) ?? 'broken';
      if (result === 'full') this.whenWritable(resume);
      else resume(result);
    });
  }

  #flush(): WriteResult {
    try {
      while (this.#unwritten) {
        const bytes = this.#unwritten;
        const count = this.transfer((descriptor, at) => fs.writeSync(descriptor, bytes, 0, bytes.length, at));
        this.#unwritten = count < bytes.length ? bytes.subarray(count) : undefined;
      }
      return 'ready';
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') return 'full';
      this.#unwritten = undefined;
      if (errorCode(error) === 'EPIPE' || errorCode(error) === 'ECONNRESET') return 'broken';
      throw error;
    }
  }
}

export class DescriptorSource extends LentDescriptor implements Source {
  readonly feed: Feed;
  readonly shared: boolean;
  readonly remote: boolean;

  /** `release` marks a pipe of another child, which is there to be read. */
  constructor(descriptor: number, loop: Loop, release?: () => void) {
    super(descriptor, 'read', loop, release);
    this.shared = !release;
    this.remote = !this.stats.isFile();
    if (this.stats.isFile()) this.feed = 'whole';
    else if (this.stats.isCharacterDevice()) this.feed = builtin('tty').isatty(descriptor) ? 'terminal' : 'stream';
    else this.feed = release || this.stats.isFIFO() ? 'stream' : 'open';
  }

  take(): Buffer | 'wait' | 'end' {
    if (this.closed) return 'wait';
    const mayBlock = process.platform !== 'win32' && !this.hasCopy && !this.stats.isFile() && this.direct === 0;
    return mayBlock ? withoutBlockingStdin(() => this.#read()) : this.#read();
  }

  #read(): Buffer | 'wait' | 'end' {
    const chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);
    try {
      const count = this.transfer((descriptor, at) => fs.readSync(descriptor, chunk, 0, chunk.length, at));
      if (count === 0) return 'end';
      return count === chunk.length ? chunk : Buffer.from(chunk.subarray(0, count));
    } catch (error) {
      return errorCode(error) === 'EAGAIN' ? 'wait' : 'end';
    }
  }

  whenReadable(resume: () => void): void {
    this.poll(resume);
  }

  peek(limit: number): Buffer | undefined {
    return this.remainder(limit);
  }
}

/**
 * An inherited socket cannot be reopened, and only process.stdin can make it non-blocking; a worker has no way.
 * The mode is shared with every process that inherited the socket, so it is put back at once.
 */
function withoutBlockingStdin<Result>(read: () => Result): Result | 'end' {
  if (!builtin('worker_threads').isMainThread) return 'end';
  const { blocks } = describe(0);
  const { _handle: handle } = realProcess.stdin as { _handle?: { setBlocking?(blocking: boolean): void } };
  handle?.setBlocking?.(false);
  try {
    return read();
  } finally {
    if (blocks) handle?.setBlocking?.(true);
  }
}

/** Linux reopens with a fresh position, and says here what the old one was. Other systems share it. */
function describe(descriptor: number): { position?: number; appends?: boolean; blocks?: boolean } {
  const text = attempt(() =>
    withDescriptor(fs.openSync(`/proc/self/fdinfo/${descriptor}`, 'r'), (info) => readRange(info, 0, 128).toString()),
  );
  const [, position, flags] = /pos:\s*(\d+)\s+flags:\s*(\d+)/.exec(text ?? '') ?? [];
  if (position === undefined || flags === undefined) return {};
  const has = (flag: number): boolean => (Number.parseInt(flags, 8) & flag) !== 0;
  return { position: Number(position), appends: has(fsConstants.O_APPEND), blocks: !has(fsConstants.O_NONBLOCK) };
}
