import { failure } from '../../base/model/errors.js';
import { builtin, realProcess, workingDirectory } from '../../base/platform/builtins.js';
import { realPathOf, tolerate } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import type { SuiteOptions } from '../../suite/public-types.js';
import { continueAs, currentTest, runAs } from '../../suite/tests/current-test.js';
import { failProcess } from '../../suite/tests/process-end.js';
import { type Done, throwIfAny } from '../../suite/tests/step.js';
import { Suite } from '../../suite/tests/suite.js';
import type { Location } from '../../suite/tests/suite-files.js';
import type { Verdict } from '../../suite/update/events.js';
import { wireUp } from '../wiring/wire-up.js';
import { around } from './around.js';

interface Runnable {
  type: 'test' | 'hook';
  parent: Block;
  fn?: unknown;
  state?: string;
  timedOut: boolean;
  ctx: { currentTest?: Runnable };
  titlePath(): string[];
  clone(): Runnable;
  callback(error: Error): void;
  error?(error: Error): void;
  run(done: Done): unknown;
}

interface Block {
  root: boolean;
  _beforeAll: Runnable[];
  _afterAll: Runnable[];
  titlePath(): string[];
  addTest(test: Runnable): Block;
  _createHook(...parameters: unknown[]): Runnable;
  afterEach(title: string, task: (this: { test: Runnable }) => void): void;
  afterAll(title: string, task: () => void): void;
  emit(event: string, ...details: unknown[]): boolean;
}

interface Mocha {
  Suite: { prototype: Block };
  Runnable: { prototype: Runnable };
  Test: { prototype: Runnable };
  Runner: { prototype: { runSuite(block: Block): unknown } };
}

/** Marks what a test file starts as it loads, so that a test which it declares later, under --delay, is known as its own. */
class Loading {
  readonly file: string;

  constructor(file: string) {
    this.file = file;
  }
}

export interface RootHooks {
  beforeAll(): void;
}

let current: Suite | undefined;

/**
 * Records and replays these commands, with a recording for each test. Call it in a file of `--require`. The result may
 * be exported as `mochaHooks`, and need not be.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad option, or a command that is listed twice
 * @throws {CliReplayError} `ERR_CLI_REPLAY_UNSUPPORTED` for a version of the runner that it cannot follow
 * @example interceptSuite(['git'], { strict: true });
 */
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
  let loading: string | undefined;
  /** Of the test or hook that ran last. */
  let running: Location | undefined;
  const location = (): Location => {
    const mark = currentTest();
    return running ?? { file: loading ?? (mark instanceof Loading ? mark.file : undefined), groups: [] };
  };
  const suite = new Suite({ location, sharesModules: true });
  /** The file that declared a test or a hook. mocha's own `file` is wrong for root hooks, and under --delay. */
  const files = new WeakMap<Runnable, string | undefined>();
  /** mocha retries a copy of the test. */
  const originals = new WeakMap<Runnable, Runnable>();
  const firstAttempt = (test: Runnable): Runnable => originals.get(test) ?? test;
  let lastTest: Runnable | undefined;
  let hasFailed = false;

  const end = (): Error | undefined => {
    const [test, hasHookFailed] = [lastTest, hasFailed];
    [lastTest, hasFailed] = [undefined, false];
    if (!test) return undefined;
    const verdict = (): Verdict =>
      hasHookFailed || test.state === 'failed' ? 'failed' : test.state === 'passed' ? 'passed' : 'skipped';
    return suite.endTest(firstAttempt(test), verdict(), verdict);
  };
  function afterEach(this: { test: Runnable }): void {
    const error = end();
    if (error) this.test.error?.(error);
  }
  const afterAll = (): void => {
    running = undefined;
    throwIfAny(suite.finish());
  };

  around(mocha.Suite.prototype, 'emit', (_block, emit, event, _context, file) => {
    if (event !== 'pre-require' && event !== 'post-require') return emit();
    suite.resume();
    loading = event === 'pre-require' ? (file as string) : undefined;
    continueAs(loading === undefined ? undefined : new Loading(loading));
    return emit();
  });
  // As each is declared, because `.only` later takes the other tests out of the tree.
  around(mocha.Suite.prototype, 'addTest', (block, addTest, test) => {
    addTest();
    files.set(test, location().file);
    suite.declare(test, location().file, test.titlePath());
    return block;
  });
  around(mocha.Suite.prototype, '_createHook', (_block, createHook) => {
    const hook = createHook();
    files.set(hook, location().file);
    return hook;
  });
  around(mocha.Test.prototype, 'clone', (test, clone) => {
    const copy = clone();
    originals.set(copy, firstAttempt(test));
    return copy;
  });
  around(mocha.Runnable.prototype, 'run', (runnable, run, done) => {
    if (runnable.fn === afterEach) return run();
    const { parent, type } = runnable;
    const isOnce = parent._beforeAll.includes(runnable) || parent._afterAll.includes(runnable);
    const attempt = type === 'test' ? runnable : isOnce ? undefined : runnable.ctx.currentTest;
    if (attempt !== lastTest) failProcess(end());
    lastTest = attempt;
    if (runnable.fn === afterAll) return run();
    const test = attempt && firstAttempt(attempt);
    running = { file: files.get(test ?? runnable), groups: (test ?? runnable).parent.titlePath() };
    if (test) suite.startTest(test);
    const step = test ? suite.testStep(test, type === 'test' ? 'body' : 'hook') : suite.blockStep(parent, running);
    step.interrupt = (error) => {
      runnable.callback(error);
      // This makes mocha ignore the real end, when it comes.
      runnable.timedOut = true;
    };
    const finished: Done = (thrown) => {
      // What `this.skip()` throws is no failure.
      const own = thrown && !/^Pending(?:Error)?$/.test((thrown as object).constructor?.name) ? thrown : undefined;
      const error = step.end(Boolean(own), own);
      if (test) hasFailed ||= Boolean(error ?? own);
      runAs(undefined, () => done(error ?? thrown));
    };
    return runAs(step.parts.owner, () => run(finished));
  });
  // Added as the run starts, so that they come after the root hooks of the test files.
  around(mocha.Runner.prototype, 'runSuite', (_runner, runSuite, block) => {
    if (!block.root) return runSuite();
    suite.resume();
    block.afterEach('cli-replay', afterEach);
    block.afterAll('cli-replay', afterAll);
    return runAs(undefined, runSuite);
  });
  return suite;
}

wireUp();
