import { dirname, join, posix } from 'node:path';
import { INPUT_NAME, withAnswerFiles } from '../directory/answer-files.js';
import { type Entry, filesOf, type StoredAnswer } from '../directory/entry.js';
import { type Index, openDamagedIndex, openFile } from '../directory/open-index.js';
import { PENDING } from '../directory/pending.js';
import { filesInUse, neighboursOf } from '../directory/references.js';
import { stateAt } from '../directory/state-config.js';
import { ATTRIBUTES } from '../directory/write/create.js';
import { Placeholders } from '../matching/placeholders.js';
import { missingIndex } from '../matching/state-tracker.js';
import { toResponse } from '../matching/to-response.js';
import { counted, printable } from '../model/display.js';
import { isFailure } from '../model/errors.js';
import { isInside, linkStatOf, namesIn, statOf } from '../platform/files.js';
import { type Command, EXIT_FINDINGS, print } from './command.js';
import { indexFilesOf, sourceOf } from './source.js';

type Guard = <Result>(task: () => Result) => Result | undefined;

export const check: Command = {
  usage: 'check <dir>',
  summary: 'Reports every bad entry, missing file and orphan, and exits 1 if there is any.',
  operands: 1,
  rest: 'none',
  options: {},

  run(line) {
    const source = sourceOf(line);
    if (!statOf(source)) throw missingIndex(source);
    const problems = new Set<string>();
    const report = ({ message }: { message: string }): void => void problems.add(message.replace(/^cli-replay: /, ''));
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
    }

    const entries = indexes.reduce((sum, index) => sum + index.entries.length, 0);
    for (const problem of problems) print(problem);
    print(
      problems.size > 0
        ? `\n${counted(problems.size, 'problem')}.`
        : `No problems in ${counted(entries, 'entry', 'entries')}.`,
    );
    return problems.size > 0 ? EXIT_FINDINGS : 0;
  },
};

function checkAnswer(index: Index, entry: Entry, answer: StoredAnswer, guard: Guard): void {
  withAnswerFiles(index, answer, (files) => {
    for (const file of filesOf(answer)) guard(() => files.body(file));
    const placeholders = new Placeholders(Object.fromEntries(answer.placeholders?.map((name) => [name, name]) ?? []));
    guard(() => toResponse(entry, answer, files, { placeholders, timing: 0, files: undefined }));
  });
}

function findOrphans(index: Index, others: Index[]): string[] {
  const related = [...others, ...neighboursOf(index)];
  const sharing = related.filter(({ responseDir }) => responseDir === index.responseDir);
  const used = filesInUse(
    index,
    sharing.flatMap(({ entries }) => entries),
  );
  const usedFolders = new Set<string>();
  for (const file of used)
    for (let folder = posix.dirname(file); folder !== '.'; folder = posix.dirname(folder)) usedFolders.add(folder);
  // The response folder may be the index's own folder.
  const isExempt = (path: string): boolean =>
    related.some((other) => [other.file, other.inputDir, other.responseDir].some((own) => isInside(path, own)));

  // An entry that could not be read has been reported, and its folder is no orphan.
  const mentioned = new Set(namesMentioned(openFile(index.file).cached.document));
  const orphans: string[] = [];
  const visit = (folder: string): void => {
    for (const name of namesIn(join(index.responseDir, folder))) {
      const relativePath = posix.join(folder, name);
      const path = join(index.responseDir, relativePath);
      if (name === ATTRIBUTES || used.has(relativePath.toLowerCase())) continue;
      if (relativePath === PENDING) {
        orphans.push(`${printable(path)}: a recorder is running or was killed. The next recording tidies this up.`);
      } else if (usedFolders.has(relativePath.toLowerCase())) {
        if (linkStatOf(path)?.isDirectory()) visit(relativePath);
      } else if (!isExempt(path) && !mentioned.has(relativePath)) {
        orphans.push(`${printable(path)}: an orphan, which no entry uses.`);
      }
    }
  };
  visit('');

  const hashes = new Set(related.flatMap(({ entries }) => entries.map(({ inputHash }) => inputHash)));
  for (const name of namesIn(index.inputDir)) {
    const path = join(index.inputDir, name, INPUT_NAME);
    if (!hashes.has(name.toLowerCase()) && statOf(path))
      orphans.push(`${printable(dirname(path))}: an orphan, which no entry uses.`);
  }
  return orphans;
}

function namesMentioned(value: unknown): unknown[] {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, member]) =>
    key === 'name' && typeof member === 'string' ? [member] : namesMentioned(member),
  );
}
