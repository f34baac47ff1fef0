import { spawnSync } from 'node:child_process';
import { createTwoFilesPatch } from 'diff';
import { commandName } from '../../base/model/command-name.js';
import { counted, printable, showArgument, showCommand } from '../../base/model/display.js';
import { failure, isFailure } from '../../base/model/errors.js';
import { changeEnvironment, type Environment, toEnvironment, variables } from '../../base/model/invocation.js';
import { MEBIBYTE } from '../../base/model/limits.js';
import { type Filter, OUTPUT_STREAMS, type OutputStream } from '../../base/model/response.js';
import { toStatus } from '../../base/model/signals.js';
import { builtin } from '../../base/platform/builtins.js';
import { errorCode, statOf } from '../../base/platform/files.js';
import { basename, resolve } from '../../base/platform/path.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { withAnswerFiles } from '../../replay/directory/answer-files.js';
import { argsOf, type Entry, identifyAnywhere } from '../../replay/directory/entry.js';
import { type Index, openIndex } from '../../replay/directory/open-index.js';
import { stateAt } from '../../replay/directory/state-config.js';
import { endedBy } from '../../replay/directory/timeline.js';
import { readPlaceholders } from '../../replay/settings.js';
import { isBinary } from '../../replay/values/bytes-as-text.js';
import { CallMasker } from '../../replay/values/call-masker.js';
import { type FillContext, filler } from '../../replay/values/fill.js';
import { isOfType } from '../../replay/values/label.js';
import type { Placeholders } from '../../replay/values/placeholders.js';
import { filterWhole } from '../../replay/values/replacer.js';
import { applySpans } from '../../replay/values/spans.js';
import { parseTemplate } from '../../replay/values/template.js';
import { NO_BINDINGS } from '../../replay/values/unify.js';
import { newValues } from '../../replay/values/values.js';
import type { SuiteCall } from '../../suite/index-file/suite-call.js';
import { SuiteIndex } from '../../suite/index-file/suite-index.js';
import { type Command, EXIT_FINDINGS, EXIT_TROUBLE, print } from './command.js';
import { restoreVariables } from './restore-variables.js';
import { numberFrom, PLACEHOLDER_OPTION, placeholdersFrom } from './shared-options.js';
import { indexFilesOf, sourceOf } from './source.js';
import { type SuiteView, suiteFilesAt, viewsOf } from './suite-sources.js';

const DEFAULT_TIMEOUT_SECONDS = 60;
const LARGEST_OUTPUT = 2047 * MEBIBYTE;
const LARGEST_DIFFED = MEBIBYTE;

interface Trial {
  index: Index;
  command: string[];
  env: Environment;
  suiteCalls: Map<StoredAnswer, SuiteCall>;
  placeholders: Placeholders;
  timeoutSeconds: number;
}

type Result = Record<OutputStream, Buffer> & { status: number };

export const diff: Command = {
  usage: 'diff <dir> -- <command>',
  summary: 'REALLY RUNS each recorded call with the real command, shows what has drifted, and exits 1 on drift.',
  operands: 1,
  rest: 'required',
  options: {
    filter: { value: 'text', help: 'run only the calls whose arguments hold this text (repeatable)' },
    'include-state-changing': { help: 'also run entries that change state or files, which are skipped by default' },
    timeout: { value: 'seconds', help: `the limit for each call (default ${DEFAULT_TIMEOUT_SECONDS}; 0 for none)` },
    ...PLACEHOLDER_OPTION,
  },

  run(line) {
    const source = sourceOf(line);
    const suites = suiteFilesAt(source);
    const { files = [], config = undefined } = suites.length > 0 ? {} : indexFilesOf(source);
    const state = config && stateAt(config, config.iteration);
    const views = suites.length > 0 ? viewsOfCommand(suites, line.rest) : undefined;
    const indexes = views?.map(({ index }) => index) ?? [openIndex(state?.index ?? (files[0] as string))];
    const trial: Omit<Trial, 'index'> = {
      command: line.rest,
      env: changeEnvironment(toEnvironment(process.env), state?.set ?? {}, state?.pop),
      suiteCalls: new Map(views?.flatMap(({ calls }) => calls.map((call) => [call.answer, call]))),
      placeholders: readPlaceholders(placeholdersFrom(line)),
      timeoutSeconds: numberFrom(line, 'timeout') ?? DEFAULT_TIMEOUT_SECONDS,
    };
    const filters = line.values('filter');
    const isWanted = (entry: Entry): boolean =>
      !line.has('filter') || filters.some((text) => argsOf(entry).join(' ').includes(text));
    const entries = indexes.flatMap((index) => index.entries.filter(isWanted).map((entry) => ({ index, entry })));
    if (entries.length === 0 && line.has('filter')) throw failure('USAGE', 'no recorded call fits --filter.');

    const totals = { same: 0, drifted: 0, skipped: 0, failed: 0 };
    entries.forEach(({ index, entry }, position) => {
      print(
        `[${position + 1}/${entries.length}] ${showCommand([...trial.command, ...argsOf(entry)])}${index.part ? `  # ${index.part}` : ''}`,
      );
      const [verdict, detail] = judge({ ...trial, index }, entry, line.has('include-state-changing'));
      totals[verdict]++;
      print(trial.placeholders.hide(`  ${verdict}${detail}`));
    });
    const summary = Object.entries(totals).map(([verdict, count]) => `${count} ${verdict}`);
    print(`\n${counted(entries.length, 'call')}: ${summary.join(', ')}.`);
    return totals.failed > 0 ? EXIT_TROUBLE : totals.drifted > 0 ? EXIT_FINDINGS : 0;
  },
};

/** The index of a test file holds the calls of all its commands, and only this one's may be run with it. */
function viewsOfCommand(suites: string[], words: string[]): SuiteView[] {
  const views = suites.flatMap((file) => viewsOf(SuiteIndex.open(file)));
  const names = [...new Set(views.map(({ command }) => command))];
  const name = words.map((word) => commandName(word)).find((word) => names.includes(word));
  if (name === undefined)
    throw failure(
      'USAGE',
      `these recordings are of ${names.map(showArgument).join(', ')}. Name one of those after --.`,
    );
  return views.filter(({ command }) => command === name);
}

function judge(
  trial: Trial,
  entry: Entry,
  runsStateChanging: boolean,
): ['same' | 'drifted' | 'skipped' | 'failed', string] {
  if (!runsStateChanging && entry.answers.some(({ changesState, files }) => changesState || files.length > 0)) {
    return ['skipped', ': it changes state or files; add --include-state-changing to run it'];
  }
  try {
    const answers = entry.answers.filter((answer) => !whyNotComparable(trial.index, answer));
    if (answers.length === 0) return ['skipped', `: ${whyNotComparable(trial.index, entry.answers[0])}`];
    if (
      /\{\{[^{}]*#\d/.test(JSON.stringify([entry.key, entry.env, entry.cwd])) ||
      answers[0]?.placeholders?.some((label) => isOfType(label, 'generated'))
    ) {
      return ['skipped', ': it holds a generated name or a learned value, which only its test can supply'];
    }
    const input = storedInput(trial.index, entry);
    if (!input) return ['skipped', ': its stdin was not saved'];
    const stored = trial.suiteCalls.get(answers[0] as StoredAnswer)?.checks ?? { variables: new Map(), format: 4 };
    const { env, lacking } = restoreVariables(trial.env, stored, newValues(trial.placeholders, trial.index.file));
    if (lacking.length > 0)
      return [
        'skipped',
        `: its test gave it ${printable(lacking.join(', '))}, whose value is not stored; set the same value to run it`,
      ];
    const real = runReal({ ...trial, env }, entry, input);
    if (typeof real === 'string') return ['drifted', `: ${real}`];
    // Which answer of a sequence is due depends on the world, so any of them will do.
    const reports = answers.map((answer) => differences(storedResult(trial.index, answer), real));
    return reports.includes('') ? ['same', ''] : ['drifted', `\n${reports[0]}`];
  } catch (error) {
    if (!isFailure(error)) throw error;
    return ['failed', `: ${trial.placeholders.hideIn(error).message.replace(/^cli-replay: /, '')}`];
  }
}

function whyNotComparable(index: Index, answer: StoredAnswer): string | undefined {
  if (answer.spawnError) return `it failed to start (${answer.spawnError})`;
  if (answer.unfinished) return 'it was still running when it was recorded';
  const cause = withAnswerFiles(index, answer, (files) => endedBy(files.timeline()));
  return cause && `its caller ended it by ${cause}`;
}

function storedInput(index: Index, { inputHash, answers: [answer] }: Entry): Buffer | undefined {
  return withAnswerFiles(index, answer, (files) => {
    if (inputHash && files.hasInput(inputHash)) return files.input(inputHash);
    const replies = files.timeline().flatMap((step) => ('read' in step ? step.read : []));
    const isWhole = replies.every((reply) => typeof reply === 'string') && (replies.length > 0 || !inputHash);
    return isWhole ? Buffer.from(replies.join('')) : undefined;
  });
}

function storedResult(index: Index, answer: StoredAnswer): Result {
  return withAnswerFiles(index, answer, (files) => {
    const { stdout, stderr } = files.outputs();
    return { stdout: stdout.read(0, stdout.size), stderr: stderr.read(0, stderr.size), status: answer.status };
  });
}

/** The real result with placeholders in it, or the reason that there is none. */
function runReal(
  { index, command: [file = '', ...leading], env, placeholders, timeoutSeconds }: Trial,
  entry: Entry,
  input: Buffer,
): Result | string {
  const [answer] = entry.answers;
  const { where } = answer;
  const values = newValues(placeholders, index.file);
  const context = { values, bindings: () => NO_BINDINGS };
  const unmasker = filler(answer, context);
  const cwd = folderOf(index, entry, context);
  const unmask = (stored: Buffer | string): Buffer =>
    unmasker ? filterWhole(unmasker(), Buffer.from(stored)) : Buffer.from(stored);
  const stored = Object.entries(entry.env ?? {});
  const set = Object.fromEntries(
    stored.flatMap(([name, value]) => (value === null ? [] : [[name, unmask(value).toString()]])),
  );
  const args = argsOf(entry).map((argument) => unmask(argument).toString());
  if ([...args, ...Object.entries(set).flat()].some((text) => String(text).includes('\0'))) {
    throw failure('DIRECTORY', `${where}: no command can be given a null byte.`);
  }
  const result = spawnSync(basename(file) === file ? file : resolve(file), [...leading, ...args], {
    cwd,
    input: unmask(input),
    env: variables(
      changeEnvironment(
        env,
        set,
        stored.map(([name]) => name),
      ),
    ),
    timeout: Math.ceil(timeoutSeconds * 1000),
    killSignal: 'SIGKILL',
    maxBuffer: LARGEST_OUTPUT,
  });
  const code = errorCode(result.error);
  if (code === 'ETIMEDOUT') return `still running after ${timeoutSeconds} s`;
  if (code && code !== 'EPIPE') throw failure('USAGE', `cannot run ${showArgument(file)} (${code}).`);
  // An older entry spells out the folders that a recording now stores by name.
  const masker = new CallMasker(
    { ...values, discovers: answer.placeholders?.some((label) => isOfType(label, 'credential')) },
    answer.placeholders?.some((label) => isOfType(label, 'folder', 'generated')) ? undefined : { labels: undefined },
  );
  const mask = (bytes: Buffer): Buffer => {
    const spans = masker.spans({ bytes, from: 0, until: bytes.length, isText: () => !isBinary(bytes, true) }, 'answer');
    return applySpans(bytes, spans, 0, bytes.length);
  };
  const status = toStatus(result.signal ? { signal: result.signal } : { exitCode: result.status ?? 0 });
  return { stdout: mask(result.stdout), stderr: mask(result.stderr), status };
}

/** Where the call was recorded. If that is gone, an entry that was recorded in one folder only holds in any. */
function folderOf({ entries }: Index, entry: Entry, context: FillContext): string | undefined {
  if (entry.cwd === undefined) return undefined;
  const placeholders = parseTemplate(entry.cwd).flatMap((part) => (typeof part === 'string' ? [] : part.label));
  const fill = filler({ ...entry.answers[0], placeholders }, context) as () => Filter;
  const cwd = filterWhole(fill(), Buffer.from(entry.cwd)).toString();
  if (statOf(cwd)) return cwd;
  const problem = `its folder, ${printable(cwd)}, does not exist`;
  if (entries.some((other) => other !== entry && identifyAnywhere(other) === identifyAnywhere(entry)))
    throw failure('USAGE', `${problem}.`);
  print(`  ${context.values.placeholders.hide(problem)}, so it runs in the current one`);
  return undefined;
}

function differences(recorded: Result, real: Result): string {
  const lines = recorded.status === real.status ? [] : [`exit status: recorded ${recorded.status}, now ${real.status}`];
  for (const stream of OUTPUT_STREAMS) {
    const [before, after] = [recorded[stream], real[stream]];
    if (before.equals(after)) continue;
    const isText = [before, after].every(
      (bytes) => bytes.length <= LARGEST_DIFFED && builtin('buffer').isUtf8(bytes) && !bytes.includes(0),
    );
    const patch =
      isText &&
      createTwoFilesPatch(`recorded ${stream}`, `real ${stream}`, String(before), String(after), '', '', {
        timeout: 5000,
      });
    if (patch)
      lines.push(
        ...patch
          .trimEnd()
          .split('\n')
          .slice(1)
          .map((line) => printable(line.replace(/\t$/, ''))),
      );
    else lines.push(`${stream} differs: recorded ${counted(before.length, 'byte')}, now ${after.length}`);
  }
  return lines.map((line) => `    ${line}`).join('\n');
}
