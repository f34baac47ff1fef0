import { counted, printable, showArgument, showCommand } from '../../base/model/display.js';
import { toEnding } from '../../base/model/signals.js';
import { tolerate } from '../../base/platform/files.js';
import { withAnswerFiles } from '../../replay/directory/answer-files.js';
import { showCallTimes } from '../../replay/directory/call-times.js';
import { argsOf } from '../../replay/directory/entry.js';
import { type Index, openIndex } from '../../replay/directory/open-index.js';
import { endedBy } from '../../replay/directory/timeline.js';
import { SuiteIndex } from '../../suite/index-file/suite-index.js';
import { type Command, print } from './command.js';
import { indexFilesOf, sourceOf } from './source.js';
import { suiteFilesAt, viewsOf } from './suite-sources.js';

interface Row {
  index: string;
  args: string[];
  inputHash: string | null;
  env: Record<string, string | null>;
  /** The place in the entry's sequence, from 1. */
  answer: number;
  answers: number;
  exitStatus: number;
  name: string;
  /** Null if the file is missing. */
  stdoutBytes: number | null;
  stderrBytes: number | null;
  changesState: boolean;
  fileChanges: number;
  /** In stored form. */
  cwd: string | null;
  /** The signal or the closed pipe by which the caller ended the run. */
  endedBy: string | null;
  spawnError: string | null;
  unfinished: boolean;
  /** When it started and ended, if it replays on the clock of its recording. */
  clock: string | null;
  /** Only in the index of a test file. */
  test?: string;
  command?: string;
}

export const list: Command = {
  usage: 'list <dir>',
  summary: 'Prints the recorded calls.',
  operands: 1,
  rest: 'none',
  options: { json: { help: 'print a JSON list, with one object for each answer' } },

  run(line) {
    const groups = groupsAt(sourceOf(line));
    const allRows = groups.flatMap(({ rows }) => rows);
    if (line.has('json')) print(JSON.stringify(allRows, null, 2));
    else print(groups.map(({ heading, rows }) => (heading ? `${heading}\n` : '') + table(rows)).join('\n\n'));
    return 0;
  },
};

function groupsAt(source: string): { heading: string | undefined; rows: Row[] }[] {
  const suites = suiteFilesAt(source);
  if (suites.length === 0) {
    const { files, config } = indexFilesOf(source);
    return files.map((file) => ({ heading: config && printable(file), rows: rowsOf(openIndex(file)) }));
  }
  return suites
    .flatMap((file) => viewsOf(SuiteIndex.open(file)))
    .map(({ index, part, command }) => ({
      heading: `${printable(index.file)}, ${index.part}: ${showArgument(command)}`,
      rows: rowsOf(index).map((row) => ({ ...row, test: part.title, command })),
    }));
}

function rowsOf(index: Index): Row[] {
  return index.entries.flatMap((entry) =>
    entry.answers.map((answer, position): Row => {
      const size = (file: string | undefined): number | null =>
        tolerate('ERR_CLI_REPLAY_', () => withAnswerFiles(index, answer, (files) => files.body(file).size)) ?? null;
      return {
        index: index.file,
        args: argsOf(entry),
        inputHash: entry.inputHash ?? null,
        env: entry.env ?? {},
        answer: position + 1,
        answers: entry.answers.length,
        exitStatus: answer.status,
        name: answer.name,
        stdoutBytes: size(answer.stdout),
        stderrBytes: size(answer.stderr),
        changesState: answer.changesState,
        fileChanges: answer.files.length,
        cwd: entry.cwd ?? null,
        endedBy:
          tolerate('ERR_CLI_REPLAY_', () => withAnswerFiles(index, answer, (files) => endedBy(files.timeline()))) ??
          null,
        spawnError: answer.spawnError ?? null,
        unfinished: answer.unfinished === true,
        clock: answer.clock ? showCallTimes(answer.clock) : null,
      };
    }),
  );
}

function table(rows: Row[]): string {
  if (rows.length === 0) return 'No entries.';
  const hasFolders = new Set(rows.map(({ cwd }) => cwd)).size > 1;
  const cells = [['EXIT', 'STDOUT', 'STDERR', 'ARGUMENTS'], ...rows.map((row) => toCells(row, hasFolders))];
  const widths = [0, 1, 2].map((column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return cells.map((row) => row.map((cell, column) => cell.padStart(widths[column] ?? 0)).join('  ')).join('\n');
}

function toCells(row: Row, hasFolders: boolean): string[] {
  const ending = toEnding(row.exitStatus);
  const size = (bytes: number | null): string => (bytes === null ? 'missing' : `${bytes} B`);
  const notes = [
    row.inputHash && `stdin ${row.inputHash.slice(0, 8)}`,
    ...Object.entries(row.env).map(([name, value]) =>
      value === null ? `${printable(name)} unset` : showArgument(`${name}=${value}`),
    ),
    hasFolders && row.cwd !== null && `in ${printable(row.cwd)}`,
    row.endedBy && `ended by ${row.endedBy}`,
    row.answers > 1 && `answer ${row.answer} of ${row.answers}`,
    row.changesState && 'changes state',
    row.clock && `on the recorded clock, at ${row.clock.slice(0, 19)}Z`,
    row.fileChanges > 0 && counted(row.fileChanges, 'file change'),
  ].filter(Boolean);
  const call = (showCommand(row.args) || '(none)') + (notes.length > 0 ? `  # ${notes.join(', ')}` : '');
  return [
    row.spawnError ?? (row.unfinished ? 'running' : 'signal' in ending ? ending.signal : String(ending.exitCode)),
    size(row.stdoutBytes),
    size(row.stderrBytes),
    call,
  ];
}
