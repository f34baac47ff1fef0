import type { Stats } from 'node:fs';
import { builtin, fs, fsConstants, WINDOWS } from '../../base/platform/builtins.js';
import type { Cancel } from '../../base/platform/clock.js';
import { CHUNK_BYTES, errorCode, fileIdentity, readRange, tolerate } from '../../base/platform/files.js';
import { descriptorState, NOT_SHOWN } from '../../base/platform/procfs.js';
import { type ModeSwitch, modeSwitch } from './blocking-mode.js';
import type { EndKind, Feed, Sink, Source, WriteResult } from './ends.js';
import type { Loop } from './loop.js';

/** The wait between two tries grows with the silence, from 1 ms up to this. */
const LONGEST_POLL_MILLISECONDS = 8;
/** A reader gives way after this many chunks, or a faster writer would keep the event loop from turning. */
const CHUNKS_PER_TURN = 16;

const readBuffer = Buffer.allocUnsafeSlow(CHUNK_BYTES);

/** One read that does not wait. An error counts as the end, as it does for a process that reads its stdin. */
export function readAvailable(descriptor: number, position: number | null = null): Buffer | 'wait' | 'end' {
  try {
    const count = fs.readSync(descriptor, readBuffer, 0, CHUNK_BYTES, position);
    return count === 0 ? 'end' : Buffer.from(readBuffer.subarray(0, count));
  } catch (error) {
    return errorCode(error) === 'EAGAIN' ? 'wait' : 'end';
  }
}

/**
 * A descriptor that the caller lent. A real child would get a duplicate, and Node has no dup, so we reopen it.
 * The original is used while it lasts, because the caller shares its position.
 */
class LentDescriptor {
  longestPoll = LONGEST_POLL_MILLISECONDS;
  protected readonly stats: Stats;
  protected closed = false;
  readonly #original: number;
  readonly #loop: Loop;
  readonly #release: (() => void) | undefined;
  #copy: number | undefined;
  #mayBlock: boolean;
  #switch: ModeSwitch | undefined;
  #originalIsGone = false;
  #position: number | undefined;
  #pollDelay = 1;
  #cancelPoll: Cancel | undefined;

  /** With `release`, the descriptor does not block, and stays open until that is called. */
  constructor(descriptor: number, access: 'read' | 'write', loop: Loop, release?: () => void) {
    this.#original = descriptor;
    this.#loop = loop;
    this.#release = release;
    this.stats = fs.fstatSync(descriptor);
    // The standard descriptors stay open, and so does any other during a sync call; but a read must not block.
    const mayClose = descriptor > 2 && !loop.blocking;
    const needsCopy = !release && (mayClose || (access === 'read' && !this.stats.isFile()));
    this.#mayBlock = needsCopy;
    if (!needsCopy || WINDOWS || this.stats.isSocket()) return;
    // Linux opens the file anew, so the position and the mode are carried over. Other systems share them.
    const { position, flags = 0 } = descriptorState('self', descriptor) ?? {};
    const { O_RDONLY, O_WRONLY, O_APPEND, O_NONBLOCK, O_NOCTTY } = fsConstants;
    const mode = (access === 'read' ? O_RDONLY : O_WRONLY | (flags & O_APPEND)) | O_NONBLOCK | O_NOCTTY;
    // ENXIO is a named pipe that has no reader.
    this.#copy = tolerate([...NOT_SHOWN, 'ENXIO', 'EISDIR'], () => fs.openSync(`/dev/fd/${descriptor}`, mode));
    if (this.stats.isFile() && !(flags & O_APPEND)) this.#position = position;
  }

  /** Undefined once the caller has closed it. */
  protected get original(): number | undefined {
    // A closed number is soon given to another file.
    this.#originalIsGone ||= tolerate('EBADF', () => fileIdentity(fs.fstatSync(this.#original))) !== this.identity;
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
    if (this.#copy !== undefined && !this.#switch?.ownsCopy) fs.closeSync(this.#copy);
    this.#switch?.close();
    this.#release?.();
  }

  protected transfer(move: (descriptor: number, position: number | null) => number): number {
    // Not before the first use, since most stdin that is inherited is never read.
    if (this.#mayBlock) this.#switch = modeSwitch(this.#original, this.#copy, this.stats);
    this.#mayBlock = false;
    const count = this.#switch ? this.#switch.withoutBlocking(() => this.#move(move)) : this.#move(move);
    if (this.#position !== undefined) this.#position += count;
    if (count > 0) this.#pollDelay = 1;
    return count;
  }

  protected poll(task: () => void): void {
    if (this.closed) return;
    this.#cancelPoll = this.#loop.after(this.#pollDelay, task);
    this.#pollDelay = Math.min(this.#pollDelay * 2, this.longestPoll);
  }

  /** What a file holds from `skipped` bytes past its position. Undefined where the position cannot be known. */
  protected remainder(limit: number, skipped: number): Buffer | undefined {
    const shared =
      this.stats.isFile() && this.original !== undefined ? descriptorState('self', this.#original) : undefined;
    const position = shared?.position ?? this.#position;
    if (position === undefined || position + skipped > this.stats.size) return undefined;
    const end = Math.min(this.stats.size, position + skipped + limit);
    return tolerate('EBADF', () => readRange(this.#copy ?? this.#original, position + skipped, end));
  }

  #move(move: (descriptor: number, position: number | null) => number): number {
    if (this.#copy !== undefined && !this.stats.isFile()) return move(this.#copy, null);
    const count = this.original === undefined ? undefined : this.#moveOriginal(move);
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

  get direct(): number | undefined {
    return this.original;
  }

  write(chunk: Buffer): WriteResult {
    if (this.closed) return 'broken';
    this.#unwritten = this.#unwritten ? Buffer.concat([this.#unwritten, chunk]) : chunk;
    return this.#flush();
  }

  whenWritable(resume: (result: 'ready' | 'broken') => void): void {
    this.poll(() => {
      // Here no caller is left to hear of a system error, such as that of a terminal that has hung up.
      const result = tolerate('E', () => this.#flush()) ?? 'broken';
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
  readonly isOwnFile: boolean;
  readonly giveBack: Source['giveBack'];
  readonly refuse: Source['refuse'];
  /** Node cannot seek back. So a shared file is only looked at, and its position moves by this much once that is final. */
  #lookedAt = 0;
  #chunksThisTurn = 0;

  /** `release` marks a pipe of another child, which is there to be read. */
  constructor(descriptor: number, loop: Loop, release?: () => void) {
    super(descriptor, 'read', loop, release);
    this.shared = !release;
    this.isOwnFile = this.stats.isFile() && descriptor > 2;
    this.remote = !this.stats.isFile();
    if (this.stats.isFile()) this.feed = 'whole';
    else if (this.stats.isCharacterDevice()) this.feed = builtin('tty').isatty(descriptor) ? 'terminal' : 'stream';
    else this.feed = release || this.stats.isFIFO() ? 'stream' : 'open';
    if (!this.shared || !this.remainder(0, 0)) return;
    this.giveBack = (unread, done) => {
      this.#lookedAt -= unread.length;
      done(0);
    };
    this.refuse = () => {
      this.#lookedAt = 0;
    };
  }

  get direct(): number | undefined {
    return this.#lookedAt > 0 ? undefined : this.original;
  }

  take(): Buffer | 'wait' | 'end' {
    if (this.closed || (this.remote && ++this.#chunksThisTurn > CHUNKS_PER_TURN)) return 'wait';
    const seen = this.giveBack && this.remainder(CHUNK_BYTES, this.#lookedAt);
    this.#lookedAt += seen?.length ?? 0;
    if (seen) return seen.length > 0 ? seen : 'end';
    let chunk: Buffer | 'wait' | 'end' = 'end';
    tolerate('EPIPE', () =>
      this.transfer((descriptor, at) => {
        chunk = readAvailable(descriptor, at);
        return typeof chunk === 'string' ? 0 : chunk.length;
      }),
    );
    return chunk;
  }

  whenReadable(resume: () => void): void {
    this.#chunksThisTurn = 0;
    this.poll(resume);
  }

  peek(limit: number): Buffer | undefined {
    return this.remainder(limit, this.#lookedAt);
  }

  override close(): void {
    let left = this.closed ? 0 : this.#lookedAt;
    const skip = (descriptor: number, at: number | null): number =>
      fs.readSync(descriptor, readBuffer, 0, Math.min(left, CHUNK_BYTES), at);
    while (left > 0) left -= tolerate('EPIPE', () => this.transfer(skip)) || left;
    super.close();
  }
}
