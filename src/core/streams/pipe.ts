import { CHUNK_BYTES } from '../../base/platform/files.js';
import { type Feed, PIPE_CAPACITY, type Sink, type Source, type WriteResult } from './ends.js';

/** The kernel's part of a pipe: a bounded buffer that ends when its writers close and breaks when its readers do. */
export class Pipe {
  /** Called for each chunk, and for the end, as it enters. */
  onEntry: (() => void) | undefined;
  feed: Feed = 'open';
  writes: Source['writes'];
  /** Set once the reader has said that writes must fail. Merely leaving, it lets them vanish. */
  refused = false;
  #capacity = PIPE_CAPACITY;
  #breakNotices: (() => void)[] | undefined;
  #chunks: Buffer[] = [];
  #bytes = 0;
  #ended = false;
  #broken = false;
  #readers = 0;
  #writers = 0;
  #waitingReaders: (() => void)[] | undefined;
  #waitingWriters: ((result: 'ready' | 'broken') => void)[] | undefined;

  /** How many times `take` would return something other than 'wait', counting the end once. */
  get entries(): number {
    return this.#chunks.length + (this.#ended ? 1 : 0);
  }

  get hasReader(): boolean {
    return !this.#broken;
  }

  openSink(): Sink {
    let open = true;
    this.#writers++;
    return {
      write: (chunk) => (open ? this.#write(chunk) : 'broken'),
      whenWritable: (resume) => {
        if (this.#broken) resume('broken');
        else if (this.#bytes <= this.#capacity) resume('ready');
        else this.#waitingWriters = [...(this.#waitingWriters ?? []), resume];
      },
      whenBroken: (notice) => {
        if (this.#broken) notice();
        else this.#breakNotices = [...(this.#breakNotices ?? []), notice];
      },
      buffers: true,
      close: () => {
        if (open && --this.#writers === 0) this.end();
        open = false;
      },
    };
  }

  openSource(): Source {
    this.#readers++;
    return new PipeSource(this, () => {
      if (--this.#readers > 0) return;
      this.#broken = true;
      this.#chunks = [];
      for (const notice of this.#breakNotices?.splice(0) ?? []) notice();
      this.#wakeWriters('broken');
    });
  }

  unbuffer(): void {
    this.#capacity = 0;
  }

  /** Ends the pipe for every writer, as shutdown(2) does. */
  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.onEntry?.();
    this.#wakeReaders();
  }

  take(): Buffer | 'wait' | 'end' {
    const chunk = this.#chunks.shift();
    if (!chunk) return this.#ended ? 'end' : 'wait';
    this.#bytes -= chunk.length;
    if (this.#bytes <= this.#capacity) this.#wakeWriters('ready');
    return chunk;
  }

  whenReadable(resume: () => void): void {
    if (this.entries > 0) resume();
    else this.#waitingReaders = [...(this.#waitingReaders ?? []), resume];
  }

  #write(chunk: Buffer): WriteResult {
    if (this.#broken || this.#ended) return 'broken';
    this.#bytes += chunk.length;
    for (let start = 0; start < chunk.length; start += CHUNK_BYTES) {
      this.#chunks.push(chunk.length > CHUNK_BYTES ? chunk.subarray(start, start + CHUNK_BYTES) : chunk);
      this.onEntry?.();
    }
    this.#wakeReaders();
    return this.#bytes > this.#capacity ? 'full' : 'ready';
  }

  #wakeReaders(): void {
    const waiting = this.#waitingReaders;
    this.#waitingReaders = undefined;
    if (waiting) for (const resume of waiting) resume();
  }

  #wakeWriters(result: 'ready' | 'broken'): void {
    const waiting = this.#waitingWriters;
    this.#waitingWriters = undefined;
    if (waiting) for (const resume of waiting) resume(result);
  }
}

class PipeSource implements Source {
  readonly #pipe: Pipe;
  #release: (() => void) | undefined;

  constructor(pipe: Pipe, release: () => void) {
    this.#pipe = pipe;
    this.#release = release;
  }

  get feed(): Feed {
    return this.#pipe.feed;
  }

  get writes(): Source['writes'] {
    return this.#pipe.writes;
  }

  take(): Buffer | 'wait' | 'end' {
    return this.#release ? this.#pipe.take() : 'wait';
  }

  whenReadable(resume: () => void): void {
    if (this.#release) this.#pipe.whenReadable(resume);
  }

  refuse(): void {
    this.#pipe.refused = true;
    this.close();
  }

  unbuffer(): void {
    this.#pipe.unbuffer();
  }

  close(): void {
    const release = this.#release;
    this.#release = undefined;
    release?.();
  }
}
