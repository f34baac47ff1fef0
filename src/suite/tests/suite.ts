import { showArgument } from '../../base/model/display.js';
import { closeAll, failure, isFailure, toError } from '../../base/model/errors.js';
import { atExit } from '../../base/platform/at-exit.js';
import type { Cancel } from '../../base/platform/clock.js';
import type { CallHandler } from '../../core/interceptor/call-handler.js';
import { type Registered, registerCommand } from '../../core/interceptor/register-command.js';
import { commandsIn, sharedOwnerOf } from '../../core/routing/registrations.js';
import { processes } from '../../processes/index.js';
import { currentPlan } from '../channel/update-channel.js';
import type { SuiteOptions } from '../public-types.js';
import { followCauses } from '../strict/causes.js';
import type { Verdict } from '../update/events.js';
import type { Plan, UpdateStep } from '../update/update-step.js';
import { currentTest } from './current-test.js';
import { refusal } from './guard.js';
import { underUpdate } from './parts.js';
import { type FinalVerdict, PendingVerdicts } from './pending-verdicts.js';
import { failProcess } from './process-end.js';
import { combined, Step } from './step.js';
import { SuiteClocks } from './suite-clocks.js';
import { readSuiteCommands } from './suite-commands.js';
import { type DeclaredTest, type FileOptions, type Location, SuiteFiles } from './suite-files.js';
import type { SuiteCommand, TestAttempt } from './test-attempt.js';
import type { Roster } from './titles.js';
import { viewOf } from './view.js';

/** What each test runner's adapter tells the suite. */
export interface Adapter extends FileOptions {
  /** Where a call belongs while no test is running. */
  location(): Location;
  /** The test that a call comes from, where the async context cannot say. */
  caller?(): object | undefined;
  /** Why a call that is made now cannot be followed, if it cannot. */
  objection?(): string | undefined;
  /** Hears of each failed call at once. */
  callFailed?(error: Error): void;
  /** Set if the adapter finishes the suite as the process exits. Otherwise an exit means that the run was broken off. */
  finishesAtExit?: boolean;
}

/**
 * Gives each call of the suite's commands to the attempt of the test that made it. An adapter declares the tests,
 * starts and ends each, runs their functions and hooks as steps, and finishes. A test is the runner's own object for it.
 */
export class Suite {
  readonly commands: SuiteCommand[] = [];
  readonly #adapter: Adapter;
  readonly #update = stepOfUpdate();
  readonly #files: SuiteFiles;
  readonly #clocks = new SuiteClocks();
  /** `attempt` is the latest one, and `shown` the errors of it that the runner has been given. */
  readonly #tests = new WeakMap<object, DeclaredTest & { attempt?: TestAttempt; shown?: Set<string> }>();
  readonly #running = new Set<TestAttempt>();
  readonly #verdicts = new PendingVerdicts();
  readonly #steps = new Set<Step>();
  readonly #shownInSetup = new Set<string>();
  readonly #registered: Registered[] = [];
  readonly #cancelAtExit: Cancel | undefined;
  #stopFollowing: Cancel | undefined;
  #hasFailedCall = false;

  constructor(adapter: Adapter) {
    this.#adapter = adapter;
    this.#files = new SuiteFiles(this.commands, adapter, this.#update);
    // The suite of an earlier test file answers until this one takes over.
    for (const each of commandsIn()) sharedOwnerOf(each)?.dispose();
    this.#cancelAtExit = adapter.finishesAtExit ? undefined : atExit(() => failProcess(this.finish(true)));
  }

  get isFinished(): boolean {
    return this.#files.isFinished;
  }

  /** False once a call has missed or differed, and where `update` runs the tests only to try them. */
  get keepsSnapshots(): boolean {
    return !this.#hasFailedCall && this.#update?.keepsSnapshots !== false;
  }

  add(list: string | readonly string[], options?: SuiteOptions): void {
    const mode = this.#update?.modeFor(options?.mode);
    const { commands, directory } = readSuiteCommands(list, mode ? { ...options, mode } : options);
    if (this.commands.length > 0 && directory !== this.#files.directory)
      throw failure('USAGE', 'every call of interceptSuite needs the same option "directory".');
    this.#files.directory = directory;
    if (commands.some(({ settings }) => settings.mode.startsWith('record'))) this.#stopFollowing ??= followCauses();
    const names = [...this.commands, ...commands].map(({ name }) => name);
    const repeated = names.find((name, position) => names.indexOf(name) < position);
    if (repeated) throw failure('USAGE', `interceptSuite was given ${showArgument(repeated)} twice.`);
    this.#update?.enter(commands);
    if (commands.every(({ settings }) => settings.clock !== 'real'))
      this.#clocks.goAhead(this.#update?.plan.filesAhead);
    for (const command of commands) this.#register(command);
  }

  roster(file: string | undefined): Roster {
    return this.#files.roster(file);
  }

  /** `names` end with the test's own. Its `groups` are the others, unless it runs inside another test. */
  declare(test: object, file: string | undefined, names: readonly string[], groups = names.slice(0, -1)): void {
    this.#tests.set(test, this.#files.declare(test, { file, groups }, names));
  }

  /** `outer` is the test that this one runs inside. A retry starts anew. */
  startTest(test: object, outer?: object): void {
    const known = this.#tests.get(test);
    if (!known || this.isRunning(test)) return;
    this.#verdicts.startsAgain(test);
    this.settle();
    const parent = this.#attemptOf(outer) ?? this.#files.setup(known);
    const part = { section: 'tests', title: this.#files.titleOf(known) } as const;
    const { attempt, clock } = this.#files.open(known.file).startTest(part, parent);
    this.#clocks.enter(test, clock);
    known.attempt = attempt;
    known.shown = new Set();
    this.#running.add(known.attempt);
  }

  isRunning(test: object | undefined): boolean {
    return this.#running.has(this.#attemptOf(test) as TestAttempt);
  }

  /** A step of a test that is running: its own function, or a hook that runs for each test. */
  testStep(test: object, kind: 'body' | 'hook'): Step {
    const { attempt, shown = new Set<string>() } = this.#tests.get(test) ?? {};
    const step = this.#step(test, kind === 'body', () => attempt, shown);
    if (attempt?.failedCalls().length) step.alert();
    return step;
  }

  /** A hook that runs once for a block. While it does, its calls are the block's, whatever tests run beside it. */
  blockStep(block: object, location: Location): Step {
    const attempt = (): TestAttempt => this.#files.setup(location);
    this.settle();
    if (!this.isFinished) this.#clocks.enter(block, this.#files.setupClock(location));
    return this.#step(block, false, attempt, this.#shownInSetup, () => this.hookFailed(location));
  }

  /** For a failure in a block that belongs to none of its tests. */
  hookFailed(location: Location): void {
    this.#files.open(location.file).outcomes.hookFails(this.#files.setup(location));
  }

  /**
   * Returns the error that must fail the test. Where the runner may yet change its `verdict`, the test's calls are saved
   * only once `finalVerdict` returns one.
   */
  endTest(test: object, verdict: Verdict, finalVerdict?: FinalVerdict): Error | undefined {
    const { file, attempt, shown } = this.#tests.get(test) ?? {};
    if (!attempt || !this.#running.delete(attempt)) return undefined;
    // A step that has timed out never ends.
    for (const step of this.#steps) if (step.parts.owner === test) step.abandon();
    if (verdict !== 'skipped') this.roster(file).noteRun(test);
    const wasMoved = this.#clocks.leave(test);
    const testFile = this.#files.open(file);
    const errors = testFile.endTest(attempt, verdict);
    this.#hasFailedCall ||= errors.length > 0;
    if (!wasMoved && (verdict === 'failed' || errors.length > 0)) testFile.warnOfExpiry(attempt);
    const settle = (final: Verdict): Error[] => testFile.settleTest(attempt, final);
    if (finalVerdict && verdict !== 'failed') this.#verdicts.add(test, { ask: finalVerdict, settle });
    else errors.push(...settle(verdict));
    // A test that is expected to fail has passed if it threw a miss.
    return combined(errors.filter(({ message }) => verdict !== 'failed' || !shown?.has(message)));
  }

  /** Saves the tests that the runner has had its last word on. */
  settle(): void {
    this.#verdicts.settleKnown();
  }

  /** Saves every file, and returns the error that must fail the run. The suite goes on answering later calls. */
  finish(isBrokenOff = false): Error | undefined {
    if (this.isFinished) return undefined;
    for (const step of this.#steps) step.abandon();
    this.#running.clear();
    this.#clocks.stop();
    if (!isBrokenOff) this.#files.open(this.#adapter.location().file);
    const errors = [...this.#verdicts.settleAll(), ...this.#files.finish(isBrokenOff)];
    return combined(errors.filter(({ message }) => !this.#shownInSetup.has(message)));
  }

  /** For a runner that runs more files in the same process. */
  resume(): void {
    this.#files.resume();
    this.#clocks.resume();
  }

  /** Leaves nothing on disk, for a worker that its runner ends without an exit. */
  tidy(): void {
    closeAll(this.#registered.map(({ tidy }) => tidy));
  }

  /** Stops answering. */
  dispose(): void {
    this.#cancelAtExit?.();
    closeAll([
      () => failProcess(this.finish(true)),
      ...this.#registered.map(({ restore }) => restore),
      () => this.#update?.leave(),
      () => this.#stopFollowing?.(),
    ]);
  }

  #step(
    owner: object,
    isBody: boolean,
    attempt: () => TestAttempt | undefined,
    shown: Set<string>,
    failed?: () => void,
  ): Step {
    const ended = (hasFailed: boolean): void => {
      this.#steps.delete(step);
      if (!this.#tests.has(owner)) this.#clocks.leave(owner);
      if (hasFailed) failed?.();
    };
    const step = new Step({ owner, isBody, attempt, shown, ended });
    this.#steps.add(step);
    return step;
  }

  #attemptOf(test: object | undefined): TestAttempt | undefined {
    return test && this.#tests.get(test)?.attempt;
  }

  /** Undefined where several tests are running, and the call comes from none of them. */
  #attempt(): TestAttempt | undefined {
    const mark = this.#adapter.caller?.() ?? currentTest();
    const own = this.#attemptOf(mark);
    // The teardown of a worker's fixture runs in the async context of whichever test first used it.
    if (own && !this.isFinished) return own;
    const hook = [...this.#steps].find(({ parts }) => parts.owner === mark);
    if (hook) return hook.parts.attempt();
    const running = [...this.#running];
    const innermost = running.filter((attempt) => !running.some(({ parent }) => parent === attempt));
    if (innermost.length > 0) return innermost.length === 1 ? innermost[0] : undefined;
    const location = this.#adapter.location();
    if (!this.isFinished) this.#clocks.enterOutside(this.#files.setupClock(location));
    return this.#files.setup(location);
  }

  #noteFailure(error: Error): Error {
    const own = this.#attempt();
    const attempts = own ? [own] : [...this.#running];
    for (const attempt of attempts) attempt.noteFailure(error);
    this.#alert(attempts, error);
    return error;
  }

  #alert(attempts: readonly TestAttempt[], error: Error): void {
    if (this.isFinished) return failProcess(error);
    this.#hasFailedCall = true;
    this.#adapter.callFailed?.(error);
    for (const step of this.#steps) if (attempts.includes(step.parts.attempt() as TestAttempt)) step.alert();
  }

  #register(command: SuiteCommand): void {
    const { name, settings } = command;
    const hideSecrets = (error: Error): Error => settings.placeholders.hideIn(error);
    const attempt = (): TestAttempt => {
      const own = this.#attempt();
      if (own) return own;
      throw failure(
        'USAGE',
        `several tests are running at once, and the runner cannot tell which of them ran ${showArgument(name)}. ` +
          'Make the call from the test itself, or do not run these tests concurrently.',
      );
    };
    const open = (): [TestAttempt, CallHandler] => {
      const objection = settings.mode === 'live' ? undefined : this.#adapter.objection?.();
      if (objection) {
        // It is no fault of the test that happens to be running.
        const error = refusal(name, objection);
        failProcess(error);
        throw error;
      }
      try {
        const own = attempt();
        return [own, own.handlerOf(command)];
      } catch (error) {
        throw this.#noteFailure(hideSecrets(toError(error)));
      }
    };
    const registered = registerCommand(
      command.command,
      settings,
      {
        suite: {
          knowsCaller: () => this.#attemptOf(currentTest()) !== undefined,
          isCallerRunning: () =>
            this.isRunning(currentTest()) || [...this.#steps].some(({ parts }) => parts.owner === currentTest()),
          dispose: () => this.dispose(),
          view: () => viewOf(command, attempt),
        },
        noteRealProcess: (file, call) => this.#update?.noteRealProcess(file, call),
        answer: (run, call, stdin) => {
          const [own, handler] = open();
          const lateIn = this.isFinished && this.#files.open(this.#adapter.location().file);
          if (settings.mode === 'live' || settings.onMiss === 'passthrough') this.#update?.writes.seal();
          handler.answer(run, call, stdin);
          // After the handler's own, which stores the call or notes its failure.
          run.defer((outcome) => {
            if ('error' in outcome && own.modeOf(command) !== 'record') own.explainMiss(name, outcome.error);
            if (lateIn) failProcess(combined(lateIn.endLateCall()));
            else if ('error' in outcome && isFailure(outcome.error)) this.#alert([own], outcome.error);
          });
        },
        noteFailure: (error) => this.#noteFailure(hideSecrets(error)),
        hideSecrets,
      },
      processes,
    );
    this.commands.push(command);
    this.#registered.push(registered);
  }
}

function stepOfUpdate(): UpdateStep | undefined {
  const plan = currentPlan<Plan>();
  return plan && new (underUpdate().UpdateStep)(plan);
}
