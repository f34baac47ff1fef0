import { forEachBodyChunk } from '../../base/model/response.js';
import { linkStatOf, tolerate } from '../../base/platform/files.js';
import { basename, posix } from '../../base/platform/path.js';
import type { StoredAnswer } from '../directory/answer.js';
import { withAnswerFiles } from '../directory/answer-files.js';
import type { Index } from '../directory/open-index.js';
import type { Values } from '../values/values.js';
import { exactContentOfFile, fitsOutput } from './exact-content.js';
import { digestOfContent, digestOfFile, type Write } from './file-digests.js';

/** Whether a file is what a recorded call writes under that name: loosely, unless `fits` is given. */
export type LeftOverTest = (
  path: string,
  values: Values,
  fits?: (output: Write, samples: string[]) => boolean,
) => boolean;

type Output = { write: Write; samples: string[]; hasLabels: boolean; digest?: string | undefined };

/** The files that recorded answers write. An earlier run may have left any of them behind. */
export class RecordedOutputs {
  /** The label of each made-up value. */
  readonly madeUp = new Map<string, string>();
  /** By the last name of the path, or under '' where that has a label in it. Content is hashed when first asked for. */
  readonly #byName = new Map<string, Output[]>();

  constructor(answers: Iterable<readonly [Index, StoredAnswer]>) {
    for (const [index, answer] of answers) {
      for (const [label, sample] of Object.entries(answer.samples ?? {})) this.madeUp.set(sample, label);
      for (const file of answer.files) {
        if (file.type !== 'file' && file.type !== 'link') continue;
        const write: Write = (output) =>
          file.type === 'link'
            ? output(Buffer.from(file.target))
            : withAnswerFiles(index, answer, (files) => forEachBodyChunk(files.body(file.content), output));
        const name = posix.basename(file.path).replace(/.*\{\{.*/s, '');
        const output = { write, samples: Object.values(answer.samples ?? {}), hasLabels: !!answer.placeholders };
        if (!this.#byName.get(name)?.push(output)) this.#byName.set(name, [output]);
      }
    }
  }

  readonly isLeftOver: LeftOverTest = (path, values, fits) => {
    const outputs = [basename(path), ''].flatMap((name) => this.#byName.get(name) ?? []);
    // A damaged answer fails its own call.
    const some = (test: (output: Output) => boolean): boolean =>
      outputs.some((output) => tolerate('ERR_CLI_REPLAY_', () => test(output)));
    if (fits) return some(({ write, samples }) => fits(write, samples));
    const stats = outputs.length > 0 ? linkStatOf(path) : undefined;
    const digest = stats && digestOfFile(path, stats, values);
    if (!stats || !digest) return false;
    for (const output of outputs) output.digest ??= tolerate('ERR_CLI_REPLAY_', () => digestOfContent(output.write));
    if (outputs.some((output) => output.digest === digest)) return true;
    // The loose digest does not overlook a secret, or a name that an earlier run generated.
    const text = exactContentOfFile(path, stats, values)?.text;
    return text !== undefined && some(({ write, hasLabels }) => hasLabels && fitsOutput(text, write));
  };
}
