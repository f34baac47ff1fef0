import { filesOf, type StoredAnswer } from '../directory/answer.js';
import { withAnswerFiles } from '../directory/answer-files.js';
import type { Entry } from '../directory/entry.js';
import { type Index, openDamagedIndex } from '../directory/open-index.js';
import { stateAt } from '../directory/state-config.js';
import { readPlaceholders } from '../interceptor/settings.js';
import { missingIndex } from '../matching/state-tracker.js';
import { toResponse } from '../matching/to-response.js';
import { Placeholders } from '../matching/values/placeholders.js';
import { counted } from '../model/display.js';
import { isFailure } from '../model/errors.js';
import { statOf } from '../platform/files.js';
import { type Command, EXIT_FINDINGS, print } from './command.js';
import { findOrphans } from './find-orphans.js';
import { findValues } from './find-values.js';
import { placeholdersFrom } from './shared-options.js';
import { indexFilesOf, sourceOf } from './source.js';

type Guard = <Result>(task: () => Result) => Result | undefined;

export const check: Command = {
  usage: 'check <dir>',
  summary: 'Reports every bad entry, missing file and orphan, and exits 1 if there is any.',
  operands: 1,
  rest: 'none',
  options: {
    placeholder: {
      value: 'NAME[=value]',
      help: 'also report where this value or /pattern/ is still stored (repeatable)',
    },
  },

  run(line) {
    const source = sourceOf(line);
    if (!statOf(source)) throw missingIndex(source);
    const placeholders = readPlaceholders(placeholdersFrom(line));
    const { problems, entries } = findProblems(source, placeholders);
    for (const problem of problems) print(problem);
    print(
      problems.length > 0
        ? `\n${counted(problems.length, 'problem')}.`
        : `No problems in ${counted(entries, 'entry', 'entries')}.`,
    );
    return problems.length > 0 ? EXIT_FINDINGS : 0;
  },
};

export function findProblems(
  source: string,
  placeholders = new Placeholders(),
): { problems: string[]; entries: number } {
  const problems = new Set<string>();
  const report = ({ message }: { message: string }): void =>
    void problems.add(placeholders.hide(message.replace(/^cli-replay: /, '')));
  const guard: Guard = (task) => {
    try {
      return task();
    } catch (error) {
      if (!isFailure(error)) throw error;
      return report(error) as undefined;
    }
  };

  const { files = [], config } = guard(() => indexFilesOf(source)) ?? {};
  if (config) guard(() => stateAt(config, config.iteration));
  const indexes = files.flatMap((file) => guard(() => openDamagedIndex(file, report)) ?? []);
  for (const index of indexes) {
    for (const entry of index.entries) for (const answer of entry.answers) checkAnswer(index, entry, answer, guard);
    for (const message of findOrphans(index, indexes)) report({ message });
    for (const message of findValues(index, placeholders)) report({ message });
  }

  const entries = indexes.reduce((sum, index) => sum + index.entries.length, 0);
  return { problems: [...problems], entries };
}

function checkAnswer(index: Index, entry: Entry, answer: StoredAnswer, guard: Guard): void {
  withAnswerFiles(index, answer, (files) => {
    for (const file of filesOf(answer)) guard(() => files.body(file));
    guard(() => toResponse(entry, answer, files, 0));
  });
}
