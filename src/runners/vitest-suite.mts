import type { RunnerTask, RunnerTestCase, RunnerTestFile, RunnerTestSuite } from 'vitest';
import * as vitest from 'vitest';
import type { SuiteOptions } from '../model/public-types.js';
import { runAs, Suite, Titles } from './vitest-core.js';

let current: { suite: Suite; path: string } | undefined;

/** Records and replays these commands for every test, each with a history of its own. Call it in a file of `setupFiles`. */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): void {
  const path = vitest.expect.getState().testPath;
  if (!path) throw new Error('cli-replay: call interceptSuite in a file that is listed under test.setupFiles.');
  if (current?.path !== path || current.suite.isDisposed) current = { suite: followFile(path), path };
  current.suite.add(commands, options);
}

function followFile(path: string): Suite {
  let file: RunnerTestFile | undefined;
  const suite = new Suite({ location: () => ({ file: path, groups: file ? namesOf(runningGroup(file)) : [] }) });
  const titles = new Map<string, string>();
  const ended = new Set<string>();

  const begin = (task: RunnerTestFile): void => {
    file = task;
    const taken = new Titles();
    for (const test of testsIn(task)) titles.set(test.id, taken.add(namesOf(test)));
  };
  const start = (task: RunnerTestCase): void =>
    suite.startTest(task, { file: path, groups: namesOf(task).slice(0, -1), title: titles.get(task.id) ?? task.name });
  const end = (task: RunnerTestCase, hasFailed = false): void => {
    const { state, pending } = (task.result ?? {}) as { state?: string; pending?: boolean };
    if (state !== 'skip' && !pending) ended.add(task.id);
    const error = suite.endTest(task, ended.has(task.id) && (hasFailed || state === 'fail') === Boolean(task.fails));
    if (error) throw error;
  };
  const finish = (): void => {
    const isWhole = file !== undefined && testsIn(file).every(({ id, mode }) => mode === 'todo' || ended.has(id));
    const error = suite.finish(new Map([[path, { isWhole, isSound: file !== undefined && !hasFailedHook(file) }]]));
    suite.dispose();
    if (error) throw error;
  };

  // The hooks that wrap all others came with vitest 4.1.
  if ('aroundEach' in vitest) {
    // biome-ignore lint/correctness/noEmptyPattern: vitest reads the pattern to learn which fixtures a hook needs.
    vitest.aroundAll(async (run, {}, task) => {
      begin(task as RunnerTestFile);
      await run().finally(finish);
    });
    vitest.aroundEach(async (run, { task }) => {
      start(task);
      await runAs(task, run).then(
        () => end(task),
        (error) =>
          Promise.resolve()
            .then(() => end(task, true))
            .finally(() => Promise.reject(error)),
      );
    });
    return suite;
  }
  const hooks = vitest as unknown as typeof import('vitest');
  hooks.beforeAll((task) => begin(task as unknown as RunnerTestFile));
  hooks.beforeEach(({ task, onTestFinished }) => {
    start(task);
    onTestFinished(() => end(task));
  });
  hooks.afterAll(finish);
  return suite;
}

function testsIn(task: RunnerTask): RunnerTestCase[] {
  return task.type === 'suite' ? task.tasks.flatMap(testsIn) : [task];
}

function namesOf(task: RunnerTask): string[] {
  return 'filepath' in task ? [] : [...(task.suite ? namesOf(task.suite) : []), task.name];
}

function runningGroup(group: RunnerTestSuite): RunnerTestSuite {
  const [inner, second] = group.tasks.filter((task) => task.type === 'suite' && task.result?.state === 'run');
  return inner && !second ? runningGroup(inner as RunnerTestSuite) : group;
}

function hasFailedHook(task: RunnerTask): boolean {
  return task.type === 'suite' && (Boolean(task.result?.errors?.length) || task.tasks.some(hasFailedHook));
}
