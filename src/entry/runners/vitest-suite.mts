import type { RunnerTask, RunnerTestCase, RunnerTestFile, RunnerTestSuite } from 'vitest';
import * as vitest from 'vitest';
import type { SuiteOptions } from '../../suite/public-types.js';
import type { Verdict } from '../../suite/update/events.js';
import {
  around,
  cannotFollow,
  chosenName,
  currentTest,
  failProcess,
  failure,
  holdBackSnapshots,
  runAs,
  Suite,
  throwIfAny,
  vitestMajor,
  withSnapshotMode,
} from './vitest-core.js';

type Task = (...parameters: unknown[]) => unknown;
type Hooks = Record<'beforeAll' | 'afterAll' | 'beforeEach' | 'afterEach', Task[]>;

/** What vitest keeps about its tests. Up to 4.0 it is the module vitest/suite. */
interface Internals {
  getHooks(block: RunnerTestSuite): Hooks;
  getFn(test: RunnerTask): Task;
  setFn(test: RunnerTask, fn: Task): void;
}

interface WorkerState {
  filepath?: string;
  config?: { name?: string; root: string; isolate?: boolean; snapshotOptions?: { updateSnapshot: string } };
}

const OTHER_FILE =
  'interceptSuite was not called for this test file. Call it in a file of test.setupFiles itself, not in a module that one imports.';
/** The functions of the tests, where vitest has no working way to replace them. */
const bodies = new WeakMap<RunnerTask, Task>();

let current: { suite: Suite; path: string } | undefined;

/**
 * Records and replays these commands, with a recording for each test. Call it in a file of `setupFiles`.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad option, or a command that is listed twice
 * @throws {CliReplayError} `ERR_CLI_REPLAY_UNSUPPORTED` for a version of the runner that it cannot follow
 * @example interceptSuite(['git'], { strict: true });
 */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): void {
  const path = runningFile();
  if (!path) throw failure('USAGE', 'call interceptSuite in a file that is listed under test.setupFiles.');
  if (current?.path !== path || current.suite.isFinished) current = { suite: followFile(path), path };
  current.suite.add(
    commands,
    withSnapshotMode(options, workerState().config?.snapshotOptions?.updateSnapshot === 'all'),
  );
}

function workerState(): WorkerState {
  return Reflect.get(globalThis, '__vitest_worker__') ?? {};
}

/** Without isolation, `testPath` of vitest 3.0 is still the last file's while the next is set up. */
function runningFile(): string | undefined {
  return workerState().filepath ?? vitest.expect.getState().testPath;
}

function followFile(path: string): Suite {
  // The hooks that wrap all others came with vitest 4.1.
  const canWrap = 'aroundEach' in vitest;
  if (!canWrap && vitestMajor(import.meta.url) < 3) throw cannotFollow('it is older than vitest 3');
  const { config } = workerState();
  let file: RunnerTestFile | undefined;
  const suite: Suite = new Suite({
    location: () => {
      // Without isolation, a worker's fixture outlives the file that set it up.
      const origin = suite.isFinished ? (currentTest() as RunnerTask | undefined)?.file?.filepath : undefined;
      return { file: origin ?? path, groups: file ? namesOf(runningGroup(file)) : [] };
    },
    sharesModules: config?.isolate === false,
    project: config && chosenName(config.name, config.root),
    objection: () => ((workerState().filepath ?? path) === path ? undefined : OTHER_FILE),
  });

  const follow = (task: RunnerTask, internals: Internals): void => {
    if (task.type === 'suite') {
      followHooks(suite, task, path, internals.getHooks(task));
      for (const child of task.tasks) follow(child, internals);
      return;
    }
    suite.declare(task, path, namesOf(task));
    if (task.mode === 'todo') suite.roster(path).noteRun(task);
    const body = internals.getFn(task);
    if (body) internals.setFn(task, () => suite.testStep(task, 'body').run(() => body()));
  };
  const end = (task: RunnerTestCase, hasThrown = false): void => {
    const { state, errors } = (task.result ?? {}) as { state?: string; errors?: object[] };
    const passed = (hasThrown || state === 'fail') === Boolean(task.fails);
    const error = suite.endTest(task, isSkipped(task) ? 'skipped' : passed ? 'passed' : 'failed', () =>
      finalVerdictOf(task),
    );
    if (!error) return;
    task.fails = false;
    if (state !== 'fail' || !errors) throw error;
    errors.unshift({ name: error.name, message: error.message, stack: error.stack });
  };
  // The suite goes on answering, since the teardown of a worker's fixtures is still to come.
  const finish = (): void => {
    for (const groups of file ? failedBlocksIn(file) : [[]]) suite.hookFailed({ file: path, groups });
    const error = suite.finish();
    holdBackSnapshots(suite, vitest.expect.getState().snapshotState);
    suite.tidy();
    throwIfAny(error);
  };

  if (canWrap) {
    // biome-ignore lint/correctness/noEmptyPattern: vitest reads the pattern to learn which fixtures a hook needs.
    vitest.aroundAll(async (run, {}, task) => {
      file = task as RunnerTestFile;
      follow(file, internalsOfTestRunner());
      await run().finally(finish);
    });
    vitest.aroundEach(async (run, { task }) => {
      suite.startTest(task);
      try {
        await runAs(task, run);
      } catch (error) {
        end(task, true);
        throw error;
      }
      end(task);
    });
    return suite;
  }
  const hooks = vitest as typeof import('vitest');
  const started = new Set<RunnerTestCase>();
  // vitest 3.0 runs no further hook for a test that has skipped itself, and has reported it by now.
  const endSkipped = (): void => {
    for (const task of started)
      if (task.mode === 'skip' && started.delete(task)) failProcess(suite.endTest(task, 'skipped'));
  };
  const begin = async (task: unknown): Promise<() => void> => {
    file = task as RunnerTestFile;
    const name = 'vitest/suite';
    const internals: Internals = await import(/* @vite-ignore */ name);
    follow(file, internals);
    // What beforeAll returns runs after every afterAll.
    return finish;
  };
  hooks.beforeAll(begin);
  // After a failed beforeAll, vitest forgets what the others returned.
  hooks.afterAll(() => {
    endSkipped();
    if (file?.result?.errors?.length) finish();
  });
  hooks.beforeEach(({ task, onTestFinished }) => {
    endSkipped();
    suite.startTest(task);
    started.add(task);
    onTestFinished(() => {
      started.delete(task);
      end(task);
    });
  });
  return suite;
}

/** Runs each hook of a block as a step, and so the cleanup that it may return. */
function followHooks(suite: Suite, block: RunnerTestSuite, file: string, hooks: Hooks): void {
  for (const type of ['beforeAll', 'afterAll', 'beforeEach', 'afterEach'] as const) {
    for (const position of hooks[type].keys()) {
      around(hooks[type] as unknown as Record<string, Task>, String(position), async (_self, call, context) => {
        const run = (task: Task): unknown => {
          const step = type.endsWith('Each')
            ? suite.testStep((context as { task: RunnerTask }).task, 'hook')
            : suite.blockStep(block, { file, groups: namesOf(block) });
          return step.run(() => task());
        };
        const cleanup = await run(call);
        return typeof cleanup === 'function' ? () => run(cleanup as Task) : cleanup;
      });
    }
  }
}

function internalsOfTestRunner(): Internals {
  const { getSuiteHooks, getTestFn, prototype } = vitest.TestRunner;
  // A runner that has this method is asked to run each test's function.
  (prototype as { runTask?: (test: RunnerTask) => unknown }).runTask ??= (test) =>
    (bodies.get(test) ?? getTestFn(test))();
  return { getHooks: getSuiteHooks, getFn: getTestFn, setFn: (test, body) => void bodies.set(test, body) } as Internals;
}

function namesOf(task: RunnerTask): string[] {
  return 'filepath' in task ? [] : [...(task.suite ? namesOf(task.suite) : []), task.name];
}

function runningGroup(group: RunnerTestSuite): RunnerTestSuite {
  const [inner, second] = group.tasks.filter((task) => task.type === 'suite' && task.result?.state === 'run');
  return inner && !second ? runningGroup(inner as RunnerTestSuite) : group;
}

function isSkipped({ result }: RunnerTestCase): boolean {
  return result?.state === 'skip' || Reflect.get(result ?? {}, 'pending') === true;
}

/** vitest gives a test its duration after all its retries and fixtures, and after it has turned an expected failure round. */
function finalVerdictOf(task: RunnerTestCase): Verdict | undefined {
  if (isSkipped(task)) return 'skipped';
  if (task.result?.duration === undefined) return undefined;
  return task.result.state === 'pass' ? 'passed' : 'failed';
}

/** The names of each block that has errors of its own, which are those of its hooks. */
function failedBlocksIn(task: RunnerTask): string[][] {
  if (task.type !== 'suite') return [];
  return [...(task.result?.errors?.length ? [namesOf(task)] : []), ...task.tasks.flatMap(failedBlocksIn)];
}
