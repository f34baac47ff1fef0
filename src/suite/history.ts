import type { SuiteIndex, SuitePart } from '../directory/suite/suite-index.js';
import { contentFolder, journalOf } from '../directory/suite/suite-index.js';
import { CallHandler, type CallWatcher } from '../interceptor/call-handler.js';
import { StateTracker } from '../matching/state-tracker.js';
import { Ledger } from '../matching/values/ledger.js';
import type { Values } from '../matching/values/values.js';
import { toError } from '../model/errors.js';
import { realPathOf } from '../platform/files.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import type { SpoolFolder } from '../recording/spool-folder.js';
import type { Reservation, Store } from '../recording/store.js';
import type { SuiteCommand } from './command.js';
import { HandedRecorder } from './describe-inputs.js';
import type { Finding } from './findings.js';
import { InputFiles, type InputHome } from './input-files.js';
import { type CheckHome, ReplayCheck } from './replay-check.js';
import { type MadeCall, Trail } from './trail.js';
import type { MachineVariables } from './variables.js';

export type { SuiteCommand };

const ADVICE = 'run this test once with CLI_REPLAY_MODE=record, with the real tool installed';

/** What a history needs of its test file. */
export interface HistoryHome extends InputHome, CheckHome {
  readonly index: SuiteIndex;
  readonly spool: SpoolFolder;
  /** The variables as they are now. */
  machine(): MachineVariables;
  /** False for a test that is new since the file was recorded. */
  knows(part: SuitePart): boolean;
  lenders(command: SuiteCommand): (() => StateTracker)[];
  /** Returns the error that must fail the test. The rest is kept for a notice. */
  judge(part: SuitePart, findings: Finding[]): Error | undefined;
  /** Hears of a call that was recorded after its history had closed. */
  recordedLate(history: History): void;
}

/** The calls of one attempt at one test, or of the set-up of one describe block. */
export class History {
  readonly part: SuitePart;
  readonly parent: History | undefined;
  readonly trail: Trail;
  readonly #home: HistoryHome;
  readonly #ledger = new Ledger();
  readonly #handlers = new Map<SuiteCommand, CallHandler>();
  #check: ReplayCheck | undefined;
  #handed: HandedRecorder | undefined;
  /** The call that a handler is starting to record, and the function that completes it. */
  #starting: { made: MadeCall; describe: () => void } | undefined;
  #errors: Error[] = [];
  #findings: Finding[] = [];
  #isClosed = false;

  constructor(home: HistoryHome, part: SuitePart, parent: History | undefined) {
    this.#home = home;
    this.part = part;
    this.parent = parent;
    this.trail = new Trail(new InputFiles(home, parent?.trail.files, part.section === 'tests'), home.machine());
  }

  get check(): ReplayCheck {
    const home = this.#home;
    this.#check ??= new ReplayCheck(home.index.calls(this.part), home.knows(this.part), this.trail, home);
    return this.#check;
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

  /** What has gone wrong since this was last asked. */
  takeErrors(): Error[] {
    for (const handler of this.#handlers.values()) {
      if (handler.failures.length > 0) this.#guard(() => handler.verify(false));
      handler.failures.length = 0;
    }
    const stale = this.#home.judge(this.part, [...(this.#check?.takeFindings() ?? []), ...this.#findings.splice(0)]);
    return [...this.#errors.splice(0), ...(stale ? [stale] : [])];
  }

  /** Takes the calls that are still running as far as they have come. */
  close(): void {
    for (const handler of this.#handlers.values()) this.#guard(() => handler.close());
    this.#isClosed = true;
  }

  /** Checks what only the end can show. `wentWell` is whether the runner had no cause to leave out any of its code. */
  conclude(wentWell: boolean): void {
    const hasMissed =
      this.#errors.length > 0 ||
      [...this.#handlers.values()].some(({ log }) => log.calls.some(({ matched }) => !matched));
    this.#guard(() => this.#findings.push(...this.check.conclude(wentWell && !hasMissed)));
  }

  #guard(task: () => void): void {
    try {
      task();
    } catch (error) {
      this.noteFailure(toError(error));
    }
  }

  #open(command: SuiteCommand): CallHandler {
    const { name, settings } = command;
    const values: Values = {
      placeholders: settings.placeholders,
      folders: this.#home.folders,
      ledger: this.#ledger,
      neighbours: () => this.#outerLedgers(),
    };
    if (settings.mode === 'live') return new CallHandler({ command: name, settings, states: undefined, values });
    const calls = this.check.transcript.calls.filter((call) => call.command === name);
    return new CallHandler({
      command: name,
      settings,
      states: new StateTracker(this.#home.index.view(this.part, calls), settings),
      values,
      store: this.#store(),
      lenders: settings.strict && !this.#home.knows(this.part) ? [] : this.#home.lenders(command),
      advice: ADVICE,
      watch: (run, call) => this.#watch(this.trail.start(command, run, call, values), run),
    });
  }

  #watch(made: MadeCall, run: VirtualProcess): CallWatcher {
    const { check } = this;
    made.isLate = this.#isClosed;
    return {
      review: (choice) => check.review(made, choice),
      decided: (decision) => check.decided(made, decision),
      runsForReal: (isRecorded) => {
        this.trail.runsForReal(made, run);
        if (!isRecorded) return;
        check.replaced(made);
        this.#handed ??= new HandedRecorder(this.trail, this.#home.kept);
        this.#starting = { made, describe: this.#handed.start(made) };
      },
    };
  }

  /** Output may hold a folder or a token that only the set-up has shown. */
  #outerLedgers(): Map<string, Ledger> {
    const outer: Ledger[] = [];
    for (let history = this.parent; history; history = history.parent) outer.unshift(history.#ledger);
    return new Map(outer.map((ledger, depth) => [depth === 0 ? 'setup' : `setup${depth + 1}`, ledger]));
  }

  /** Only collects: whether the calls are kept depends on how the test ends. */
  #store(): Store {
    const { index, spool } = this.#home;
    const open = (): Reservation => {
      const { made, describe } = this.#starting as { made: MadeCall; describe: () => void };
      const put: Reservation['put'] = (recording) => {
        made.recording = recording;
        describe();
        if (this.#isClosed) this.#home.recordedLate(this);
        return 0;
      };
      return { newFile: spool.newFile, put, release() {} };
    };
    return {
      file: index.file,
      get ownPaths(): string[] {
        const { file } = index;
        return [file, `${file}.lock`, `${file}.draft`, journalOf(file), contentFolder(file)].map(realPathOf);
      },
      open,
      hasRecorded: () => false,
      close() {},
    };
  }
}
