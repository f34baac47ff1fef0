// node:test has no hook that wraps a test. Its tests are async resources, though, and so their class can be reached.
import { failure } from '../model/errors.js';
import type { SuiteOptions } from '../model/public-types.js';
import { atExit } from '../platform/at-exit.js';
import { builtin, realProcess } from '../platform/builtins.js';
import { realPathOf } from '../platform/files.js';
import { currentTest, runAs } from '../suite/current-test.js';
import { failProcess, Suite } from '../suite/suite.js';
import { namesOf } from '../suite/titles.js';
import { around } from './around.js';

interface NodeTest {
  name: string;
  parent: NodeTest | null;
  passed: boolean;
  skipped: boolean;
  filtered?: boolean;
  run(...parameters: unknown[]): unknown;
  postRun(...parameters: unknown[]): unknown;
  runInAsyncScope(task: (...parameters: unknown[]) => unknown, self: unknown, ...parameters: unknown[]): unknown;
  fail(error: Error): void;
}

let current: Suite | undefined;

/** Records and replays these commands for every test, each with a history of its own. Call it in a file of `--import`. */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): void {
  const flags = [...realProcess.execArgv, realProcess.env.NODE_OPTIONS].join(' ');
  if (/test-isolation[= ]none/.test(flags))
    throw failure('UNSUPPORTED', 'interceptSuite needs a process for each test file. Leave out --test-isolation=none.');
  // The process that only starts the test files has no calls of its own, and a worker thread has no tests.
  if (realProcess.execArgv.includes('--test') || !builtin('worker_threads').isMainThread) return;
  current ??= followFile(
    realProcess.argv[1] && realPathOf(realProcess.argv[1]),
    /--test-(?:name-pattern|skip-pattern|only|rerun)/.test(flags),
  );
  current.add(commands, options);
}

function followFile(file: string | undefined, isFiltered: boolean): Suite {
  const announced: NodeTest[] = [];
  const parents = new WeakSet<NodeTest>();
  const patched = new Set<object>();
  let hasEnded = false;

  // A test has no name yet when it is announced.
  const declareAnnounced = (): void => {
    for (const test of announced.splice(0).filter((each) => kindOf(each) === 'test')) {
      suite.declare(test, file, namesOf(test), groupsOf(test));
      parents.add(test.parent as NodeTest);
    }
  };
  realProcess.once('beforeExit', () => {
    hasEnded = true;
  });
  // Ahead of the suite's own listener, which takes an exit for a run that was broken off.
  atExit(() => {
    declareAnnounced();
    suite.roster(file).mayHaveMore ||= isFiltered || !hasEnded;
    failProcess(suite.finish());
  });
  const suite = new Suite({ location: () => ({ file, groups: groupsOf(currentTest() as NodeTest | undefined) }) });

  const end = (test: NodeTest): void => {
    // A test that fails may not have come to declare all its subtests.
    if (!test.passed && parents.has(test)) suite.roster(file).mayHaveMore = true;
    const error = suite.endTest(test, test.skipped || test.filtered ? 'skipped' : test.passed ? 'passed' : 'failed');
    if (error) test.fail(error);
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
      if (kindOf(test) === 'hook' && !test.passed && !suite.isRunning(currentTest()))
        suite.roster(file).hasFailedSetup = true;
      return postRun();
    });
    // Node runs a test's function in the async context of its declaration, where `currentTest` is another.
    around(prototype, 'runInAsyncScope', (_test, runInScope, task, self, ...parameters) => {
      const test = currentTest();
      return runInScope(() => runAs(test, () => task.apply(self, parameters)), undefined);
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

function kindOf(test: NodeTest): 'test' | 'group' | 'hook' {
  const { name } = test.constructor;
  return name === 'TestHook' ? 'hook' : name === 'Suite' || !test.parent ? 'group' : 'test';
}

function groupsOf(test: NodeTest | null | undefined): string[] {
  return !test ? [] : kindOf(test) === 'group' ? namesOf(test) : groupsOf(test.parent);
}
