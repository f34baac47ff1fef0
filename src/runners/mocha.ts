import { join } from 'node:path';
import { failure } from '../model/errors.js';
import type { SuiteOptions } from '../model/public-types.js';
import { builtin, realProcess, workingDirectory } from '../platform/builtins.js';
import { realPathOf, tolerate } from '../platform/files.js';
import { runAs } from '../suite/current-test.js';
import { failProcess, type Location, Suite, throwIfAny } from '../suite/suite.js';
import { around } from './around.js';

type Done = (error?: unknown) => void;

interface Runnable {
  type: 'test' | 'hook';
  parent: Block;
  state?: string;
  ctx: { currentTest?: Runnable };
  titlePath(): string[];
  retriedTest?(): Runnable | undefined;
  error?(error: Error): void;
  run(done: Done): unknown;
}

interface Block {
  _beforeAll: Runnable[];
  _afterAll: Runnable[];
  titlePath(): string[];
  addTest(test: Runnable): Block;
  _createHook(...parameters: unknown[]): Runnable;
  afterEach(title: string, task: (this: { test: Runnable }) => void): void;
  afterAll(title: string, task: () => void): void;
  emit(event: string, ...details: unknown[]): boolean;
}

type Mocha = { Suite: Class<Block>; Runnable: Class<Runnable>; Runner: Class<{ suite: Block; run(): unknown }> };
type Class<Instance> = { prototype: Instance };

export interface RootHooks {
  beforeAll(): void;
}

let current: Suite | undefined;

/** Records and replays these commands for every test. Call it in a file of `--require`. The result may be exported as `mochaHooks`. */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): RootHooks {
  current ??= followMocha();
  current.add(commands, options);
  return { beforeAll() {} };
}

/** Root hooks alone would not tell which file is loading, or whose hook is running. */
function loadMocha(): Mocha {
  for (const from of [realPathOf(realProcess.argv[1] ?? '.'), join(workingDirectory(), 'package.json')]) {
    const loaded = tolerate('MODULE_NOT_FOUND', () => builtin('module').createRequire(from)('mocha'));
    const mocha = loaded?.Runnable ? loaded : loaded?.default;
    if (mocha?.Runnable) return mocha;
  }
  throw failure('USAGE', 'cannot find mocha. Call interceptSuite in a file that mocha loads with --require.');
}

function followMocha(): Suite {
  const mocha = loadMocha();
  let location: Location = { file: undefined, groups: [] };
  const suite = new Suite({ location: () => location, sharesModules: true });
  /** The file that was loading when a test or a hook was declared. mocha's own `file` is wrong for root hooks. */
  const files = new WeakMap<Runnable, string | undefined>();
  let lastTest: Runnable | undefined;
  let hasFailed = false;

  const end = (): Error | undefined => {
    const [test, passed] = [lastTest, lastTest?.state === 'passed' && !hasFailed];
    [lastTest, hasFailed] = [undefined, false];
    const hasRun = test?.state === 'passed' || test?.state === 'failed';
    return test && suite.endTest(firstAttempt(test), passed ? 'passed' : hasRun ? 'failed' : 'skipped');
  };

  around(mocha.Suite.prototype, 'emit', (_block, emit, event, _context, file) => {
    if (event === 'pre-require') location = { file: file as string, groups: [] };
    if (event === 'post-require') location = { file: undefined, groups: [] };
    return emit();
  });
  // As each is declared, because `.only` later takes the other tests out of the tree.
  around(mocha.Suite.prototype, 'addTest', (block, addTest, test) => {
    addTest();
    files.set(test, location.file);
    suite.declare(test, location.file, test.titlePath());
    return block;
  });
  around(mocha.Suite.prototype, '_createHook', (_block, createHook) => {
    const hook = createHook();
    files.set(hook, location.file);
    return hook;
  });
  around(mocha.Runnable.prototype, 'run', (runnable, run, done) => {
    const isOnce = runnable.parent._beforeAll.includes(runnable) || runnable.parent._afterAll.includes(runnable);
    const attempt = runnable.type === 'test' ? runnable : isOnce ? undefined : runnable.ctx.currentTest;
    if (attempt !== lastTest) failProcess(end());
    lastTest = attempt;
    const test = attempt && firstAttempt(attempt);
    const file = files.get(test ?? runnable);
    location = { file, groups: (test ?? runnable).parent.titlePath() };
    if (test) suite.startTest(test);
    const finished: Done = (error) => {
      const swallowed = test && runnable.type === 'test' ? suite.errorOf(test) : undefined;
      if (test) hasFailed ||= Boolean(error);
      else if (error) suite.roster(file).hasFailedSetup = true;
      runAs(undefined, () => done(swallowed ?? error));
    };
    return runAs(test, () => run(finished));
  });
  // Added as the run starts, so that they come after the root hooks of the test files.
  around(mocha.Runner.prototype, 'run', ({ suite: root }, run) => {
    root.afterEach('cli-replay', function () {
      const error = end();
      if (error) this.test.error?.(error);
    });
    root.afterAll('cli-replay', () => throwIfAny(suite.finish()));
    return run();
  });
  return suite;
}

/** mocha retries a copy of the test. */
function firstAttempt(test: Runnable): Runnable {
  return test.retriedTest?.() ?? test;
}
