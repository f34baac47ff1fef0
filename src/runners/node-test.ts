import { failure } from '../model/errors.js';
// node:test has no hook that wraps a test. Its tests are async resources, though, and so their class can be reached.
import type { SuiteOptions } from '../model/public-types.js';
import { replaceMethod } from '../patch/replace-method.js';
import { atExit } from '../platform/at-exit.js';
import { builtin, realProcess } from '../platform/builtins.js';
import { realPathOf } from '../platform/files.js';
import { currentTest, runAs } from '../suite/current-test.js';
import { failProcess, Suite } from '../suite/suite.js';
import { Titles } from '../suite/titles.js';

interface NodeTest {
  name: string;
  parent: NodeTest | null;
  passed: boolean;
  skipped: boolean;
  filtered?: boolean;
  isTodo: boolean;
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
  const declared: NodeTest[] = [];
  const titles = new Map<NodeTest, string>();
  const taken = new Titles();
  const ended = new Set<NodeTest>();
  const patched = new Set<object>();
  let [isSound, hasEnded] = [true, false];

  // Ahead of the suite's own listener, which takes an exit for a run that was broken off.
  realProcess.once('beforeExit', () => {
    hasEnded = true;
  });
  atExit(() => {
    const ranAll = declared.every((test) => kindOf(test) !== 'test' || ended.has(test));
    failProcess(
      suite.finish(new Map([[file, { isWhole: hasEnded && declared.length > 0 && ranAll && !isFiltered, isSound }]])),
    );
  });
  const suite: Suite = new Suite({
    location: () => ({ file, groups: groupsOf(currentTest() as NodeTest | undefined) }),
  });

  const start = (test: NodeTest): void => {
    // A test has no name yet when it is announced.
    for (const each of declared.slice(titles.size))
      titles.set(each, kindOf(each) === 'test' ? taken.add(namesOf(each)) : '');
    suite.startTest(test, {
      file,
      groups: groupsOf(test),
      title: titles.get(test) as string,
      outer: test.parent ?? undefined,
    });
  };
  const end = (test: NodeTest): void => {
    if (!suite.isRunning(test)) return;
    // A test that fails may not have come to declare its subtests.
    const isComplete =
      !test.skipped && !test.filtered && (test.passed || !declared.some(({ parent }) => parent === test));
    if (isComplete) ended.add(test);
    const error = suite.endTest(test, test.passed && isComplete);
    if (error) test.fail(error);
  };

  const patch = (prototype: NodeTest): void => {
    if (patched.has(prototype) || prototype === (builtin('async_hooks').AsyncResource.prototype as object)) return;
    patched.add(prototype);
    patch(Object.getPrototypeOf(prototype));
    if (Object.hasOwn(prototype, 'run')) {
      replaceMethod(
        prototype,
        'run',
        (original) =>
          function run(this: NodeTest, ...parameters) {
            if (kindOf(this) === 'hook') return original.apply(this, parameters);
            if (kindOf(this) === 'test') start(this);
            return runAs(this, () => original.apply(this, parameters));
          },
      );
    }
    if (prototype.constructor.name !== 'Test') return;
    replaceMethod(
      prototype,
      'postRun',
      (original) =>
        function postRun(this: NodeTest, ...parameters) {
          if (kindOf(this) === 'test') end(this);
          if (kindOf(this) === 'hook' && !this.passed && !suite.isRunning(currentTest() ?? this)) isSound = false;
          return original.apply(this, parameters);
        },
    );
    // Node runs a function in the context of its declaration, which would lose the mark.
    replaceMethod(
      prototype,
      'runInAsyncScope',
      (original) =>
        function runInAsyncScope(this: NodeTest, task, self, ...parameters) {
          const test = currentTest();
          return original.call(this, () => runAs(test, () => task.apply(self, parameters)), undefined);
        },
    );
  };
  builtin('async_hooks')
    .createHook({
      init(_id, type, _trigger, resource) {
        if (type !== 'Test') return;
        patch(Object.getPrototypeOf(resource));
        declared.push(resource as NodeTest);
      },
    })
    .enable();
  return suite;
}

function kindOf(test: NodeTest): 'test' | 'group' | 'hook' {
  const { name } = test.constructor;
  return name === 'TestHook' ? 'hook' : name === 'Suite' || !test.parent ? 'group' : 'test';
}

function namesOf({ name, parent }: NodeTest): string[] {
  return parent ? [...namesOf(parent), name] : [];
}

function groupsOf(test: NodeTest | null | undefined): string[] {
  return !test ? [] : kindOf(test) === 'group' ? namesOf(test) : groupsOf(test.parent);
}
