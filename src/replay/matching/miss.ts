import { counted, printable, showArgument, showBytes, showCommand, showText } from '../../base/model/display.js';
import { type Invocation, sameStrings, variable } from '../../base/model/invocation.js';
import { MEBIBYTE } from '../../base/model/limits.js';
import { editDistance } from '../../base/model/spelling.js';
import { realPathOf, statOf, tolerate } from '../../base/platform/files.js';
import { join, sep } from '../../base/platform/path.js';
import type { MissExplanation } from '../../core/interceptor/miss-error.js';
import type { InputLog } from '../../core/streams/input-log.js';
import { INPUT_NAME, withAnswerFiles } from '../directory/answer-files.js';
import { argsOf, type Entry, identifyAnywhere } from '../directory/entry.js';
import type { Index } from '../directory/open-index.js';
import { CallMasker } from '../values/call-masker.js';
import { NO_BINDINGS } from '../values/unify.js';
import type { Values } from '../values/values.js';
import type { Mismatch } from './decision.js';
import { InputHasher } from './input-hasher.js';
import { bindVariables } from './lookup.js';
import { type Normalize, type Normalized, normalized } from './normalize.js';
import { type Sample, suggestOption } from './suggest-option.js';

const SHOWN = 3;
const SHORTLIST = 50;
const COMPARED_CHARACTERS = 200;
const LONGEST_COMPARED_INPUT = 16 * MEBIBYTE;
/** On each side of a difference. */
const CONTEXT_CHARACTERS = 40;

export interface MissReport extends Partial<Mismatch> {
  command: string;
  call: Invocation;
  input: Pick<InputLog, 'size' | 'overflowed' | 'bytes'>;
  index: Index;
  stateLabel?: string;
  values: Values;
  normalize?: Normalize | undefined;
}

export interface Diagnosis extends Omit<MissExplanation, 'advice'> {
  /** Whether the nearest entry is this very call, with other values in it. */
  hasOtherValues: boolean;
}

/** Finds the entries that come nearest to a call that missed, and says how each differs. */
export function diagnoseMiss(report: MissReport): Diagnosis {
  const { command, index, values, call } = report;
  // In stored form, so that only real differences show. What is learned for a message is not kept.
  const masker = new CallMasker({ ...values, ledger: values.ledger.copy(), call, discovers: true });
  masker.learnPath(realPathOf(call.cwd));
  const given = inStoredForm(report, masker);
  const near = nearest(index, given);
  const findings = [
    ...(report.byInput ? describeInput(report, given.input ?? '') : []),
    ...(report.waited ? [`  stdin was still open, and we waited ${report.waited} for more.`] : []),
    `  index: ${printable(index.file)}${index.part ? `, at ${index.part}` : (report.stateLabel ?? '')}`,
    index.entries.length > 0 ? '  nearest entries:' : '  It has no entries.',
    ...near.flatMap((entry) => [
      `    ${showCommand([...(command ? [command] : []), ...argsOf(entry)])}`,
      ...differences(entry, given, masker, report, index).map((difference) => `      ${difference}`),
    ]),
  ];
  const recorded = near[0] && sampleOf(index, near[0]);
  if (!recorded) return { findings, hasOtherValues: false };
  const hint = suggestOption(recorded, recorded.input === undefined ? { args: given.args } : given);
  return { findings, hint, hasOtherValues: hint !== undefined || differsInValues(recorded, given) };
}

/** Whether this is the recorded call with other values in it, and not another call. */
function differsInValues(recorded: Sample, given: Sample): boolean {
  const firstWord = ({ args }: Sample): string | undefined => /^\s*[A-Za-z-]*/.exec(args[0] ?? '')?.[0];
  return recorded.args.length === given.args.length && firstWord(recorded) === firstWord(given);
}

function inStoredForm({ call, input, normalize, expected = [] }: MissReport, masker: CallMasker): Sample {
  const text = input.size <= LONGEST_COMPARED_INPUT ? input.bytes()?.toString() : undefined;
  // A session is normalized turn by turn, and a turn is most often a line.
  const turns = (expected.length > 0 && normalize ? text?.split(/(?<=\n)/) : undefined) ?? [text];
  const matched = turns.map((turn): Normalized => {
    const bytes = turn === undefined ? undefined : Buffer.from(turn);
    try {
      return normalized(normalize, call.args, bytes);
    } catch {
      // The user's function may throw anything at a call that it did not expect, and the miss is still to be told.
      return { args: call.args, input: bytes };
    }
  });
  const args = (matched[0]?.args ?? call.args).map((argument) => masker.text(argument, 'call'));
  return { args, input: text && masker.text(matched.map(({ input }) => input ?? '').join(''), 'call') };
}

function describeInput({ call, input, values, expected = [] }: MissReport, given: string): string[] {
  if (input.size > LONGEST_COMPARED_INPUT) return [`  stdin: ${counted(input.size, 'byte')}`];
  const received = input.bytes();
  const hash = received && new InputHasher(values.placeholders).add(received).finish().masked;
  const shown = received && showBytes(Buffer.from(values.placeholders.hide(received.toString(), values.ledger, call)));
  const sessions = expected.slice(0, SHOWN).map((wanted) => {
    const { line, theirs, ours } = firstDifference(wanted.toString(), given, values);
    return `  in line ${line} of stdin, a recorded session expected ${theirs}, and got ${ours}`;
  });
  return [received ? `  stdin: ${shown}, MD5 ${hash}` : '  stdin: none', ...sessions];
}

/** Both texts around the first place where they part, and the number of that line. */
function firstDifference(recorded: string, given: string, { placeholders, ledger }: Values) {
  // Before they are cut, since half a secret would no longer be found.
  const [left, right] = [placeholders.hide(recorded, ledger), placeholders.hide(given, ledger)];
  const same = commonLength(left, right);
  const before = left.slice(0, same).split('\n');
  const start = same - Math.min((before.at(-1) as string).length, CONTEXT_CHARACTERS);
  const excerpt = (text: string): string => {
    const lineEnd = text.indexOf('\n', same) + 1 || text.length;
    const end = Math.min(lineEnd, same + CONTEXT_CHARACTERS);
    if (end === start) return 'the end of input';
    return `${start > 0 && text[start - 1] !== '\n' ? '…' : ''}${showText(text.slice(start, end))}${end < lineEnd ? '…' : ''}`;
  };
  return { line: before.length, theirs: excerpt(left), ours: excerpt(right) };
}

function commonLength(left: ArrayLike<string>, right: ArrayLike<string>): number {
  let length = 0;
  while (length < left.length && left[length] === right[length]) length++;
  return length;
}

/** Shared words pick a shortlist cheaply, and spelling then orders it. With equal arguments, the input does. */
function nearest(index: Index, { args, input = '' }: Sample): Entry[] {
  const words = new Set(args);
  const line = args.join(' ').slice(0, COMPARED_CHARACTERS);
  const byInput = (entry: Entry): number => -1 - commonLength(input, (input && sampleOf(index, entry).input) ?? '');
  const best = (list: readonly Entry[], count: number, cost: (theirs: string[]) => number): Entry[] =>
    list
      .map((entry) => ({ entry, cost: sameStrings(argsOf(entry), args) ? byInput(entry) : cost(argsOf(entry)) }))
      .sort((left, right) => left.cost - right.cost)
      .slice(0, count)
      .map(({ entry }) => entry);
  const unshared = (theirs: string[]): number => {
    const shared = theirs.filter((word) => words.has(word)).length;
    return Math.max(theirs.length, args.length) - shared + 1 / (commonLength(line, theirs.join(' ')) + 2);
  };
  const spelling = (theirs: string[]): number => editDistance(line, theirs.join(' ').slice(0, COMPARED_CHARACTERS));
  // One entry stands for a call in all its folders.
  const distinct = new Map(
    index.entries.map((entry) => [entry.cwd === undefined ? entry : identifyAnywhere(entry), entry]),
  );
  return best(best([...distinct.values()], SHORTLIST, unshared), SHOWN, spelling);
}

/** The input is missing where it was not saved, as the Python package allows. */
function sampleOf(index: Index, entry: Entry): Sample {
  const read = (): Buffer => withAnswerFiles(index, entry.answers[0], (files) => files.input(entry.inputHash));
  const input = entry.inputHash === undefined ? undefined : tolerate('ERR_CLI_REPLAY_', read);
  return { args: argsOf(entry), input: input?.toString('utf8', 0, 2 * LONGEST_COMPARED_INPUT) };
}

function differences(
  entry: Entry,
  { args, input }: Sample,
  masker: CallMasker,
  { call, values, expected = [] }: MissReport,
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
    const isCause = found.length === 0;
    const lead = isCause ? 'stdin differs: recorded with' : 'recorded with stdin of';
    found.push(`${lead} MD5 ${entry.inputHash}${statOf(saved) ? `, saved in ${printable(saved)}` : ''}`);
    const recorded = isCause && input && expected.length === 0 ? sampleOf(index, entry).input : undefined;
    const place = recorded && input && recorded !== input && firstDifference(recorded, input, values);
    if (place)
      found.push(`  in line ${place.line} (- recorded, + this call):`, `  - ${place.theirs}`, `  + ${place.ours}`);
  } else if (found.length === 0) {
    found.push('stdin differs: this entry is for other input, or for none');
  }
  return found;
}

function argumentDifference(recorded: string[], args: string[]): string {
  const start = commonLength(recorded, args);
  const end = commonLength(recorded.slice(start).reverse(), args.slice(start).reverse());
  const [theirs, ours] = [recorded.slice(start, recorded.length - end), args.slice(start, args.length - end)];
  if (theirs.length === 0) return `arguments differ: the call adds ${showCommand(ours)}`;
  if (ours.length === 0) return `arguments differ: the call lacks ${showCommand(theirs)}`;
  return `arguments differ: the call has ${showCommand(ours)} in place of ${showCommand(theirs)}`;
}
