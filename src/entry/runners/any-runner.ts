// For a runner without an adapter, or a plain script: the whole process is one test.

import { failure, printError } from '../../base/model/errors.js';
import { shortHash } from '../../base/model/short-hash.js';
import { builtin, nextTick, realProcess, workingDirectory } from '../../base/platform/builtins.js';
import { realPathOf, statOf, tolerate } from '../../base/platform/files.js';
import { basename, isAbsolute, relative, resolve } from '../../base/platform/path.js';
import { slugOf } from '../../record/write/folder-name.js';
import { absolutePath } from '../../replay/directory/locate.js';
import type { SuiteOptions } from '../../suite/public-types.js';
import { indexFileOf } from '../../suite/tests/index-path.js';
import { afterExitListeners, failProcess } from '../../suite/tests/process-end.js';
import { combined, throwIfAny } from '../../suite/tests/step.js';
import { Suite } from '../../suite/tests/suite.js';
import { leaveToParent } from './inherited.js';
import { callingFile, expectWorkers, settleWorkers, WorkerNotes } from './workers.js';

const TITLE = '(whole process)';
/** The options of tape and uvu whose value is the next word, and does not choose the tests. */
const LOADS_A_MODULE = /^(?:-r|--require|--import)$/;

let current: Suite | undefined;
let notes: WorkerNotes | undefined;

export function followProcess(commands: string | readonly string[], options: SuiteOptions | undefined): void {
  const runner = runnerWithAdapter();
  if (runner)
    throw failure(
      'USAGE',
      `under this test runner, take interceptSuite from 'cli-replay/${runner}', which tells the tests apart.`,
    );
  const { file, nameWithoutFile } = entry();
  // A worker runs the runner's own script, and hears from its parent what to do. A runner that is forked has arguments.
  const isForked = realProcess.send !== undefined && nameWithoutFile !== undefined && nameWithoutFile !== 'eval';
  if (!current && isForked && (WorkerNotes.hasReader || realProcess.argv.length === 2)) notes ??= new WorkerNotes();
  if (leaveToParent(commands, options)) return;
  current ??= notes ? openWorkerSuite(notes, nameWithoutFile as string, options) : openSuite(file, nameWithoutFile);
  current.add(commands, options);
  // Only now, since its stored title and its mode depend on the options.
  if (!notes) current.startTest(realProcess);
  else if (!WorkerNotes.hasReader && current.commands.some(({ settings }) => settings.mode.startsWith('record')))
    throw failure(
      'USAGE',
      "to record in a runner's workers, call interceptSuite in a file that the runner's own process loads too, such as its config.",
    );
}

function openSuite(file: string | undefined, nameWithoutFile: string | undefined): Suite {
  const workers = expectWorkers();
  const suite = new Suite({
    location: () => ({ file, groups: [] }),
    nameWithoutFile,
    finishesAtExit: true,
    // We cannot end the test that made the call, but we can speak before it does.
    callFailed: ({ message }) => printError(message),
  });
  suite.declare(realProcess, file, [TITLE]);
  afterExitListeners((exitCode) => {
    const errors = settleWorkers(workers, exitCode === 0);
    const hasPassed = exitCode === 0 && errors.length === 0;
    failProcess(combined(errors));
    failProcess(suite.endTest(realProcess, hasPassed ? 'passed' : 'failed'));
    failProcess(suite.finish(!hasPassed));
  });
  return suite;
}

/** Which worker gets which tests differs from run to run, so here each file that calls come from is one test. */
function openWorkerSuite(worker: WorkerNotes, name: string, options: SuiteOptions | undefined): Suite {
  const directory =
    options?.directory === undefined ? undefined : absolutePath(options.directory, 'the option "directory"');
  // 0.4.0 had one recording for all the calls of a worker.
  const isWhole = statOf(indexFileOf(undefined, workingDirectory(), directory, name)) !== undefined;
  const tests = new Map<string | undefined, object>();
  const suite: Suite = new Suite({
    location: () => ({ file: undefined, groups: [] }),
    nameWithoutFile: isWhole ? name : `${name}-workers`,
    finishesAtExit: true,
    draftOf: worker.draftOf,
    caller() {
      const file = isWhole ? undefined : callingFile();
      if (tests.has(file) || suite.isFinished) return tests.get(file);
      const test = {};
      tests.set(file, test);
      suite.declare(test, file, [TITLE]);
      suite.startTest(test);
      return test;
    },
    // A runner fails the running test for an uncaught error.
    callFailed: (error) => nextTick(() => throwIfAny(error)),
  });
  afterExitListeners((exitCode) => {
    for (const test of tests.values()) failProcess(suite.endTest(test, exitCode === 0 ? 'passed' : 'failed'));
    failProcess(suite.finish(exitCode !== 0));
  });
  return suite;
}

/** The script, or the one test file that a runner was given. With more or none, the runner's arguments name the transcript. */
function entry(): { file?: string; nameWithoutFile?: string } {
  const [, script, ...args] = realProcess.argv;
  // With --eval, this is the first argument.
  if (
    !script ||
    !isAbsolute(script) ||
    realProcess.execArgv.some((flag) => /^(?:-[ep]+|--eval|--print)(?:=|$)/.test(flag))
  )
    return { nameWithoutFile: 'eval' };
  // `node test` may mean test.js or test/index.js.
  const resolved = (): string | undefined => builtin('module').createRequire(script).resolve(script);
  const main = realPathOf(statOf(script)?.isFile() ? script : (tolerate('MODULE_NOT_FOUND', resolved) ?? script));
  if (!/[\\/]node_modules[\\/]/.test(`${script} ${main}`)) return { file: main };
  const cwd = workingDirectory();
  const words = args
    .filter((word, position) => !word.startsWith('-') && !LOADS_A_MODULE.test(args[position - 1] ?? ''))
    .map((word) => relative(cwd, resolve(cwd, word)).replaceAll('\\', '/'))
    .sort();
  const [only] = words;
  if (only && words.length === 1 && statOf(resolve(cwd, only))?.isFile())
    return { file: realPathOf(resolve(cwd, only)) };
  const name = /.*node_modules[\\/](?:@[^\\/]+[\\/])?([^.\\/][^\\/]*)/.exec(main)?.[1] ?? basename(script);
  const slug = slugOf([name, ...words].join(' '));
  return {
    nameWithoutFile:
      words.every((word) => /^[a-z\d]+$/.test(word)) && words.length < 2
        ? slug
        : `${slug}-${shortHash(words.join('\0'))}`,
  };
}

function runnerWithAdapter(): string | undefined {
  if ('__vitest_worker__' in globalThis) return 'vitest';
  if (process !== realProcess && process.env.JEST_WORKER_ID) return 'jest';
  if (realProcess.execArgv.includes('--test') || isFileOfNodeTest()) return 'node-test';
  return /[\\/]node_modules[\\/](mocha|ava)[\\/]/.exec(realPathOf(realProcess.argv[1] ?? '.'))?.[1];
}

/** A script that a test starts inherits the variable too, but it is not preloaded, and is not named as a test is. */
function isFileOfNodeTest(): boolean {
  const { env, execArgv, argv } = realProcess;
  return (
    env.NODE_TEST_CONTEXT !== undefined &&
    (execArgv.length > 0 || /test/.test(relative(workingDirectory(), argv[1] ?? '.')))
  );
}
