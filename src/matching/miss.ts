import { join, sep } from 'node:path';
import { INPUT_NAME, withAnswerFiles } from '../directory/answer-files.js';
import { argsOf, type Entry, identifyAnywhere } from '../directory/entry.js';
import type { Index } from '../directory/open-index.js';
import { matchesArgs, showPattern } from '../model/args-pattern.js';
import { counted, printable, showArgument, showBytes, showCommand, showText } from '../model/display.js';
import { type CliReplayError, failure } from '../model/errors.js';
import { type Invocation, sameStrings, variable } from '../model/invocation.js';
import { MEBIBYTE } from '../model/limits.js';
import { editDistance } from '../model/spelling.js';
import { attempt, realPathOf, statOf } from '../platform/files.js';
import type { InputLog } from '../playback/input.js';
import { type CodeAnswer, isSpent } from './code-answers.js';
import type { Miss } from './decision.js';
import { InputHasher } from './input-hasher.js';
import { bindVariables } from './lookup.js';
import { type Normalize, normalized } from './normalize.js';
import { type Sample, suggestOption } from './suggest-option.js';
import { CallMasker } from './values/call-masker.js';
import { NO_BINDINGS } from './values/unify.js';
import type { Values } from './values/values.js';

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
  values: Values;
  normalize?: Normalize | undefined;
  /** What to do next, where that is not to run the tests in a recording mode. */
  advice?: string;
}

export function missError(report: MissReport): CliReplayError {
  const { command, index, values, codeAnswers = [] } = report;
  const { placeholders, ledger } = values;
  const show = (args: string[]): string =>
    showCommand([command, ...args].filter((word, position) => position > 0 || word));
  const lines = [`no answer for: ${show(report.call.args.map((argument) => placeholders.hide(argument, ledger)))}`];
  if (report.byInput) lines.push(...describeInput(report));
  // In stored form, so that only real differences show. What is learned for a message is not kept.
  const masker = new CallMasker({ ...values, ledger: ledger.copy() });
  masker.learnPath(realPathOf(report.call.cwd));
  const matched = attempt(() => normalized(report.normalize, report.call.args, undefined).args) ?? report.call.args;
  const args = matched.map((argument) => masker.text(argument, 'call'));
  const near = nearest(index?.entries ?? [], args);
  if (index) {
    lines.push(`  index: ${printable(index.file)}${index.part ? `, at ${index.part}` : (report.stateLabel ?? '')}`);
    lines.push(index.entries.length > 0 ? '  nearest entries:' : '  It has no entries.');
    for (const entry of near) {
      lines.push(`    ${show(argsOf(entry))}`);
      lines.push(...differences(entry, args, masker, report, index).map((difference) => `      ${difference}`));
    }
  }
  if (codeAnswers.length > 0) lines.push('  answers in code:');
  for (const answer of codeAnswers.slice(0, 10)) {
    const spent = isSpent(answer) && matchesArgs(answer.pattern, report.call.args);
    lines.push(
      `    ${showArgument(command)} ${showPattern(answer.pattern)}${spent ? ` (used up after ${counted(answer.played, 'call')})` : ''}`,
    );
  }
  const hint = index && near[0] && suggestOption(...compared(near[0], args, masker, report, index));
  if (hint) lines.push(`  ${hint}`);
  const record = 'run once with CLI_REPLAY_MODE=record-missing to record this call, or ';
  const advice = report.advice ?? `${index ? record : ''}answer it with .on(args, answer), or set the option onMiss`;
  lines.push(`  To fix: ${advice}.`);
  const error = failure('MISS', lines.join('\n'));
  placeholders.hideIn(error, ledger);
  return error;
}

function describeInput({ input, values: { placeholders, ledger }, expected = [] }: MissReport): string[] {
  if (input.overflowed) return [`  stdin: ${counted(input.size, 'byte')}`];
  const mask = (bytes: Buffer): Buffer =>
    placeholders.isEmpty ? bytes : Buffer.from(placeholders.hide(bytes.toString(), ledger));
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
  // One entry stands for a call in all its folders.
  const distinct = new Map(entries.map((entry) => [entry.cwd === undefined ? entry : identifyAnywhere(entry), entry]));
  return best(best([...distinct.values()], SHORTLIST, unshared), SHOWN, spelling);
}

/** What was recorded and what came, for a hint. */
function compared(
  entry: Entry,
  args: string[],
  masker: CallMasker,
  { input }: MissReport,
  index: Index,
): [Sample, Sample] {
  const isSmall = input.size <= MEBIBYTE && entry.inputHash !== undefined;
  const saved = isSmall
    ? attempt(() => withAnswerFiles(index, entry.answers[0], (files) => files.input(entry.inputHash)))
    : undefined;
  const given = saved && input.bytes();
  return [
    { args: argsOf(entry), input: given && saved.toString() },
    { args, input: given && masker.text(given.toString(), 'call') },
  ];
}

function differences(
  entry: Entry,
  args: string[],
  masker: CallMasker,
  { call, values }: MissReport,
  index: Index,
): string[] {
  const found = sameStrings(argsOf(entry), args) ? [] : [argumentDifference(argsOf(entry), args)];
  for (const name in entry.env) {
    if (bindVariables(entry, call.env, values, NO_BINDINGS, name)) continue;
    const show = (value: string | null | undefined): string => (typeof value === 'string' ? showText(value) : 'unset');
    const value = variable(call.env, name);
    found.push(
      `the variable ${printable(name)} is ${show(value && masker.text(value, 'call'))}, recorded as ${show(entry.env[name])}`,
    );
  }
  if (entry.program !== undefined) found.push(`this is a failure to start ${showArgument(entry.program)}`);
  const id = identifyAnywhere(entry);
  const folders = index.entries.flatMap(
    (other) => (other.key === entry.key && identifyAnywhere(other) === id && other.cwd) || [],
  );
  const today = masker.text(realPathOf(call.cwd), 'call').split(sep).join('/');
  if (found.length === 0 && folders.length > 1 && !folders.includes(today)) {
    return [
      `the folder differs: the call is in ${printable(today)}, and it was recorded in:`,
      ...folders.map((folder) => `  ${printable(folder)}`),
    ];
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
