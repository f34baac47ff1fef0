// The two ends that a process has. They need no event loop, so one implementation serves async and sync calls.

import type { CallersWrites } from './input-log.js';

/** A sink always takes the chunk. 'full' asks the writer to wait for `whenWritable`. */
export type WriteResult = 'ready' | 'full' | 'broken';

/** 'file' is anything that never breaks: a file, a terminal or /dev/null. */
export type EndKind = 'pipe' | 'file';

/** What Linux lets a process write to one of Node's pipes before it blocks. */
export const PIPE_CAPACITY = 208 * 1024;

export interface Sink {
  write(chunk: Buffer): WriteResult;
  /** Calls back once. After 'broken', the chunk that filled the sink did not arrive. */
  whenWritable(resume: (result: 'ready' | 'broken') => void): void;
  /** Calls back once the reader has gone. Absent where only a write can tell. */
  whenBroken?(notice: () => void): void;
  close(): void;
  /** What the process would find at this descriptor. Absent for a socket, which is what Node makes for 'pipe'. */
  readonly kind?: EndKind;
  /** Set when what is written while the sink is full still arrives after `close`. */
  readonly buffers?: boolean;
  /** Set when a real process can be given this end directly. */
  readonly direct?: number | 'ignore';
  /** Device and inode, when this end is a file. */
  readonly identity?: string;
}

/**
 * What is known of the input still to come.
 * - whole: all of it can be taken without waiting
 * - stream: it flows whatever the process prints
 * - piped: something is connected, and may be reacting to the output
 * - open: a caller may write, now, later or never
 * - terminal: a person may type
 * - reserved: looking at it could block for ever, so only a real tool reads it
 */
export type Feed = 'whole' | 'stream' | 'piped' | 'open' | 'terminal' | 'reserved';

export interface Source {
  readonly feed: Feed;
  /** Set when bytes taken here could be missed by another reader. */
  readonly shared?: boolean;
  /** Set for a regular file that was opened for this process, which may seek in it. */
  readonly isOwnFile?: boolean;
  /** Set where a source that might have been shared is known to have no other reader. */
  readonly hasOneReader?: boolean;
  /** Set when the writer is another process, which may still be starting. */
  readonly remote?: boolean;
  /** Set where this is the very pipe behind a child's `stdin`. */
  readonly writes?: CallersWrites | undefined;
  take(): Buffer | 'wait' | 'end';
  /** Calls back once, when `take` is worth trying again. */
  whenReadable(resume: () => void): void;
  /** What remains, without taking it, where that is possible. */
  peek?(limit: number): Buffer | undefined;
  /** Returns the last bytes taken, for the next reader. Calls back with the number of bytes that are lost. */
  giveBack?(unread: Buffer, done: (lost: number) => void): void;
  /** The process leaves this end unread: a writer's write fails with EPIPE, and a file keeps its position. */
  refuse?(): void;
  /** Makes the writer wait until its bytes are taken, for a reader that has a real pipe's buffer behind it. */
  unbuffer?(): void;
  close(): void;
  readonly kind?: EndKind;
  readonly direct?: number | 'ignore';
}

/** The child's side of one descriptor. */
export interface End {
  source?: Source;
  sink?: Sink;
}

export interface Channel {
  source: Source;
  sink: Sink;
}

export const nullSink: Sink = { write: () => 'ready', whenWritable() {}, close() {}, kind: 'file', direct: 'ignore' };
export const nullSource: Source = { feed: 'whole', take: () => 'end', whenReadable() {}, close() {}, direct: 'ignore' };

export function bufferSource(bytes: Buffer | undefined): Source {
  let rest = bytes?.length ? bytes : undefined;
  return {
    feed: 'whole',
    take() {
      const chunk = rest ?? 'end';
      rest = undefined;
      return chunk;
    },
    whenReadable() {},
    close() {},
  };
}

export interface PumpEvents {
  chunk?(chunk: Buffer): void;
  stalled?(stalled: boolean): void;
  done(reason: 'end' | 'broken'): void;
}

/** Moves bytes until the source ends or the sink breaks. Closes neither. */
export function pump(source: Source, sink: Sink, events: PumpEvents): void {
  const flow = (): void => {
    for (;;) {
      const chunk = source.take();
      if (chunk === 'wait') return source.whenReadable(flow);
      if (chunk === 'end') return events.done('end');
      events.chunk?.(chunk);
      const result = sink.write(chunk);
      if (result === 'broken') return events.done('broken');
      if (result === 'full') {
        events.stalled?.(true);
        return sink.whenWritable(resume);
      }
    }
  };
  const resume = (result: 'ready' | 'broken'): void => {
    events.stalled?.(false);
    if (result === 'broken') events.done('broken');
    else flow();
  };
  flow();
}

/** Pumps, then closes both ends, so that the end of input and a broken pipe each travel on. */
export function connect(source: Source, sink: Sink, done?: () => void): void {
  let finished = false;
  const finish = (): void => {
    if (finished) return;
    finished = true;
    sink.close();
    source.close();
    done?.();
  };
  sink.whenBroken?.(finish);
  if (!finished) pump(source, sink, { done: finish });
}
