import type { RunnerTask, RunnerTestCase, RunnerTestFile, RunnerTestSuite } from 'vitest';
import * as vitest from 'vitest';
import type { SuiteOptions } from '../model/public-types.js';
import { runAs, Suite, throwIfAny } from './vitest-core.js';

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

  const begin = (task: RunnerTask): void => {
    file = task.file;
    if (task.type === 'suite') return task.tasks.forEach(begin);
    suite.declare(task, path, namesOf(task));
    if (task.mode === 'todo') suite.roster(path).noteRun(task);
  };
  const end = (task: RunnerTestCase, hasThrown = false): void => {
    const { state, pending } = (task.result ?? {}) as { state?: string; pending?: boolean };
    const passed = (hasThrown || state === 'fail') === Boolean(task.fails);
    throwIfAny(suite.endTest(task, state === 'skip' || pending ? 'skipped' : passed ? 'passed' : 'failed'));
  };
  const finish = (): void => {
    suite.roster(path).hasFailedSetup = !file || hasFailedHook(file);
    const error = suite.finish();
    suite.dispose();
    throwIfAny(error);
  };

  // The hooks that wrap all others came with vitest 4.1.
  if ('aroundEach' in vitest) {
    // biome-ignore lint/correctness/noEmptyPattern: vitest reads the pattern to learn which fixtures a hook needs.
    vitest.aroundAll(async (run, {}, task) => {
      begin(task as RunnerTestFile);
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
  const hooks = vitest as unknown as typeof import('vitest');
  hooks.beforeAll((task) => begin(task as unknown as RunnerTestFile));
  hooks.beforeEach(({ task, onTestFinished }) => {
    suite.startTest(task);
    onTestFinished(() => end(task));
  });
  hooks.afterAll(finish);
  return suite;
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
