import type { AnswerFiles } from '../directory/answer-files.js';
import type { Entry, StoredAnswer, StoredFile } from '../directory/entry.js';
import { failure } from '../model/errors.js';
import { isUnder } from '../model/relative-path.js';
import { type Body, type FileChange, type Filter, type Response, type Step, waitsForInput } from '../model/response.js';
import { toEnding } from '../model/signals.js';
import { CHUNK_BYTES } from '../platform/files.js';
import type { Placeholders } from './placeholders.js';
import { filterWhole } from './replacer.js';

export interface PlayOptions {
  placeholders: Placeholders;
  timing: number;
  /** The paths that may be changed. Undefined allows all of the cwd. */
  files: string[] | undefined;
}

export function toResponse(entry: Entry, answer: StoredAnswer, files: AnswerFiles, options: PlayOptions): Response {
  const filter = answer.placeholders && options.placeholders.unmasker(answer.placeholders, answer.where);
  const unmask = (bytes: Buffer): Buffer => (filter ? filterWhole(filter(), bytes) : bytes);
  let saved: Buffer | undefined;
  let offset = 0;
  const expected = (read: string | number): Buffer => {
    const start = offset;
    offset += typeof read === 'string' ? Buffer.byteLength(read) : read;
    if (typeof read === 'string') return Buffer.from(read);
    saved ??= files.input(entry.inputHash);
    if (offset > saved.length)
      throw failure('DIRECTORY', `${answer.where}: "read" goes past the end of the saved input.`);
    return saved.subarray(start, offset);
  };

  const steps = files.steps().flatMap((step): Step | [] => {
    if ('kind' in step) return filter ? { ...step, filter } : step;
    if ('pause' in step) return options.timing > 0 ? { kind: 'pause', milliseconds: step.pause * options.timing } : [];
    return 'eof' in step ? { kind: 'eof' } : { kind: 'read', expected: unmask(expected(step.read)) };
  });

  const unmaskText = (text: string): string => unmask(Buffer.from(text)).toString();
  const changes = answer.files
    .map((file) => ({ ...file, path: unmaskText(file.path) }))
    .filter(({ path }) => options.files?.some((allowed) => isUnder(allowed, path)) ?? true)
    .map((file: StoredFile): FileChange => {
      if (file.type === 'link') return { ...file, target: unmaskText(file.target) };
      if (file.type !== 'file') return file;
      const body = files.body(file.content);
      return { ...file, write: (output) => copyBody(body, filter?.(), output) };
    });
  if (changes.length > 0) {
    // Ahead of the last output, because a caller that reads "done" may look at the files straight away.
    const lastWait = steps.findLastIndex((step) => step.kind === 'pause' || waitsForInput(step));
    steps.splice(lastWait + 1, 0, { kind: 'files', changes });
  }
  return { steps, ending: toEnding(answer.status) };
}

function copyBody(body: Body, filter: Filter | undefined, output: (chunk: Buffer) => void): void {
  for (let start = 0; start < body.size; start += CHUNK_BYTES) {
    const chunk = body.read(start, Math.min(body.size, start + CHUNK_BYTES));
    output(filter ? filter.push(chunk) : chunk);
  }
  if (filter) output(filter.flush());
}
