// A flag such as --import also loads the set-up file in the forks and worker threads of a test.
import { builtin, realProcess } from '../../base/platform/builtins.js';
import type { SuiteOptions } from '../../suite/public-types.js';
import { guardCommands } from '../../suite/tests/guard.js';
import { readSuiteCommands } from '../../suite/tests/suite-commands.js';

/** Set by a process that has a suite, for its descendants. */
const VARIABLE = 'CLI_REPLAY_SUITE';
const ADVICE =
  'a process or thread that a test has started made this call, and the suite cannot see it.\n' +
  '  To fix: add the option onPath: true to interceptSuite.';

let isDescendant: boolean | undefined;

export function nodeFlags(): string {
  return [...realProcess.execArgv, realProcess.env.NODE_OPTIONS ?? ''].join(' ');
}

/** Lets the children of this process start suites, as the test files of `node --test` do. */
export function allowSuitesInChildren(): void {
  delete realProcess.env[VARIABLE];
}

/** Whether this process or thread is part of another's test. If so, its calls go to that suite's stubs, or are refused. */
export function leaveToParent(list: string | readonly string[], options: SuiteOptions | undefined): boolean {
  isDescendant ??= detect();
  if (isDescendant && !options?.onPath) guardCommands(readSuiteCommands(list, options).commands, ADVICE);
  return isDescendant;
}

function detect(): boolean {
  if (!builtin('worker_threads').isMainThread) return true;
  const { env } = realProcess;
  // node:test sets this for the process of each test file, which is thus told from the one that started it.
  const value = env.NODE_TEST_CONTEXT ?? 'process';
  // A fork may have been given an environment of its own. These runners have a channel to their test files too.
  const isFork =
    realProcess.send !== undefined && !env.NODE_TEST_CONTEXT && !env.TAP_CHILD_ID && !env.WATCH_REPORT_DEPENDENCIES;
  if (/(?:^| )(?:--import|--require|-r)\b/.test(nodeFlags()) && (env[VARIABLE] === value || isFork)) return true;
  env[VARIABLE] = value;
  return false;
}
