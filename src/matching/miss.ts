import { join } from 'node:path';
import { INPUT_NAME } from '../directory/answer-files.js';
import { argsOf, type Entry } from '../directory/entry.js';
import type { Index } from '../directory/open-index.js';
import { counted, printable, showArgument, showBytes, showCommand, showText } from '../model/display.js';
import { type CliReplayError, failure } from '../model/errors.js';
import { type Invocation, sameStrings, variable } from '../model/invocation.js';
import { editDistance } from '../model/spelling.js';
import { statOf } from '../platform/files.js';
import type { InputLog } from '../playback/input.js';
import { matchesArgs, showPattern } from './args-pattern.js';
import type { Miss } from './call-matcher.js';
import { type CodeAnswer, isSpent } from './code-answers.js';
import { differingVariables, InputHasher } from './lookup.js';
import type { Placeholders } from './placeholders.js';
import { filterWhole } from './replacer.js';

const SHOWN = 3;
const SHORTLIST = 50;
const COMPARED_CHARACTERS = 200;

export interface MissReport extends Partial<Miss> {
  command: string;
  call: Invocation;
  input: Pick<InputLog, 'size' | 'overflowed' | 'bytes'>;
  index: Index | undefined;
  stateLabel?: string;
  codeAnswers?: CodeAnswer[];
  placeholders: Placeholders;
  /** What to do next, where that is not to run the tests in a recording mode. */
  advice?: string;
}

export function missError(report: MissReport): CliReplayError {
  const { command, index, placeholders, codeAnswers = [] } = report;
  const args = report.call.args.map((argument) => placeholders.mask(argument));
  const lines = [`no answer for: ${showCommand([command, ...args].filter((word, position) => position > 0 || word))}`];
  if (report.byInput) lines.push(...describeInput(report));
  if (index) {
    lines.push(`  index: ${printable(index.file)}${report.stateLabel ?? ''}`);
    lines.push(index.entries.length > 0 ? '  nearest entries:' : '  It has no entries.');
    for (const entry of nearest(index.entries, args)) {
      lines.push(`    ${showCommand([command, ...argsOf(entry)].filter((word, position) => position > 0 || word))}`);
      lines.push(...differences(entry, args, report, index).map((difference) => `      ${difference}`));
    }
  }
  if (codeAnswers.length > 0) lines.push('  answers in code:');
  for (const answer of codeAnswers.slice(0, 10)) {
    const spent = isSpent(answer) && matchesArgs(answer.pattern, report.call.args);
    lines.push(
      `    ${showArgument(command)} ${showPattern(answer.pattern)}${spent ? ` (used up after ${counted(answer.played, 'call')})` : ''}`,
    );
  }
  const record =
    'run once with CLI_REPLAY_MODE=record-missing to record this call (a run that is killed is not stored), or ';
  const advice = report.advice ?? `${index ? record : ''}answer it with .on(args, answer), or set the option onMiss`;
  lines.push(`  To fix: ${advice}.`);
  const error = failure('MISS', lines.join('\n'));
  placeholders.hideIn(error);
  return error;
}

function describeInput({ input, placeholders, expected = [] }: MissReport): string[] {
  if (input.overflowed) return [`  stdin: ${counted(input.size, 'byte')}`];
  const mask = (bytes: Buffer): Buffer => filterWhole(placeholders.masker(), bytes);
  const received = input.bytes();
  const hash = received && new InputHasher(placeholders).add(received).finish().masked;
  const got = mask(received ?? Buffer.alloc(0));
  const lines = [received ? `  stdin: ${showBytes(got)}, MD5 ${hash}` : '  stdin: none'];
  for (const wanted of expected.slice(0, SHOWN).map(mask)) {
    let same = 0;
    while (same < wanted.length && wanted[same] === got[same]) same++;
    const lineStart = same === 0 ? 0 : Math.max(wanted.lastIndexOf('\n', same - 1) + 1, same - 40);
    const rest = (bytes: Buffer): string =>
      bytes.length > lineStart ? showBytes(bytes.subarray(lineStart)) : 'the end of input';
    lines.push(`  a recorded session expected ${rest(wanted)}, and got ${rest(got)}`);
  }
  return lines;
}

/** Shared words pick a shortlist cheaply; spelling then orders it. */
function nearest(entries: readonly Entry[], args: string[]): Entry[] {
  const words = new Set(args);
  const line = args.join(' ').slice(0, COMPARED_CHARACTERS);
  const best = (list: readonly Entry[], count: number, cost: (theirs: string[]) => number): Entry[] =>
    list
      .map((entry) => ({ entry, cost: sameStrings(argsOf(entry), args) ? -1 : cost(argsOf(entry)) }))
      .sort((left, right) => left.cost - right.cost)
      .slice(0, count)
      .map(({ entry }) => entry);
  const unshared = (theirs: string[]): number => {
    const shared = theirs.filter((word) => words.has(word)).length;
    const theirLine = theirs.join(' ');
    let prefix = 0;
    while (prefix < line.length && line[prefix] === theirLine[prefix]) prefix++;
    return Math.max(theirs.length, args.length) - shared + 1 / (prefix + 2);
  };
  const spelling = (theirs: string[]): number => editDistance(line, theirs.join(' ').slice(0, COMPARED_CHARACTERS));
  return best(best(entries, SHORTLIST, unshared), SHOWN, spelling);
}

function differences(entry: Entry, args: string[], report: MissReport, index: Index): string[] {
  const { call, placeholders } = report;
  const found = sameStrings(argsOf(entry), args) ? [] : [argumentDifference(argsOf(entry), args)];
  for (const name of differingVariables(entry, call.env, placeholders)) {
    const show = (value: string | null | undefined): string => (typeof value === 'string' ? showText(value) : 'unset');
    const value = variable(call.env, name);
    found.push(
      `the variable ${printable(name)} is ${show(value && placeholders.mask(value))}, recorded as ${show(entry.env?.[name])}`,
    );
  }
  if (entry.inputHash) {
    const saved = join(index.inputDir, entry.inputHash, INPUT_NAME);
    const lead = found.length === 0 ? 'stdin differs: recorded with' : 'recorded with stdin of';
    found.push(`${lead} MD5 ${entry.inputHash}${statOf(saved) ? `, saved in ${printable(saved)}` : ''}`);
  } else if (found.length === 0) {
    found.push('stdin differs: this entry is for other input, or for none');
  }
  return found;
}

function argumentDifference(recorded: string[], args: string[]): string {
  let start = 0;
  while (start < Math.min(recorded.length, args.length) && recorded[start] === args[start]) start++;
  let end = 0;
  while (end < Math.min(recorded.length, args.length) - start && recorded.at(-1 - end) === args.at(-1 - end)) end++;
  const [theirs, ours] = [recorded.slice(start, recorded.length - end), args.slice(start, args.length - end)];
  if (theirs.length === 0) return `arguments differ: the call adds ${showCommand(ours)}`;
  if (ours.length === 0) return `arguments differ: the call lacks ${showCommand(theirs)}`;
  return `arguments differ: the call has ${showCommand(ours)} in place of ${showCommand(theirs)}`;
}
