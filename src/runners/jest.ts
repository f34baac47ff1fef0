import { runAs, stopMarking } from '../suite/current-test.js';
import { Suite } from '../suite/suite.js';
import { Titles } from '../suite/titles.js';
import type { CircusBlock, CircusHook, CircusTest } from './jest-circus.js';
import { circusNames, circusState, moveLast, nodesIn, wrapFunction } from './jest-circus.js';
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
  let isSound = true;
  const titles = new Map<CircusTest, string>();
  const ended = new Set<CircusTest>();

  const start = (test: CircusTest): void =>
    suite.startTest(test, { file, groups: circusNames(test.parent), title: titles.get(test) ?? test.name });
  const end = (test: CircusTest, passed: boolean): void => {
    ended.add(test);
    const error = suite.endTest(test, passed);
    if (error) throw error;
  };
  /** jest runs no beforeEach or afterEach for these. */
  const runConcurrent = async (test: CircusTest, call: () => unknown): Promise<void> => {
    start(test);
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
    isSound &&= suite.isRunning(test);
    end(test, test.errors.length === 0);
  };
  const afterAll = (): void => {
    const isWhole = [...titles.keys()].every((test) => test.mode === 'todo' || ended.has(test));
    const error = suite.finish(new Map([[file, { isWhole, isSound: isSound && state.unhandledErrors.length === 0 }]]));
    suite.dispose();
    stopMarking();
    if (error) throw error;
  };
  const followHook = (hook: CircusHook, block: CircusBlock): void =>
    wrapFunction(hook, (call) => {
      if (hook.type.endsWith('Each')) return runAs(state.currentlyRunningTest ?? undefined, call);
      groups = circusNames(block);
      return call();
    });

  jest.beforeAll(() => {
    moveLast(root, afterEach);
    moveLast(root, afterAll);
    const taken = new Titles();
    for (const node of nodesIn(root)) {
      if (node.type === 'describeBlock') for (const hook of node.hooks) followHook(hook, node);
      else titles.set(node, taken.add(circusNames(node)));
    }
    for (const test of titles.keys())
      wrapFunction(test, (call) => (test.concurrent ? runConcurrent(test, call) : runAs(test, call)));
  });
  jest.beforeEach(() => start(state.currentlyRunningTest as CircusTest));
  jest.afterEach(afterEach);
  jest.afterAll(afterAll);
  return suite;
}
