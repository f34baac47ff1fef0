import { runAs, stopMarking } from '../suite/current-test.js';
import { Suite, throwIfAny } from '../suite/suite.js';
import { namesOf } from '../suite/titles.js';
import { around } from './around.js';
import { type CircusBlock, type CircusTest, circusState, moveLast } from './jest-circus.js';
import { jestGlobals } from './jest-globals.js';
import './jest-setup.js';
import type { SuiteOptions } from '../model/public-types.js';

let current: Suite | undefined;

/** Records and replays these commands for every test, each with a history of its own. Call it in a file of `setupFilesAfterEnv`. */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): void {
  current ??= followFile();
  current.add(commands, options);
}

function followFile(): Suite {
  const state = circusState();
  const { rootDescribeBlock: root } = state;
  const jest = jestGlobals();
  const file = jest.expect.getState().testPath;
  let groups: string[] = [];
  const suite = new Suite({ location: () => ({ file, groups }) });
  const roster = suite.roster(file);

  const end = (test: CircusTest, passed: boolean): void =>
    throwIfAny(suite.endTest(test, passed ? 'passed' : 'failed'));
  /** jest runs no beforeEach or afterEach for these. */
  const runConcurrent = async (test: CircusTest, call: () => unknown): Promise<void> => {
    suite.startTest(test);
    let passed = false;
    try {
      await runAs(test, call);
      passed = true;
    } finally {
      end(test, passed !== Boolean(test.failing));
    }
  };
  const afterEach = (): void => {
    const test = state.currentlyRunningTest as CircusTest;
    // After a failed beforeAll, its tests never start.
    roster.hasFailedSetup ||= !suite.isRunning(test);
    end(test, test.errors.length === 0);
  };
  const afterAll = (): void => {
    roster.hasFailedSetup ||= state.unhandledErrors.length > 0;
    const error = suite.finish();
    suite.dispose();
    stopMarking();
    throwIfAny(error);
  };
  const followTest = (test: CircusTest): void => {
    suite.declare(test, file, namesOf(test));
    if (test.mode === 'todo') roster.noteRun(test);
    around(test, 'fn', (_self, call) => (test.concurrent ? runConcurrent(test, call) : runAs(test, call)));
  };
  const follow = (block: CircusBlock): void => {
    for (const hook of block.hooks)
      around(hook, 'fn', (_self, call) => {
        if (hook.type.endsWith('Each')) return runAs(state.currentlyRunningTest ?? undefined, call);
        groups = namesOf(block);
        return call();
      });
    for (const child of block.children) child.type === 'test' ? followTest(child) : follow(child);
  };

  jest.beforeAll(() => {
    moveLast(root, afterEach);
    moveLast(root, afterAll);
    follow(root);
  });
  jest.beforeEach(() => suite.startTest(state.currentlyRunningTest as CircusTest));
  jest.afterEach(afterEach);
  jest.afterAll(afterAll);
  return suite;
}
