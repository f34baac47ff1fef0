import { basename, posix } from 'node:path';
import { withAnswerFiles } from '../directory/answer-files.js';
import type { SuiteCall } from '../directory/suite/suite-call.js';
import type { SuiteIndex } from '../directory/suite/suite-index.js';
import { digestOf } from '../matching/values/digest.js';
import type { Values } from '../matching/values/values.js';
import { MAX_FOLLOWED } from '../model/limits.js';
import { linkStatOf, readFile, tolerate } from '../platform/files.js';

/** Whether a file of the project is just what a call of these indexes writes under that name, as an earlier run has. */
export function isLeftOver(path: string, values: Values, recorded: Iterable<[SuiteIndex, SuiteCall]>): boolean {
  const stats = linkStatOf(path);
  let digest: string | undefined;
  for (const [index, { answer }] of recorded)
    for (const file of answer.files) {
      if (posix.basename(file.path) !== basename(path) && !file.path.includes('{{')) continue;
      if (file.type === 'link' && stats?.isSymbolicLink()) return true;
      if (file.type !== 'file' || !stats?.isFile() || stats.size > MAX_FOLLOWED.fileBytes) continue;
      digest ??= digestOf(readFile(path), values);
      const stored = tolerate('ERR_CLI_REPLAY_', () =>
        withAnswerFiles(index.view({ section: 'tests', title: '' }, []), answer, (files) => {
          const body = files.body(file.content);
          return digestOf(body.read(0, body.size));
        }),
      );
      if (stored === digest) return true;
    }
  return false;
}
