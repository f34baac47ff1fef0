import { join } from 'node:path';
import { filesOf, type StoredAnswer } from '../directory/answer.js';
import { withAnswerFiles } from '../directory/answer-files.js';
import type { Entry } from '../directory/entry.js';
import { type Index, openDamagedIndex } from '../directory/open-index.js';
import { stateAt } from '../directory/state-config.js';
import { contentNamedIn } from '../directory/suite/call-to-json.js';
import { contentFolder, journalOf, SuiteIndex } from '../directory/suite/suite-index.js';
import { ATTRIBUTES } from '../directory/write/create.js';
import { readPlaceholders } from '../interceptor/settings.js';
import { missingIndex } from '../matching/state-tracker.js';
import { toResponse } from '../matching/to-response.js';
import { Placeholders } from '../matching/values/placeholders.js';
import { counted, printable } from '../model/display.js';
import { isFailure } from '../model/errors.js';
import { linkStatOf, namesIn, statOf } from '../platform/files.js';
import { type Command, EXIT_FINDINGS, print } from './command.js';
import { findOrphans } from './find-orphans.js';
import { findValues } from './find-values.js';
import { placeholdersFrom } from './shared-options.js';
import { indexFilesOf, sourceOf } from './source.js';
import { suiteFilesAt, viewsOf } from './suite-sources.js';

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
    if (!statOf(source) && suiteFilesAt(source).length === 0) throw missingIndex(source);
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

  const suites = suiteFilesAt(source);
  if (suites.length > 0) {
    const entries = suites.reduce((sum, file) => sum + checkSuite(file, placeholders, guard, report), 0);
    return { problems: [...problems], entries };
  }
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

/** Returns the number of calls. */
function checkSuite(
  file: string,
  placeholders: Placeholders,
  guard: Guard,
  report: (problem: { message: string }) => void,
): number {
  const suite = guard(() => SuiteIndex.open(file));
  if (!suite) return 0;
  const tell = (path: string, problem: string): void => report({ message: `${printable(path)}: ${problem}.` });
  const views = suite.parts.flatMap((part) => guard(() => viewsOf(suite, [part])) ?? []);
  const answers = views.flatMap(({ index }) =>
    index.entries.flatMap((entry) => entry.answers.map((answer) => ({ index, entry, answer }))),
  );
  for (const { index, entry, answer } of answers) checkAnswer(index, entry, answer, guard);
  const folder = contentFolder(file);
  const whole = {
    ...suite.view({ section: 'tests', title: '' }, []),
    entries: views.flatMap(({ index }) => index.entries),
  };
  for (const message of findValues(whole, placeholders)) report({ message });
  const used = contentNamedIn(suite.parts.map((part) => suite.stored(part)));
  for (const name of namesIn(folder))
    if (name !== ATTRIBUTES && !used.has(name)) tell(join(folder, name), 'an orphan, which no entry uses');
  if (linkStatOf(journalOf(file)))
    tell(journalOf(file), 'a recorder is running or was killed. The next recording tidies this up');
  const { testFile } = suite;
  if (testFile && !statOf(testFile))
    tell(file, `obsolete, as its test file ${printable(testFile)} is gone. Delete it, or rename it to match`);
  return answers.length;
}

function checkAnswer(index: Index, entry: Entry, answer: StoredAnswer, guard: Guard): void {
  withAnswerFiles(index, answer, (files) => {
    for (const file of filesOf(answer)) guard(() => files.body(file));
    guard(() => toResponse(entry, answer, files, 0));
  });
}
