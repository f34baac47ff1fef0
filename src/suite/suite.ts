import { absolutePath } from '../directory/locate.js';
import type { CallHandler } from '../interceptor/call-handler.js';
import { warnOfLookUp } from '../interceptor/interceptor.js';
import { OPTIONS, readSettings } from '../interceptor/settings.js';
import { commandName, commandPath } from '../model/command-name.js';
import { showArgument } from '../model/display.js';
import { closeAll, failure, toError, warn } from '../model/errors.js';
import type { SuiteOptions } from '../model/public-types.js';
import { checkKeys, expected, isStringList } from '../model/usage.js';
import { register, registrations } from '../patch/registry.js';
import { atExit } from '../platform/at-exit.js';
import { realProcess, workingDirectory } from '../platform/builtins.js';
import { errorCode } from '../platform/files.js';
import { addStub, aimPastStubs } from '../routing/path-stubs.js';
import type { CommandRegistration } from '../routing/registrations.js';
import { withdraw } from '../routing/registrations.js';
import { route } from '../routing/route.js';
import { currentTest } from './current-test.js';
import type { SuiteCommand } from './history.js';
import { History } from './history.js';
import { indexFileOf } from './index-path.js';
import { reportRecordings } from './report.js';
import { TestFile } from './test-file.js';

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
  sharesModules?: boolean;
}

export interface TestStart extends Location {
  /** Unique in its file. */
  title: string;
  /** The test that this one runs inside. */
  outer?: object | undefined;
}

/** Gives each call of the suite's commands to the history of the test that made it. */
export class Suite {
  readonly #adapter: Adapter;
  readonly #root = workingDirectory();
  readonly #commands: SuiteCommand[] = [];
  readonly #files = new Map<string | undefined, TestFile>();
  readonly #attempts = new WeakMap<object, { history: History; file: TestFile }>();
  readonly #running = new Set<History>();
  #cleanups: (() => void)[] | undefined = [];
  #directory: string | undefined;

  constructor(adapter: Adapter) {
    this.#adapter = adapter;
    // A test file that could not be loaded never came to end its suite.
    for (const each of registrations() as readonly CommandRegistration[]) each.suite?.dispose();
    this.#cleanups?.push(atExit(() => this.#finishAtExit()));
  }

  get isDisposed(): boolean {
    return this.#cleanups === undefined;
  }

  add(commands: string | readonly string[], options: SuiteOptions = {}): void {
    const list = typeof commands === 'string' ? [commands] : commands;
    if (!isStringList(list) || list.length === 0 || list.includes(''))
      throw expected('the commands', "a list of programs' names or paths", commands);
    checkKeys(options, [...OPTIONS, 'directory'], 'option');
    const { directory, ...rest } = options;
    const settings = readSettings({ ...rest, files: rest.files ?? 'auto' }, true);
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

  /** `test` is the runner's own object, the same that is given to `runAs`. A retry starts anew. */
  startTest(test: object, { file: path, groups, title, outer }: TestStart): void {
    if (this.isRunning(test)) return;
    const file = this.#file(path);
    const setup = file.setup(groups);
    const history = new History(
      file,
      { section: 'tests', title },
      (outer && this.#attempts.get(outer)?.history) ?? setup,
    );
    this.#attempts.set(test, { history, file });
    this.#running.add(history);
  }

  isRunning(test: object): boolean {
    return this.#running.has(this.#attempts.get(test)?.history as History);
  }

  /** The error for the calls of this test that have failed so far, even if the code swallowed them. */
  errorOf(test: object): Error | undefined {
    return combined(this.#attempts.get(test)?.history.takeErrors() ?? []);
  }

  /** Returns the error that must fail the test. */
  endTest(test: object, passed: boolean): Error | undefined {
    const attempt = this.#attempts.get(test);
    return attempt && this.#running.delete(attempt.history)
      ? combined(attempt.file.endTest(attempt.history, passed))
      : undefined;
  }

  /** Saves every file, and returns the error that must fail the run. `verdicts` are for the files that ran. */
  finish(verdicts: ReadonlyMap<string | undefined, { isWhole: boolean; isSound: boolean }>): Error | undefined {
    for (const path of verdicts.keys()) this.#file(path);
    const results = [...this.#files].map(([path, file]) => {
      const { isWhole = false, isSound = false } = verdicts.get(path) ?? {};
      return file.finish(isWhole, isSound);
    });
    this.#files.clear();
    reportRecordings(results.flatMap(({ totals }) => totals));
    return combined(results.flatMap(({ errors }) => errors));
  }

  /** Stops answering. */
  dispose(): void {
    const cleanups = this.#cleanups ?? [];
    this.#cleanups = undefined;
    closeAll([() => this.#finishAtExit(), ...cleanups]);
  }

  #finishAtExit(): void {
    failProcess(this.finish(new Map()));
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

  /** Undefined where several tests are running, and the call comes from none of them. */
  #history(): History | undefined {
    const marked = this.#attempts.get(currentTest() ?? this)?.history;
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
    const registration: CommandRegistration = {
      kind: 'command',
      name,
      path: commandPath(command.command, this.#root),
      scope: undefined,
      suite: { knowsCaller: () => this.#attempts.has(currentTest() ?? this), dispose: () => this.dispose() },
      records: settings.mode.startsWith('record'),
      route,
      restore() {},
      answer(run, call) {
        aimPastStubs(run, call, registration);
        handler().answer(run, call);
      },
      noteFailure: (error) => this.#noteFailure(hideSecrets(error)),
      hideSecrets,
      wasNotFound: () => warnOfLookUp(name),
      afterRestore: (task) => (this.#cleanups ? void this.#cleanups.unshift(task) : task()),
    };
    register(registration);
    this.#commands.push(command);
    this.#cleanups?.push(() => withdraw(registration));
    if (settings.onPath) addStub(registration);
  }
}

/** For where no test is left to fail. */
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
