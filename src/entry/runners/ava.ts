// ava has no hook that wraps a test, so we wrap the methods of its Runner. They are the same from ava 4 on.

import { failure } from '../../base/model/errors.js';
import { builtin, realProcess } from '../../base/platform/builtins.js';
import { realPathOf, statOf } from '../../base/platform/files.js';
import { dirname, join } from '../../base/platform/path.js';
import type { SuiteOptions } from '../../suite/public-types.js';
import { currentTest, runAs } from '../../suite/tests/current-test.js';
import { Suite } from '../../suite/tests/suite.js';
import { withSnapshotMode } from '../../suite/tests/suite-commands.js';
import { wireUp } from '../wiring/wire-up.js';
import { around, cannotFollow } from './around.js';

interface Task {
  title: string;
  args: unknown[];
  metadata: object;
  implementation(): void;
}

interface Runnable {
  metadata: { type?: string; findError?: () => Error | undefined };
  saveFirstError(error: Error): void;
  finishDueToTimeout?: (() => void) | null;
}

interface StateChange {
  type: string;
  knownFailing?: boolean;
  err?: unknown;
}

interface Runner {
  emit(name: string, change?: StateChange): Promise<void>;
  tasks: Record<'serial' | 'concurrent' | 'afterAlways', Task[]>;
  saveSnapshotState(): unknown;
  runTest(task: Task, context: unknown): Promise<boolean>;
  runHooks(tasks: Task[], context: unknown): Promise<boolean>;
  runSingle(runnable: Runnable): Promise<{ passed: boolean; error?: unknown }>;
}

let current: { suite: Suite; updatesSnapshots: boolean } | undefined;

/**
 * Records and replays these commands, with a recording for each test. Call it in a file of ava's `require`.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad option, or a command that is listed twice
 * @throws {CliReplayError} `ERR_CLI_REPLAY_UNSUPPORTED` for a version of the runner that it cannot follow
 * @example interceptSuite(['git'], { strict: true });
 */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): void {
  current ??= followFile();
  current.suite.add(commands, withSnapshotMode(options, current.updatesSnapshots));
}

function followFile(): NonNullable<typeof current> {
  const main = realPathOf(realProcess.argv[1] ?? '.');
  if (/[\\/]lib[\\/]worker[\\/]subprocess\.js$/.test(main)) throw cannotFollow('it is older than ava 4');
  if (!/[\\/]lib[\\/]worker[\\/]base\.js$/.test(main))
    throw failure('USAGE', "call interceptSuite in a file that is listed under `require` in ava's config.");
  const load = (name: string): Record<string, unknown> => {
    const path = ['cjs', 'js'].map((extension) => join(dirname(main), `${name}.${extension}`)).find(statOf);
    if (!path) throw cannotFollow(`its module ${name} is missing`);
    return builtin('module').createRequire(main)(path);
  };
  const options = (load('options').get as () => { file: string; updateSnapshots?: boolean })();
  const file = realPathOf(options.file);
  const suite = new Suite({ location: () => ({ file, groups: [] }) });
  // ava 4 runs the first tests of a file that throws halfway through. Where this is an ES module, the worker ends at once.
  const channel = load('channel') as { send(message: StateChange): void };
  if (Object.isExtensible(channel))
    around(channel, 'send', (_channel, send, { type }) => {
      if (type === 'uncaught-exception') suite.roster(file).mayHaveMore = true;
      return send();
    });
  // The Runner is an ES module, which early Node 20 cannot require. ava waits for these promises before its first hook.
  const url = builtin('url').pathToFileURL(join(dirname(main), '../runner.js'));
  const patched = import(url.href).then(({ default: { prototype } }) => follow(prototype, suite, file));
  (load('state').waitForReady as Promise<void>[]).push(patched);
  return { suite, updatesSnapshots: options.updateSnapshots === true };
}

function follow(prototype: Runner, suite: Suite, file: string): void {
  const passes = new WeakMap<object, StateChange>();
  const stopWaiting = around(prototype, 'runHooks', (runner, runHooks) => {
    stopWaiting();
    holdPasses(runner, suite, passes);
    const { tasks } = runner;
    for (const task of [...tasks.serial, ...tasks.concurrent]) suite.declare(task, file, [task.title]);
    tasks.afterAlways.push(hook('cli-replay', () => suite.finish()));
    return runHooks();
  });
  around(prototype, 'saveSnapshotState', (_runner, save) => (suite.keepsSnapshots ? save() : {}));
  around(prototype, 'runTest', async (runner, runTest, task, context) => {
    suite.startTest(task);
    const passed = await runAs(task, runTest);
    const error = suite.endTest(task, passed ? 'passed' : 'failed');
    // A hook that fails has ava put the error in the form that it reports.
    const failing = [hook(`cli-replay, for ${task.title}`, () => error)];
    if (error) return runAs(task, () => runner.runHooks(failing, context));
    if (passes.has(task)) await runner.emit('stateChange', passes.get(task));
    return passed;
  });
  around(prototype, 'runSingle', async (runner, runSingle, runnable) => {
    const { type, findError } = runnable.metadata;
    const test = currentTest();
    if (findError) {
      const error = findError();
      return { ...(await runSingle()), passed: !error, error };
    }
    const step =
      test && suite.isRunning(test)
        ? suite.testStep(test, type === 'test' ? 'body' : 'hook')
        : suite.blockStep(runner, { file, groups: [] });
    step.interrupt = (error) => {
      runnable.saveFirstError(error);
      runnable.finishDueToTimeout?.();
    };
    const result = await runAs(step.parts.owner, runSingle);
    const error = step.end(!result.passed);
    return error ? { ...result, passed: false, error } : result;
  });
}

/** ava reports a pass before the afterEach hooks, and only after them is the verdict in. So that report waits in `passes`. */
function holdPasses(runner: Runner, suite: Suite, passes: WeakMap<object, StateChange>): void {
  // On the instance, to which ava 8 binds its methods.
  around(runner, 'emit', async (_runner, emit, name, change) => {
    const test = currentTest();
    const pass = test && passes.get(test);
    if (test && suite.isRunning(test) && change?.type === 'test-passed') passes.set(test, change);
    else if (pass && change?.type === 'hook-failed' && !suite.isRunning(test))
      await emit(name, { ...pass, type: 'test-failed', knownFailing: false, err: change.err });
    else await emit();
  });
}

/** A hook of ours. A thrown error would be printed as a quoted object, so `runSingle` puts it in the result. */
function hook(title: string, findError: () => Error | undefined): Task {
  return { title, implementation() {}, args: [], metadata: { serial: true, always: true, findError } };
}

wireUp();
