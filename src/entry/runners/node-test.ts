// node:test has no hook that wraps a test. Its tests are async resources, though, and so their class can be reached.
import { failure } from '../../base/model/errors.js';
import { builtin, realProcess } from '../../base/platform/builtins.js';
import { realPathOf } from '../../base/platform/files.js';
import type { SuiteOptions } from '../../suite/public-types.js';
import { currentTest, runAs } from '../../suite/tests/current-test.js';
import { guardCommands } from '../../suite/tests/guard.js';
import { afterExitListeners, failProcess } from '../../suite/tests/process-end.js';
import type { Done } from '../../suite/tests/step.js';
import { Suite } from '../../suite/tests/suite.js';
import { readSuiteCommands, withSnapshotMode } from '../../suite/tests/suite-commands.js';
import type { Location } from '../../suite/tests/suite-files.js';
import { joinNames, namesOf } from '../../suite/tests/titles.js';
import type { Verdict } from '../../suite/update/events.js';
import { wireUp } from '../wiring/wire-up.js';
import { around } from './around.js';
import { allowSuitesInChildren, leaveToParent, nodeFlags } from './inherited.js';

interface NodeTest {
  name: string;
  parent: NodeTest | null;
  passed: boolean;
  skipped: boolean;
  isTodo: boolean;
  filtered?: boolean;
  expectFailure?: unknown;
  /** Only the root has one. */
  harness?: { snapshotManager?: unknown } | null;
  error: (Error & { failureType?: string }) | null;
  run(...parameters: unknown[]): unknown;
  postRun(...parameters: unknown[]): unknown;
  runInAsyncScope(task: (...parameters: unknown[]) => unknown, self: unknown, ...parameters: unknown[]): unknown;
  fail(error: Error): void;
}

const NEEDS_ISOLATION = 'interceptSuite needs a process for each test file. Leave out --test-isolation=none.';
/** The exit code of a module whose top-level await never settled. */
const UNSETTLED = 13;
/** A block that fails in one of these ways has declared all its tests by then. */
const FAILS_LATER: readonly unknown[] = ['subtestsFailed', 'hookFailed'];

let current: Suite | undefined;

/**
 * Records and replays these commands, with a recording for each test. Call it in a file of `--import`.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad option, or a command that is listed twice
 * @throws {CliReplayError} `ERR_CLI_REPLAY_UNSUPPORTED` for a version of the runner that it cannot follow
 * @example interceptSuite(['git'], { strict: true });
 */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): void {
  if (/test-isolation[= ]none/.test(nodeFlags())) throw failure('UNSUPPORTED', NEEDS_ISOLATION);
  if (realProcess.execArgv.includes('--test') && builtin('worker_threads').isMainThread)
    return guardRunner(commands, options);
  if (leaveToParent(commands, options)) return;
  current ??= followFile(realProcess.argv[1] && realPathOf(realProcess.argv[1]));
  current.add(commands, withSnapshotMode(options, nodeFlags().includes('--test-update-snapshots')));
}

/** This process only starts the test files, unless a config file, which we cannot see, has it run them all itself. */
function guardRunner(commands: string | readonly string[], options: SuiteOptions | undefined): void {
  allowSuitesInChildren();
  const own = `NODE_TEST_CONTEXT=${realProcess.env.NODE_TEST_CONTEXT}`;
  const startsTestFile = (pair: string): boolean => pair.startsWith('NODE_TEST_CONTEXT=') && pair !== own;
  const reason = `${NEEDS_ISOLATION} It may also be set in node.config.json.`;
  guardCommands(readSuiteCommands(commands, options).commands, reason, ({ env }) => !env.some(startsTestFile));
}

function followFile(file: string | undefined): Suite {
  const location = (): Location => ({ file, groups: groupsOf(currentTest() as NodeTest | undefined) });
  const suite = new Suite({ location, finishesAtExit: true });
  const roster = suite.roster(file);
  const announced: NodeTest[] = [];
  const groups: NodeTest[] = [];
  const patched = new Set<object>();
  let hasEnded = false;

  // A test has no name yet when it is announced.
  const declareAnnounced = (): void => {
    for (const test of announced.splice(0)) {
      if (kindOf(test) === 'test') suite.declare(test, file, namesOf(test), groupsOf(test));
      if (kindOf(test) === 'group') groups.push(test);
    }
  };
  realProcess.once('beforeExit', () => {
    hasEnded = true;
  });
  // A file that throws halfway through has its first tests run, and never declares the others.
  realProcess.on('uncaughtExceptionMonitor', () => {
    roster.mayHaveMore = true;
  });
  afterExitListeners((exitCode) => {
    declareAnnounced();
    const isFiltered = /--test-(?:name-pattern|skip-pattern|only|rerun)/.test(nodeFlags());
    roster.mayHaveMore ||= isFiltered || !hasEnded || exitCode === UNSETTLED;
    for (const group of groups.filter(mayHideTests)) roster.cutShort.add(joinNames(namesOf(group)));
    failProcess(suite.finish());
  });

  const end = (test: NodeTest): void => {
    // A test that fails or is skipped may not have come to declare its subtests.
    if (!test.passed || test.skipped) roster.cutShort.add(joinNames(namesOf(test)));
    const error = suite.endTest(test, verdictOf(test), () => verdictOf(test));
    if (!error) return;
    // Node shows only a test's first error.
    const cause = test.error;
    Object.assign(test, { error: null, expectFailure: false });
    test.fail(cause ? Object.assign(error, { cause }) : error);
  };

  const patch = (prototype: NodeTest): void => {
    if (patched.has(prototype) || prototype === (builtin('async_hooks').AsyncResource.prototype as object)) return;
    patched.add(prototype);
    patch(Object.getPrototypeOf(prototype));
    if (Object.hasOwn(prototype, 'run'))
      around(prototype, 'run', (test, run) => {
        if (kindOf(test) === 'hook') return run();
        declareAnnounced();
        suite.startTest(test, test.parent ?? undefined);
        return runAs(test, run);
      });
    if (prototype.constructor.name !== 'Test') return;
    around(prototype, 'postRun', (test, postRun) => {
      if (kindOf(test) === 'test') end(test);
      if (test.harness && !suite.keepsSnapshots) test.harness.snapshotManager = null;
      // This is where a test fails for its subtests.
      postRun();
      suite.settle();
    });
    // Node runs a test's function in the async context of its declaration, where `currentTest` is another.
    around(prototype, 'runInAsyncScope', (test, runInScope, task, self, ...parameters) => {
      const owner = currentTest();
      if (kindOf(test) === 'group')
        return runInScope(() => runAs(owner, () => task.apply(self, parameters)), undefined);
      const step =
        owner && suite.isRunning(owner)
          ? suite.testStep(owner, owner === test ? 'body' : 'hook')
          : suite.blockStep(owner ?? test, location());
      const callback = typeof parameters.at(-1) === 'function' ? (parameters.pop() as Done) : undefined;
      const call = (done?: Done): unknown => task.apply(self, done ? [...parameters, done] : parameters);
      return runInScope(() => step.run(call, callback), undefined);
    });
  };
  builtin('async_hooks')
    .createHook({
      init(_id, type, _trigger, resource) {
        if (type !== 'Test') return;
        patch(Object.getPrototypeOf(resource));
        announced.push(resource as NodeTest);
      },
    })
    .enable();
  return suite;
}

/** A todo that fails does not fail the run, and its calls are no better than those of a test that skips itself. */
function verdictOf({ passed, skipped, filtered, isTodo }: NodeTest): Verdict {
  if (!passed) return isTodo || filtered ? 'skipped' : 'failed';
  return skipped || filtered ? 'skipped' : 'passed';
}

/** The body of a skipped block never runs, and one that throws stops halfway. */
function mayHideTests({ skipped, filtered, error, parent }: NodeTest): boolean {
  return parent !== null && Boolean(skipped || filtered || (error && !FAILS_LATER.includes(error.failureType)));
}

function kindOf(test: NodeTest): 'test' | 'group' | 'hook' {
  const { name } = test.constructor;
  return name === 'TestHook' ? 'hook' : name === 'Suite' || !test.parent ? 'group' : 'test';
}

function groupsOf(test: NodeTest | null | undefined): string[] {
  return !test ? [] : kindOf(test) === 'group' ? namesOf(test) : groupsOf(test.parent);
}

wireUp();
