import type { OutputName } from '../../base/model/response.js';
import { builtin } from '../../base/platform/builtins.js';
import type { TimelineStep } from '../../replay/directory/timeline.js';
import type { Spooled } from './spool.js';

const LONGEST_INLINE_INPUT = 4096;

export type Streams = Partial<Record<OutputName | 'stdin', Spooled>>;

/** Turns ends in the real bytes into steps that count the stored ones. */
export class StreamCutter {
  readonly #streams: Streams;
  readonly #offsets: Partial<Record<keyof Streams, number>> = {};

  constructor(streams: Streams) {
    this.#streams = streams;
  }

  /** Counting lines keeps the later cuts in place when somebody edits an earlier line. */
  write(write: OutputName, realEnd: number): TimelineStep | undefined {
    const { length, bytes } = this.#next(write, realEnd);
    let lines = 0;
    let afterLast = 0;
    for (let at = bytes?.indexOf('\n') ?? -1; at !== -1; at = bytes?.indexOf('\n', at + 1) ?? -1) {
      lines++;
      afterLast = at + 1;
    }
    return length > 0 ? { write, lines: lines || undefined, bytes: length - afterLast || undefined } : undefined;
  }

  read(realEnd: number): TimelineStep | undefined {
    const { length, bytes } = this.#next('stdin', realEnd);
    const isShortText = bytes && length <= LONGEST_INLINE_INPUT && builtin('buffer').isUtf8(bytes);
    return length > 0 ? { read: isShortText ? bytes.toString() : length } : undefined;
  }

  #next(name: keyof Streams, realEnd: number): { length: number; bytes: Buffer | undefined } {
    const stream = this.#streams[name];
    const start = this.#offsets[name] ?? 0;
    const end = Math.max(start, stream?.offsetOf(realEnd) ?? 0);
    this.#offsets[name] = end;
    return {
      length: end - start,
      bytes: stream?.content.file === undefined ? stream?.content.tail.subarray(start, end) : undefined,
    };
  }
}
