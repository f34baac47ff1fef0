import { counted } from '../../base/model/display.js';
import { isFailure } from '../../base/model/errors.js';
import { statOf } from '../../base/platform/files.js';
import { filesOf, type StoredAnswer } from '../../replay/directory/answer.js';
import { withAnswerFiles } from '../../replay/directory/answer-files.js';
import type { Entry } from '../../replay/directory/entry.js';
import { type Index, openDamagedIndex } from '../../replay/directory/open-index.js';
import { stateAt } from '../../replay/directory/state-config.js';
import { missingIndex } from '../../replay/matching/state-tracker.js';
import { toResponse } from '../../replay/matching/to-response.js';
import { readPlaceholders } from '../../replay/settings.js';
import { Placeholders } from '../../replay/values/placeholders.js';
import { SuiteIndex } from '../../suite/index-file/suite-index.js';
import { type Command, EXIT_FINDINGS, print } from './command.js';
import { findOrphans, findSuiteOrphans } from './find-orphans.js';
import { findValues } from './find-values.js';
import { placeholdersFrom, SECRET_OPTIONS, secretsFrom } from './shared-options.js';
import { indexFilesOf, sourceOf } from './source.js';
import { suiteFilesAt, viewsOf } from './suite-sources.js';

type Guard = <Result>(task: () => Result) => Result | undefined;

export const check: Command = {
  usage: 'check <dir>',
  summary: 'Reports every bad entry, missing file, orphan and stored credential, and exits 1 if there is any.',
  operands: 1,
  rest: 'none',
  options: {
    placeholder: {
      value: 'NAME[=value]',
      help: 'also report where this value or /pattern/ is still stored (repeatable)',
    },
    ...SECRET_OPTIONS,
  },

  run(line) {
    const source = sourceOf(line);
    if (!statOf(source) && suiteFilesAt(source).length === 0) throw missingIndex(source);
    const placeholders = readPlaceholders(placeholdersFrom(line)).withSecrets(secretsFrom(line));
    const { problems, entries } = findProblems(source, placeholders, (message) => print(`Warning: ${message}`));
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
  placeholders = new Placeholders({}, { keep: [] }),
  warn: (message: string) => void = () => {},
): { problems: string[]; entries: number } {
  const problems = new Set<string>();
  const report = (message: string): void => void problems.add(placeholders.hide(message.replace(/^cli-replay: /, '')));
  const guard: Guard = (task) => {
    try {
      return task();
    } catch (error) {
      if (!isFailure(error)) throw error;
      return report(error.message) as undefined;
    }
  };
  const suites = suiteFilesAt(source);
  const { files = [], config } = (suites.length === 0 && guard(() => indexFilesOf(source))) || {};
  if (config) guard(() => stateAt(config, config.iteration));
  const indexes = files.flatMap((file) => guard(() => openDamagedIndex(file, ({ message }) => report(message))) ?? []);
  const checkIndex = (index: Index, strays: () => string[]): void => {
    for (const entry of index.entries) for (const answer of entry.answers) checkAnswer(index, entry, answer, guard);
    for (const find of [strays, () => findValues(index, placeholders, (message) => warn(placeholders.hide(message)))])
      guard(find)?.forEach(report);
  };
  let entries = indexes.reduce((sum, index) => sum + index.entries.length, 0);
  for (const index of indexes) checkIndex(index, () => findOrphans(index, indexes));
  for (const suite of suites.flatMap((file) => guard(() => SuiteIndex.open(file)) ?? [])) {
    const views = suite.parts.flatMap((part) => guard(() => viewsOf(suite, [part])) ?? []);
    const all = views.flatMap(({ index }) => index.entries);
    const lists = views.flatMap(({ calls }) => calls).flatMap(({ checks }) => Object.values(checks?.project ?? {}));
    for (const { fault } of lists) if (fault) report(fault.message);
    checkIndex({ ...suite.view({ section: 'tests', title: '' }, []), entries: all }, () => findSuiteOrphans(suite));
    entries += all.flatMap(({ answers }) => answers).length;
  }
  return { problems: [...problems], entries };
}

function checkAnswer(index: Index, entry: Entry, answer: StoredAnswer, guard: Guard): void {
  withAnswerFiles(index, answer, (files) => {
    for (const file of filesOf(answer)) guard(() => files.body(file));
    guard(() => toResponse(entry, answer, files, 0));
  });
}
