// A tool may seek in a file that it gets as stdin. Without /proc, the position of that file can be learned only by
// reading to its end, so the tool gets a copy of what was read.

import { fs, os } from '../../base/platform/builtins.js';
import { CHUNK_BYTES, readRange, removeTree, tolerate, writeAll } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import { readAvailable } from '../../core/streams/descriptor.js';
import { nullSink, nullSource, pump, type Source } from '../../core/streams/ends.js';
import { NO_TEMPORARY_FILES } from './named-pipes.js';

export class FileCopy {
  /** For the tool to read. */
  readonly descriptor: number;
  readonly #writer: number;
  #size = 0;

  /** Undefined if the system has no place for one. */
  static open(): FileCopy | undefined {
    return tolerate(NO_TEMPORARY_FILES, () => {
      const folder = fs.mkdtempSync(join(os.tmpdir(), 'cli-replay-'));
      try {
        return new FileCopy(join(folder, 'stdin'));
      } finally {
        removeTree(folder);
      }
    });
  }

  private constructor(path: string) {
    this.#writer = fs.openSync(path, 'wx', 0o600);
    this.descriptor = fs.openSync(path, 'r');
  }

  /** `proceed` runs each step, and deals with its failure. */
  fill(source: Source, proceed: (step: () => void) => void, done: () => void): void {
    const guarded: Source = {
      ...nullSource,
      take: () => source.take(),
      whenReadable: (resume) => source.whenReadable(() => proceed(resume)),
    };
    const chunk = (bytes: Buffer): void => {
      writeAll(this.#writer, bytes);
      this.#size += bytes.length;
    };
    pump(guarded, nullSink, { chunk, done });
  }

  *chunks(): Iterable<Buffer> {
    for (let start = 0; start < this.#size; start += CHUNK_BYTES)
      yield readRange(this.descriptor, start, start + CHUNK_BYTES);
  }

  /** After the tool's exit: whether it left the position at the start of a file that is not empty. */
  isUnread(): boolean {
    let left = 0;
    for (let chunk = readAvailable(this.descriptor); typeof chunk !== 'string'; chunk = readAvailable(this.descriptor))
      left += chunk.length;
    return left > 0 && left === this.#size;
  }

  close(): void {
    fs.closeSync(this.#writer);
    fs.closeSync(this.descriptor);
  }
}
