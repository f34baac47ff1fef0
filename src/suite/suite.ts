import { absolutePath } from '../directory/locate.js';
import type { CallHandler } from '../interceptor/call-handler.js';
import { registerCommand } from '../interceptor/register-command.js';
import { OPTIONS, readSettings } from '../interceptor/settings.js';
import { commandName } from '../model/command-name.js';
import { showArgument } from '../model/display.js';
import { closeAll, failure, toError, warn } from '../model/errors.js';
import type { SuiteOptions } from '../model/public-types.js';
import { checkKeys, expected, isStringList } from '../model/usage.js';
import { atExit } from '../platform/at-exit.js';
import { realProcess, workingDirectory } from '../platform/builtins.js';
import { errorCode } from '../platform/files.js';
import { commandsIn } from '../routing/registrations.js';
import { currentTest } from './current-test.js';
import { History, type SuiteCommand } from './history.js';
import { indexFileOf } from './index-path.js';
import { reportRecordings } from './report.js';
import { TestFile } from './test-file.js';
import { Roster } from './titles.js';
import { UpdateStep } from './update-step.js';

/** Where in the tests something is. */
export interface Location {
  file: string | undefined;
  /** The names of the describe blocks, outermost first. */
  groups: readonly string[];
}

/** What each test runner's adapter tells the suite. */
export interface Adapter {
  /** Where a call belongs while no test is running. */
  location(): Location;
  /** Whether one process runs many test files without loading their modules anew. */
  sharesModules?: boolean;
}

export type Verdict = 'passed' | 'failed' | 'skipped';

/**
 * Gives each call of the suite's commands to the history of the test that made it. An adapter declares the tests,
 * starts and ends each, and finishes. A test is the runner's own object for it, the same that is given to `runAs`.
 */
export class Suite {
  readonly #adapter: Adapter;
  readonly #root = workingDirectory();
  readonly #commands: SuiteCommand[] = [];
  readonly #files = new Map<string | undefined, TestFile>();
  readonly #rosters = new Map<string | undefined, Roster>();
  /** `history` is that of the latest attempt. */
  readonly #tests = new WeakMap<object, Location & { title: string; history?: History }>();
  readonly #running = new Set<History>();
  #cleanups: (() => void)[] | undefined = [];
  #directory: string | undefined;

  constructor(adapter: Adapter) {
    this.#adapter = adapter;
    // The suite of an earlier test file is still registered if that file failed to load.
    for (const each of commandsIn()) each.suite?.dispose();
    this.#cleanups?.push(atExit(() => failProcess(this.finish(true))));
  }

  get isDisposed(): boolean {
    return this.#cleanups === undefined;
  }

  add(commands: string | readonly string[], options: SuiteOptions = {}): void {
    const list = typeof commands === 'string' ? [commands] : commands;
    if (!isStringList(list) || list.length === 0 || list.includes(''))
      throw expected('the commands', "a list of programs' names or paths", commands);
    checkKeys(options, [...OPTIONS, 'directory', 'strict'], 'option');
    const { directory, strict = false, ...rest } = options;
    if (typeof strict !== 'boolean') throw expected('the option "strict"', 'true or false', strict);
    const settings = {
      ...readSettings(
        { ...rest, mode: UpdateStep.current()?.enter(rest.mode) ?? rest.mode, files: rest.files ?? 'auto' },
        true,
      ),
      strict,
    };
    const folder = directory === undefined ? undefined : absolutePath(directory, 'the option "directory"');
    if (this.#commands.length > 0 && folder !== this.#directory)
      throw failure('USAGE', 'every call of interceptSuite needs the same option "directory".');
    this.#directory = folder;
    for (const command of list) {
      const name = commandName(command);
      if (this.#commands.some((other) => other.name === name))
        throw failure('USAGE', `interceptSuite was given ${showArgument(name)} twice.`);
      this.#register({ command, name, settings });
    }
  }

  roster(file: string | undefined): Roster {
    const roster = this.#rosters.get(file) ?? new Roster();
    this.#rosters.set(file, roster);
    return roster;
  }

  /** `names` end with the test's own. Its `groups` are the others, unless it runs inside another test. */
  declare(test: object, file: string | undefined, names: readonly string[], groups = names.slice(0, -1)): void {
    this.#tests.set(test, { file, groups, title: this.roster(file).add(test, names) });
  }

  /** `outer` is the test that this one runs inside. A retry starts anew. */
  startTest(test: object, outer?: object): void {
    const known = this.#tests.get(test);
    if (!known || this.isRunning(test)) return;
    const file = this.#file(known.file);
    const parent = this.#historyOf(outer) ?? file.setup(known.groups);
    known.history = new History(file, { section: 'tests', title: known.title }, parent);
    this.#running.add(known.history);
  }

  isRunning(test: object | undefined): boolean {
    return this.#running.has(this.#historyOf(test) as History);
  }

  /** The error for the calls of this test that have failed so far, even if the code swallowed them. */
  errorOf(test: object): Error | undefined {
    return combined(this.#historyOf(test)?.takeErrors() ?? []);
  }

  /** Returns the error that must fail the test. */
  endTest(test: object, verdict: Verdict): Error | undefined {
    const { file, history } = this.#tests.get(test) ?? {};
    if (!history || !this.#running.delete(history)) return undefined;
    if (verdict !== 'skipped') this.roster(file).noteRun(test);
    return combined(this.#file(file).endTest(history, verdict === 'passed'));
  }

  /** Stops answering. */
  dispose(): void {
    const cleanups = this.#cleanups ?? [];
    this.#cleanups = undefined;
    closeAll([() => failProcess(this.finish(true)), ...cleanups]);
  }

  /** Saves every file, and returns the error that must fail the run. */
  finish(isBrokenOff = false): Error | undefined {
    const results = [...this.#files].map(([path, file]) => {
      const { ranWhole, hasFailedSetup } = this.roster(path);
      return file.finish(ranWhole && !isBrokenOff, !hasFailedSetup && !isBrokenOff);
    });
    this.#files.clear();
    this.#rosters.clear();
    reportRecordings(results.flatMap(({ totals }) => totals));
    return combined(results.flatMap(({ errors }) => errors));
  }

  #file(path: string | undefined): TestFile {
    const [commands, root, sharesModules] = [this.#commands, this.#root, this.#adapter.sharesModules === true];
    const file =
      this.#files.get(path) ??
      new TestFile({
        path,
        indexFile: indexFileOf(path, root, this.#directory),
        root,
        commands,
        sharesModules,
        peers: () => [...this.#files.values()],
      });
    this.#files.set(path, file);
    return file;
  }

  #historyOf(test: object | undefined): History | undefined {
    return test && this.#tests.get(test)?.history;
  }

  /** Undefined where several tests are running, and the call comes from none of them. */
  #history(): History | undefined {
    const marked = this.#historyOf(currentTest());
    if (marked) return marked;
    const running = [...this.#running];
    const innermost = running.filter((history) => !running.some(({ parent }) => parent === history));
    if (innermost.length > 0) return innermost.length === 1 ? innermost[0] : undefined;
    const { file, groups } = this.#adapter.location();
    return this.#file(file).setup(groups);
  }

  #noteFailure(error: Error): Error {
    const own = this.#history();
    for (const history of own ? [own] : this.#running) history.noteFailure(error);
    return error;
  }

  #register(command: SuiteCommand): void {
    const { name, settings } = command;
    const hideSecrets = (error: Error): Error => settings.placeholders.hideIn(error);
    const handler = (): CallHandler => {
      try {
        const history = this.#history();
        if (history) return history.handlerOf(command);
        throw failure(
          'USAGE',
          `several tests are running at once, and the runner cannot tell which of them ran ${showArgument(name)}. ` +
            'Make the call from the test itself, or do not run these tests concurrently.',
        );
      } catch (error) {
        throw this.#noteFailure(hideSecrets(toError(error)));
      }
    };
    const { restore: unregister } = registerCommand(command.command, settings, {
      suite: { knowsCaller: () => this.#historyOf(currentTest()) !== undefined, dispose: () => this.dispose() },
      answer: (run, call) => handler().answer(run, call),
      noteFailure: (error) => this.#noteFailure(hideSecrets(error)),
      hideSecrets,
    });
    this.#commands.push(command);
    this.#cleanups?.push(unregister);
  }
}

export function throwIfAny(error: Error | undefined): void {
  if (error) throw error;
}

/** Reports an error that comes when there is no test left to fail. */
export function failProcess(error: Error | undefined): void {
  if (!error) return;
  warn(error.message);
  realProcess.exitCode ||= 1;
}

function combined(errors: Error[]): Error | undefined {
  const [first] = errors;
  const messages = [...new Set(errors.map(({ message }) => message))];
  return first && messages.length > 1
    ? Object.assign(new Error(messages.join('\n\n')), { code: errorCode(first) })
    : first;
}
