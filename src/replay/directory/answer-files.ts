import { printable } from '../../base/model/display.js';
import { explain, failure } from '../../base/model/errors.js';
import { inMebibytes, MAX_INDEX_BYTES, MAX_KEPT_INPUT_BYTES } from '../../base/model/limits.js';
import { type Body, bufferBody, type OutputStream } from '../../base/model/response.js';
import { fs, realpath } from '../../base/platform/builtins.js';
import { errorCode, isInside, openToRead, statOf } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import type { StoredAnswer } from './answer.js';
import type { Index } from './entry.js';
import { Fields } from './fields.js';
import { parseJson, tooLarge } from './json.js';
import { fitsItsName, isCompressed, storedBody } from './stored-body.js';
import { type Outputs, type PlacedStep, parseTimeline, placeTimeline, type TimelineStep } from './timeline.js';

export const INPUT_NAME = 'input.bin';
export const OUTPUT_NAMES: Record<OutputStream, string> = { stdout: 'output', stderr: 'error_output' };
const EMPTY = bufferBody(Buffer.alloc(0));

/** Opens the files of one answer, never outside the response folder. Large ones stay open until `close`. */
export class AnswerFiles {
  bytesInMemory = 0;
  readonly #index: Index;
  readonly #answer: StoredAnswer;
  readonly #descriptors: number[] = [];

  constructor(index: Index, answer: StoredAnswer) {
    this.#index = index;
    this.#answer = answer;
  }

  get holdsDescriptors(): boolean {
    return this.#descriptors.length > 0;
  }

  body(file: string | undefined): Body {
    if (file === undefined) return EMPTY;
    const inline = this.#answer.inline?.get(file);
    return inline
      ? bufferBody(inline)
      : this.#open(this.#answer.folder ?? this.#index.responseDir, join(this.#answer.name, file));
  }

  outputs(): Outputs {
    if (this.#answer.fault) throw this.#answer.fault;
    const { stdout, stderr, descriptors = {} } = this.#answer;
    const extra = Object.entries(descriptors).map(([name, file]) => [name, this.body(file)]);
    return { stdout: this.body(stdout), stderr: this.body(stderr), ...Object.fromEntries(extra) };
  }

  timeline(): TimelineStep[] {
    const { timeline, name } = this.#answer;
    if (typeof timeline !== 'string') return timeline ?? [];
    const path = join(this.#index.responseDir, name, timeline);
    if (isCompressed(path)) throw failure('DIRECTORY', `${printable(path)}: a timeline cannot be compressed.`);
    const body = this.body(timeline);
    if (body.size > MAX_INDEX_BYTES) throw tooLarge(path);
    return parseTimeline(new Fields({ timeline: parseJson(body.read(0, body.size), path) }, path, '')) ?? [];
  }

  steps(outputs: Outputs = this.outputs()): PlacedStep[] {
    return placeTimeline(this.timeline(), outputs);
  }

  hasInput(hash: string): boolean {
    return this.#answer.input !== undefined || statOf(join(this.#index.inputDir, hash, INPUT_NAME)) !== undefined;
  }

  input(hash: string | undefined): Buffer {
    if (hash === undefined) {
      throw failure('DIRECTORY', `${this.#answer.where}: "read" can be a count only under "commands_with_input".`);
    }
    const body = this.inputBody(hash);
    if (body.size <= MAX_KEPT_INPUT_BYTES) return body.read(0, body.size);
    throw failure('LIMIT', `${this.#answer.where}: its saved input exceeds ${inMebibytes(MAX_KEPT_INPUT_BYTES)}.`);
  }

  inputBody(hash: string): Body {
    const { input } = this.#answer;
    return input === undefined ? this.#open(this.#index.inputDir, join(hash, INPUT_NAME)) : this.body(input);
  }

  close(): void {
    for (const descriptor of this.#descriptors.splice(0)) fs.closeSync(descriptor);
  }

  #open(folder: string, relativePath: string): Body {
    const path = join(folder, relativePath);
    const { where } = this.#answer;
    try {
      const real = realpath(path);
      if (!isInside(realpath(folder), real)) {
        throw failure(
          'DIRECTORY',
          `${where}: ${printable(path)} is a symlink that leads outside ${printable(folder)}.`,
        );
      }
      const descriptor = openToRead(real);
      this.#descriptors.push(descriptor);
      const { body, isInMemory } = storedBody(descriptor, path);
      if (!fitsItsName(path, body)) {
        const damage = 'is damaged: its content no longer fits the hash in its name';
        throw failure('DIRECTORY', `${where}: ${printable(path)} ${damage}. Restore it, or record this call again.`);
      }
      if (!isInMemory) return body;
      fs.closeSync(this.#descriptors.pop() as number);
      this.bytesInMemory += body.size;
      return body;
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') throw explain(error, `${where}: cannot read ${printable(path)}`);
      throw failure(
        'DIRECTORY',
        `${where}: the file ${printable(path)} does not exist. Restore it, or record this call again.`,
      );
    }
  }
}

export function withAnswerFiles<Result>(
  index: Index,
  answer: StoredAnswer,
  task: (files: AnswerFiles) => Result,
): Result {
  const files = new AnswerFiles(index, answer);
  try {
    return task(files);
  } finally {
    files.close();
  }
}
