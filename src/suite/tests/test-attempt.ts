import { failure, isFailure, toError } from '../../base/model/errors.js';
import type { Mode } from '../../base/model/public-types.js';
import { builtin } from '../../base/platform/builtins.js';
import { errorCode, realPathOf } from '../../base/platform/files.js';
import { NoAnswers } from '../../core/interceptor/answer-source.js';
import { CallHandler } from '../../core/interceptor/call-handler.js';
import { processes } from '../../processes/index.js';
import type { SpoolFolder } from '../../record/recording/spool-folder.js';
import type { Reservation } from '../../record/recording/store.js';
import { isOfType } from '../../replay/values/label.js';
import { Ledger } from '../../replay/values/ledger.js';
import type { Values } from '../../replay/values/values.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import type { SuiteIndex, SuitePart } from '../index-file/suite-index.js';
import type { ChecksRecorder } from '../strict/checks-recorder.js';
import type { Finding } from '../strict/findings.js';
import { InputFiles, type InputHome } from '../strict/input-files.js';
import { type ObservedCall, ObservedCalls, type TestOrSetup } from '../strict/observed-calls.js';
import { ReplayCheck } from '../strict/replay-check.js';
import type { MachineVariables } from '../strict/variables.js';
import type { FileUpdate } from '../update/file-update.js';
import type { CarriedCall, LabelCarryOver } from '../update/label-carry-over.js';
import type { Notes } from '../update/update-step.js';
import type { VariationFinder } from '../update/variation-finder.js';
import type { OtherTests } from './other-tests.js';
import { saving, underUpdate } from './parts.js';
import { cannotReplayAlone } from './shared-processes.js';
import { SuiteAnswers } from './suite-answers.js';

export type { SuiteCommand };

/** What an attempt needs of its test file. */
export interface TestFileContext extends InputHome {
  readonly index: SuiteIndex;
  readonly spool: SpoolFolder;
  readonly others: OtherTests;
  readonly commands: readonly SuiteCommand[];
  readonly update: FileUpdate | undefined;
  /** The variables as they are now. */
  machine(): MachineVariables;
  /** Returns the error that must fail the test. The rest is kept for a notice. */
  judge(attempt: TestAttempt, findings: Finding[]): Error | undefined;
  /** Hears of a call that was recorded after its attempt had closed. */
  recordedLate(attempt: TestAttempt): void;
}

/** The calls of one attempt at one test, or of the set-up of one describe block. */
export class TestAttempt implements TestOrSetup {
  readonly part: SuitePart;
  readonly parent: TestAttempt | undefined;
  readonly observed: ObservedCalls;
  /** All that has gone wrong with its calls, whether or not it failed the test. */
  readonly problems: string[] = [];
  readonly #home: TestFileContext;
  readonly #ledger = new Ledger();
  readonly #handlers = new Map<SuiteCommand, CallHandler>();
  readonly #sources: SuiteAnswers[] = [];
  #check: ReplayCheck | undefined;
  #checks: ChecksRecorder | undefined;
  #variations: VariationFinder | null | undefined;
  #carryOver: LabelCarryOver | null | undefined;
  #errors: Error[] = [];
  #findings: Finding[] = [];
  #isClosed = false;
  #hasFailed = false;

  constructor(home: TestFileContext, part: SuitePart, parent: TestAttempt | undefined) {
    this.#home = home;
    this.part = part;
    this.parent = parent;
    this.observed = new ObservedCalls(
      new InputFiles(home, parent?.observed.files, part.section === 'tests'),
      home.machine(),
      () => this.#isByRule(),
    );
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  get update(): FileUpdate | undefined {
    return this.#home.update;
  }

  /** Its index says so only after a run in which it passed. */
  get isKnownToMakeNoCall(): boolean {
    const { index } = this.#home;
    return index.stored(this.part) !== undefined && !index.hasCalls(this.part);
  }

  get lineage(): TestAttempt[] {
    return [this, ...(this.parent?.lineage ?? [])];
  }

  get check(): ReplayCheck {
    const { index, others } = this.#home;
    this.#check ??= new ReplayCheck(index.calls(this.part), others.knows(this.part), this.observed, others);
    return this.#check;
  }

  /** Set while `update` learns what varies in the calls that it has just recorded. */
  get variations(): VariationFinder | undefined {
    if (this.#variations === undefined) {
      const notes = this.update?.notesFor(this);
      this.#variations = notes
        ? new (underUpdate().VariationFinder)(
            this.check,
            (calls) => this.#home.index.view(this.part, calls),
            notes,
            this.parent?.variations,
          ).allowAnyOrder(this.update?.step.plan.inAnyOrder ?? [])
        : null;
    }
    return this.#variations ?? undefined;
  }

  /** What this run leaves for the next step of `update`. */
  get notes(): Notes | undefined {
    if (!this.#checks) return this.variations?.notes;
    const generated = this.#ledger.learned.filter(({ label }) => isOfType(label, 'generated'));
    const values = Object.fromEntries(generated.map(({ label, value }) => [label, value]));
    return { values, texts: this.#checks.texts, temporaryFolder: realPathOf(builtin('os').tmpdir()) };
  }

  /** Under `update`, each test has a mode of its own. */
  modeOf({ settings: { mode } }: SuiteCommand): Mode {
    return mode === 'record' && this.update?.records(this) === false ? 'replay' : mode;
  }

  get replays(): boolean {
    return this.#home.commands.some((command) => ['replay', 'record-missing'].includes(this.modeOf(command)));
  }

  get records(): boolean {
    return this.#home.commands.some((command) => this.modeOf(command).startsWith('record'));
  }

  handlerOf(command: SuiteCommand): CallHandler {
    const handler = this.#handlers.get(command) ?? this.#open(command);
    this.#handlers.set(command, handler);
    return handler;
  }

  /** Keeps an error for `takeErrors`, in case the code under test swallows it. */
  noteFailure(error: Error): Error {
    this.#errors.push(error);
    return error;
  }

  /** The errors of the calls that have failed. They stay for `takeErrors`. */
  failedCalls(): readonly Error[] {
    for (const handler of this.#handlers.values()) {
      if (handler.failures.length > 0) this.#guard(() => handler.verify(false));
      handler.failures.length = 0;
    }
    return this.#errors;
  }

  /** What has gone wrong since this was last asked. */
  takeErrors(): Error[] {
    this.failedCalls();
    const errors = this.#errors.splice(0);
    const findings = [...(this.#check?.takeFindings() ?? []), ...this.#findings.splice(0)];
    this.problems.push(...errors.map(({ message }) => message));
    const stale = findings.length > 0 ? this.#home.judge(this, findings) : undefined;
    return stale ? [...errors, stale] : errors;
  }

  /** For a process that outlives its test, and has done more since. */
  storeUnfinished(): void {
    for (const source of this.#sources) source.storeUnfinished();
  }

  /** Takes the calls that are still running as far as they have come. */
  close(hasFailed = false): void {
    for (const handler of this.#handlers.values()) this.#guard(() => handler.close(hasFailed));
    this.#hasFailed = hasFailed;
    this.#isClosed = true;
  }

  /** Checks what only the end can show. `wentWell` is whether the runner had no cause to leave out any of its code. */
  conclude(wentWell: boolean): void {
    const hasMissed =
      this.#errors.length > 0 ||
      [...this.#handlers.values()].some(({ log }) => log.calls.some(({ matched }) => !matched));
    if (this.replays)
      this.#guard(() => this.variations ?? this.#findings.push(...this.check.conclude(wentWell && !hasMissed)));
  }

  /** False where it is replayed from a recording that knew nothing of git, which compares as it did then. */
  #isByRule(): boolean {
    const { calls, knowsProject } = this.check.recordedCalls;
    if (!this.replays || calls.length === 0 || knowsProject) return true;
    // The user has named more files, which the recording then lacks.
    return this.#home.commands.some(({ settings }) => settings.inputs?.startsFrom('').length);
  }

  #guard(task: () => void): void {
    try {
      task();
    } catch (error) {
      this.noteFailure(toError(error));
    }
  }

  #open(given: SuiteCommand): CallHandler {
    const command = { ...given, settings: { ...given.settings, mode: this.modeOf(given) } };
    const { name, settings } = command;
    const { index, others } = this.#home;
    const values: Values = {
      placeholders: settings.placeholders,
      folders: this.#home.folders,
      ledger: this.#ledger,
      neighbours: () => this.#outerLedgers(),
      checksLearnedValues:
        settings.mode !== 'live' && this.check.recordedCalls.calls.every(({ checks }) => checks?.format === 4),
      isConstant: (value) => this.check.recordedCalls.spellsOut(value),
    };
    const recorded = settings.mode === 'live' ? undefined : new SuiteAnswers(command, values, this, index, others);
    if (recorded) this.#sources.push(recorded);
    const source = recorded ?? new NoAnswers(settings.placeholders.secretsIn(this.#ledger));
    const handler = new CallHandler({ command: name, settings, source, processes });
    // Its first call may come after it has failed.
    if (this.#hasFailed) handler.close(true);
    return handler;
  }

  /** Hears of a call that has failed in replay. It adds the cause to a miss of a test that cannot run without the others of its block. */
  explainMiss(command: string, error: Error): void {
    if (isFailure(error)) this.update?.callFailed(this, error);
    const block = errorCode(error) === 'ERR_CLI_REPLAY_MISS' ? this.#home.others.blockThatShares(command) : undefined;
    if (block !== undefined) this.noteFailure(failure('MISS', cannotReplayAlone(command, block)));
  }

  reserve(observedCall: ObservedCall): Reservation {
    const { index, spool, others, update } = this.#home;
    const { recordedCalls } = this.check;
    const tellUpdate = update?.realCallStarts(this, observedCall);
    this.check.replaced(observedCall);
    if (this.#carryOver === undefined)
      this.#carryOver = saving().LabelCarryOver.isOfUse(recordedCalls)
        ? new (saving().LabelCarryOver)(recordedCalls, this.observed, index.view(this.part, []), others.writes)
        : null;
    const carried: CarriedCall | undefined = this.#carryOver?.follow(observedCall);
    this.#checks ??= new (saving().ChecksRecorder)(this.observed, others.kept, update !== undefined);
    const describe = this.#checks.start(observedCall, carried);
    const noteToolsFiles = this.observed.runsForReal(observedCall);
    return {
      newFile: spool.newFile,
      // Before the recording looks for the tool's files, so that what counts as the tool's here is replayed too.
      prepare() {
        noteToolsFiles();
        carried?.prepare();
      },
      put: (recording) => {
        observedCall.recording = carried?.revise(recording) ?? recording;
        describe();
        tellUpdate?.();
        if (this.#isClosed) this.#home.recordedLate(this);
        return 0;
      },
      release() {},
    };
  }

  /** Output may hold a folder or a token that only the set-up has shown. */
  #outerLedgers(): Map<string, Ledger> {
    const outer: Ledger[] = [];
    for (let attempt = this.parent; attempt; attempt = attempt.parent) outer.unshift(attempt.#ledger);
    return new Map(outer.map((ledger, depth) => [depth === 0 ? 'setup' : `setup${depth + 1}`, ledger]));
  }
}
