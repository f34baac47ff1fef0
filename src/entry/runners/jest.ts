import { builtin } from '../../base/platform/builtins.js';
import { errorCode } from '../../base/platform/files.js';
import { dirname, join } from '../../base/platform/path.js';
import type { SuiteOptions } from '../../suite/public-types.js';
import { stopMarking } from '../../suite/tests/current-test.js';
import { type Done, type Step, throwIfAny } from '../../suite/tests/step.js';
import { Suite } from '../../suite/tests/suite.js';
import { withSnapshotMode } from '../../suite/tests/suite-commands.js';
import { namesOf } from '../../suite/tests/titles.js';
import { wireUp } from '../wiring/wire-up.js';
import { around } from './around.js';
import { type CircusBlock, type CircusTest, circusState, moveLast, type TestFunction } from './jest-circus.js';
import { jestGlobals } from './jest-globals.js';
import { findRuntime, projectOf } from './jest-runtime.js';
import { holdBackSnapshots } from './snapshots.js';
import './jest-setup.js';

let current: Suite | undefined;
let recordsWithSnapshots = false;

/**
 * Records and replays these commands, with a recording for each test. Call it in a file of `setupFilesAfterEnv`.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad option, or a command that is listed twice
 * @throws {CliReplayError} `ERR_CLI_REPLAY_UNSUPPORTED` for a version of the runner that it cannot follow
 * @example interceptSuite(['git'], { strict: true });
 */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): void {
  current ??= followFile();
  recordsWithSnapshots ||= options?.recordWithSnapshots === true;
  const { snapshotState } = jestGlobals().expect.getState();
  current.add(commands, withSnapshotMode(options, snapshotState?._updateSnapshot === 'all'));
}

function followFile(): Suite {
  const state = circusState();
  const { rootDescribeBlock: root } = state;
  const jest = jestGlobals();
  const file = jest.expect.getState().testPath;
  const load = builtin('module').createRequire(__filename);
  const worker = load(join(dirname(__filename), 'jest-worker.cjs')) as typeof import('./jest-worker.js');
  let groups: string[] = [];
  const asThisFile = worker.beginFile();
  const runtime = findRuntime();
  // A timer that a module starts as it loads is this file's too.
  for (const name of ['requireModule', 'unstable_importModule'] as const)
    if (runtime) around(runtime, name, (_runtime, proceed) => asThisFile(proceed));
  const suite = new Suite({
    location: () => ({ file, groups }),
    project: runtime && projectOf(runtime),
    objection: worker.objection,
  });
  const roster = suite.roster(file);
  // jest 27 would start them before we have seen the tree.
  if (state.maxConcurrency === undefined) jest.test.concurrent = jest.test;

  const runStep = (step: Step, call: TestFunction, done: unknown): unknown =>
    asThisFile(() =>
      step.run(
        (followed) => (followed ? call(followed) : call()),
        typeof done === 'function' ? (done as Done) : undefined,
      ),
    );
  const end = (test: CircusTest, hasFailed: boolean): Error | undefined => {
    // jest adds failed snapshots and counts of assertions after the last hook. A retry gives the test a new list.
    const { errors } = test;
    return suite.endTest(test, hasFailed ? 'failed' : 'passed', () => {
      if (test.status === 'done') return errors.length + test.errors.length > 0 ? 'failed' : 'passed';
    });
  };
  /** jest runs no beforeEach or afterEach for these. */
  const runConcurrent = async (test: CircusTest, call: TestFunction): Promise<void> => {
    suite.startTest(test);
    let passed = false;
    try {
      await runStep(suite.testStep(test, 'body'), call, undefined);
      passed = true;
    } finally {
      const error = end(test, passed === Boolean(test.failing));
      if (error) test.failing = false;
      throwIfAny(error);
    }
  };
  const beforeEach = (): void => suite.startTest(state.currentlyRunningTest as CircusTest);
  const afterEach = (): void => {
    const test = state.currentlyRunningTest as CircusTest;
    // After a failed beforeAll, jest fails a test without its beforeEach hooks.
    suite.startTest(test);
    const error = end(test, test.errors.length > 0);
    if (error) test.errors.unshift(error);
  };
  const afterAll = (): void => {
    if (state.unhandledErrors.length > 0) suite.hookFailed({ file, groups: [] });
    const error = suite.finish();
    holdBackSnapshots(suite, jest.expect.getState().snapshotState);
    if (recordsWithSnapshots) offerUpdateKey([error, ...errorsIn(root)]);
    suite.dispose();
    stopMarking();
    // The guard holds the option `only` weakly, and this keeps it for as long as a callback of the file can run.
    Object.defineProperty(globalThis, Symbol('cli-replay'), { value: suite.commands });
    worker.endFile(suite.commands);
    throwIfAny(error);
  };
  const own = new Set<unknown>([beforeEach, afterEach, afterAll]);
  const followTest = (test: CircusTest): void => {
    suite.declare(test, file, namesOf(test));
    if (test.mode === 'todo') return roster.noteRun(test);
    around(test, 'fn', (_self, call, done) =>
      test.concurrent ? runConcurrent(test, call) : runStep(suite.testStep(test, 'body'), call, done),
    );
  };
  const follow = (block: CircusBlock): void => {
    for (const hook of block.hooks.filter(({ fn }) => !own.has(fn)))
      around(hook, 'fn', (_self, call, done) => {
        if (hook.type.endsWith('Each'))
          return runStep(suite.testStep(state.currentlyRunningTest as CircusTest, 'hook'), call, done);
        groups = namesOf(block);
        return runStep(suite.blockStep(block, { file, groups }), call, done);
      });
    for (const child of block.children) child.type === 'test' ? followTest(child) : follow(child);
  };

  jest.beforeAll(() => {
    moveLast(root, afterEach);
    moveLast(root, afterAll);
    follow(root);
  });
  jest.beforeEach(beforeEach);
  jest.afterEach(afterEach);
  jest.afterAll(afterAll);
  return suite;
}

/** The key `u` of the watch mode works only after a snapshot has failed, so a stale recording counts as one. */
function offerUpdateKey(errors: readonly unknown[]): void {
  const { snapshotState } = jestGlobals().expect.getState();
  const isStale = errors.some((error) => /^ERR_CLI_REPLAY_(?:MISS|STALE)$/.test(errorCode(error) ?? ''));
  if (snapshotState && isStale) snapshotState.unmatched++;
}

function errorsIn({ children }: CircusBlock): unknown[] {
  return children.flatMap((child) => (child.type === 'test' ? child.errors.flat() : errorsIn(child)));
}

wireUp();
