// For a runner without an adapter, or a plain script: the whole process is one test.

import { failure, printError } from '../../base/model/errors.js';
import { shortHash } from '../../base/model/short-hash.js';
import { builtin, realProcess, workingDirectory } from '../../base/platform/builtins.js';
import { realPathOf, statOf, tolerate } from '../../base/platform/files.js';
import { basename, isAbsolute, relative, resolve } from '../../base/platform/path.js';
import { slugOf } from '../../record/write/folder-name.js';
import type { SuiteOptions } from '../../suite/public-types.js';
import { afterExitListeners, failProcess } from '../../suite/tests/process-end.js';
import { Suite } from '../../suite/tests/suite.js';
import { leaveToParent } from './inherited.js';

const TITLE = '(whole process)';
/** The options of tape and uvu whose value is the next word, and does not choose the tests. */
const LOADS_A_MODULE = /^(?:-r|--require|--import)$/;

let current: Suite | undefined;

export function followProcess(commands: string | readonly string[], options: SuiteOptions | undefined): void {
  const runner = runnerWithAdapter();
  if (runner)
    throw failure(
      'USAGE',
      `under this test runner, take interceptSuite from 'cli-replay/${runner}', which tells the tests apart.`,
    );
  if (leaveToParent(commands, options)) return;
  current ??= openSuite();
  current.add(commands, options);
  // Only now, since its stored title and its mode depend on the options.
  current.startTest(realProcess);
}

function openSuite(): Suite {
  const { file, nameWithoutFile } = entry();
  const suite = new Suite({
    location: () => ({ file, groups: [] }),
    nameWithoutFile,
    finishesAtExit: true,
    // We cannot end the test that made the call, but we can speak before it does.
    callFailed: ({ message }) => printError(message),
  });
  suite.declare(realProcess, file, [TITLE]);
  afterExitListeners((exitCode) => {
    failProcess(suite.endTest(realProcess, exitCode === 0 ? 'passed' : 'failed'));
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
