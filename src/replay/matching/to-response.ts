import { failure } from '../../base/model/errors.js';
import {
  type FileChange,
  forEachBodyChunk,
  type Response,
  type Step,
  waitsForCaller,
  waitsForInput,
} from '../../base/model/response.js';
import { toEnding } from '../../base/model/signals.js';
import type { StoredAnswer } from '../directory/answer.js';
import type { AnswerFiles } from '../directory/answer-files.js';
import type { Entry } from '../directory/entry.js';

export interface PlayOptions {
  timing: number;
  /** The paths under the cwd that may be changed. Anything else allows every recorded change. */
  files: string[] | 'auto' | undefined;
}

/** The response in stored form, which is the same for every call. */
export function toResponse(entry: Entry, answer: StoredAnswer, files: AnswerFiles, timing: number): Response {
  const ending = toEnding(answer.status);
  const changes = answer.files.map((file): FileChange => {
    if (file.type !== 'file') return file;
    const body = files.body(file.content);
    return { ...file, write: (output) => forEachBodyChunk(body, output) };
  });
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
    if ('kind' in step) return step;
    if ('pause' in step) return timing > 0 ? { kind: 'pause', milliseconds: step.pause * timing } : [];
    if ('read' in step) return { kind: 'read', expected: expected(step.read) };
    if ('signal' in step) return { kind: 'signal', signal: step.signal };
    if ('broken' in step) return { kind: 'broken', stream: step.broken };
    if ('close' in step) return { kind: 'close', stream: step.close };
    if ('files' in step) return { kind: 'files', changes: changes.splice(0, step.files) };
    return 'eof' in step ? { kind: 'eof' } : { kind: 'exit', ending };
  });
  // One of the calls that share this answer has ended with its stdin open, so the command does not wait for the close.
  const first = steps.findIndex(({ kind }) => kind !== 'pause');
  if (answer.stdinClosed === false && steps[first]?.kind === 'eof') steps.splice(first, 1);
  // Where any input fits, the command has still read all of it first.
  if (answer.input && !entry.inputHash && !steps.some(waitsForInput)) steps.unshift({ kind: 'eof' });
  if (changes.length > 0) {
    // Ahead of the last output, because a caller that reads "done" may look at the files straight away.
    const lastWait = steps.findLastIndex(
      (step) => step.kind === 'pause' || step.kind === 'files' || waitsForCaller(step),
    );
    steps.splice(lastWait + 1, 0, { kind: 'files', changes });
  }
  if (answer.spawnError) return { steps: [], ending: { spawnError: answer.spawnError } };
  return { steps, ending: answer.unfinished ? undefined : ending };
}
