import { join } from 'node:path';
import { failure } from '../model/errors.js';
import type { SuiteOptions } from '../model/public-types.js';
import { replaceMethod } from '../patch/replace-method.js';
import { builtin, realProcess, workingDirectory } from '../platform/builtins.js';
import { attempt, realPathOf } from '../platform/files.js';
import { runAs } from '../suite/current-test.js';
import type { Location } from '../suite/suite.js';
import { failProcess, Suite } from '../suite/suite.js';
import { joinNames, Titles } from '../suite/titles.js';

type Done = (error?: unknown) => void;

interface Runnable {
  type: 'test' | 'hook';
  title: string;
  file?: string;
  parent: Block;
  fn?: unknown;
  state?: string;
  ctx: { currentTest?: Runnable };
  retriedTest?(): Runnable | undefined;
  error?(error: Error): void;
  run(done: Done): unknown;
}

interface Block {
  title: string;
  parent?: Block;
  tests: Runnable[];
  suites: Block[];
  _beforeAll: Runnable[];
  _afterAll: Runnable[];
  afterEach(title: string, task: (this: { test: Runnable; currentTest: Runnable }) => void): void;
  afterAll(title: string, task: () => void): void;
  emit(event: string, ...details: unknown[]): boolean;
}

export interface RootHooks {
  beforeAll(): void;
}

let current: { suite: Suite; hooks: RootHooks } | undefined;

/** Records and replays these commands for every test. Export the result as `mochaHooks`, from a file of `--require`. */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): RootHooks {
  current ??= followMocha();
  current.suite.add(commands, options);
  return current.hooks;
}

/** Root hooks alone would not tell which file is loading, or whose hook is running. */
function loadMocha(): { Suite: { prototype: Block }; Runnable: { prototype: Runnable } } {
  for (const from of [realPathOf(realProcess.argv[1] ?? '.'), join(workingDirectory(), 'package.json')]) {
    const loaded = attempt(() => builtin('module').createRequire(from)('mocha'));
    const mocha = loaded?.Runnable ? loaded : loaded?.default;
    if (mocha?.Runnable) return mocha;
  }
  throw failure('USAGE', 'cannot find mocha. Call interceptSuite in a file that mocha loads with --require.');
}

function followMocha(): { suite: Suite; hooks: RootHooks } {
  const mocha = loadMocha();
  let location: Location = { file: undefined, groups: [] };
  const suite = new Suite({ location: () => location, sharesModules: true });
  const declared = new Map<Runnable, { file: string; title: string }>();
  const files = new Map<string | undefined, { isWhole: boolean; isSound: boolean }>();
  const failed = new Set<Runnable>();
  const ended = new Set<Runnable>();
  let lastTest: Runnable | undefined;
  let root: Block | undefined;
  let loadedBefore = { tests: 0, suites: 0 };

  const end = (): Error | undefined => {
    const test = lastTest;
    lastTest = undefined;
    if (test?.state === 'passed' || test?.state === 'failed') ended.add(test.retriedTest?.() ?? test);
    return test && suite.endTest(test, test.state === 'passed' && !failed.has(test));
  };

  replaceMethod(
    mocha.Suite.prototype,
    'emit',
    (original) =>
      function emit(this: Block, event, ...details) {
        const file = details[1] as string;
        if (event === 'pre-require') {
          root = this;
          location = { file, groups: [] };
          loadedBefore = { tests: this.tests.length, suites: this.suites.length };
          for (const hook of [...this._beforeAll, ...this._afterAll])
            if (!declared.has(hook)) declared.set(hook, { file: '', title: '' });
        }
        // Now, because `.only` later takes the other tests out of the tree.
        if (event === 'post-require') {
          const taken = new Titles();
          const tests = [
            ...this.tests.slice(loadedBefore.tests),
            ...this.suites.slice(loadedBefore.suites).flatMap(testsIn),
          ];
          for (const test of tests)
            declared.set(test, { file, title: taken.add([...namesOf(test.parent), test.title]) });
          for (const hook of [...this._beforeAll, ...this._afterAll])
            if (!declared.has(hook)) declared.set(hook, { file, title: '' });
          files.set(file, { isWhole: true, isSound: true });
          location = { file: undefined, groups: [] };
        }
        return original.call(this, event, ...details);
      },
  );

  replaceMethod(
    mocha.Runnable.prototype,
    'run',
    (original) =>
      function run(this: Runnable, done) {
        const isOnce = this.parent._beforeAll.includes(this) || this.parent._afterAll.includes(this);
        const test = this.type === 'test' ? this : isOnce ? undefined : this.ctx.currentTest;
        if (test !== lastTest) failProcess(end());
        lastTest = test;
        const own = declared.get(test?.retriedTest?.() ?? test ?? this);
        location = {
          file: (own ? own.file : (test ?? this).file) || undefined,
          groups: namesOf((test ?? this).parent),
        };
        const { file } = location;
        if (test)
          suite.startTest(test, { ...location, title: own?.title ?? joinNames([...location.groups, test.title]) });
        const finished: Done = (error) => {
          const swallowed = this.type === 'test' ? suite.errorOf(this) : undefined;
          if (error && test) failed.add(test);
          if (error && !test) files.set(file, { isWhole: false, isSound: false });
          runAs(undefined, () => done(swallowed ?? error));
        };
        return runAs(test, () => original.call(this, finished));
      },
  );

  const finish = (): void => {
    for (const [runnable, { file }] of declared) {
      const verdict = files.get(file);
      if (verdict && runnable.type === 'test' && !ended.has(runnable)) verdict.isWhole = false;
    }
    const error = suite.finish(new Map([[undefined, { isWhole: false, isSound: true }], ...files]));
    for (const collection of [declared, files, failed, ended]) collection.clear();
    if (error) throw error;
  };
  // Added as the run starts, so that they come after the root hooks of the test files.
  const beforeAll = (): void => {
    const block = root;
    root = undefined;
    block?.afterEach('cli-replay', function () {
      const error = end();
      if (error) this.test.error?.(error);
    });
    block?.afterAll('cli-replay', finish);
  };
  return { suite, hooks: { beforeAll } };
}

function testsIn({ tests, suites }: Block): Runnable[] {
  return [...tests, ...suites.flatMap(testsIn)];
}

function namesOf({ title, parent }: Block): string[] {
  return parent ? [...namesOf(parent), title] : [];
}
