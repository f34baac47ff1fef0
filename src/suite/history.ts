import type { SuiteCall } from '../directory/suite/suite-call.js';
import type { SuiteIndex, SuitePart } from '../directory/suite/suite-index.js';
import { contentFolder, journalOf } from '../directory/suite/suite-index.js';
import { CallHandler } from '../interceptor/call-handler.js';
import type { Settings } from '../interceptor/settings.js';
import { StateTracker } from '../matching/state-tracker.js';
import type { KnownFolders } from '../matching/values/known-folders.js';
import { Ledger } from '../matching/values/ledger.js';
import type { Values } from '../matching/values/values.js';
import { toError } from '../model/errors.js';
import { realPathOf } from '../platform/files.js';
import type { Captured } from '../recording/capture.js';
import type { SpoolFolder } from '../recording/spool-folder.js';
import type { Reservation, Store } from '../recording/store.js';

const ADVICE = 'run this test once with CLI_REPLAY_MODE=record, with the real tool installed';

/** A command of the suite. */
export interface SuiteCommand {
  /** As the user gave it. */
  command: string;
  /** What it is stored under. */
  name: string;
  settings: Settings;
}

/** What a history needs of its test file. */
export interface HistoryHome {
  readonly index: SuiteIndex;
  readonly folders: KnownFolders;
  readonly spool: SpoolFolder;
  lenders(command: SuiteCommand): (() => StateTracker)[];
  /** Hears of a call that was recorded after its history had closed. */
  recordedLate(history: History): void;
}

/** The calls of one attempt at one test, or of the set-up of one describe block. */
export class History {
  readonly part: SuitePart;
  readonly parent: History | undefined;
  /** In the order that they started. */
  readonly recorded: { command: SuiteCommand; recording?: Captured }[] = [];
  readonly #home: HistoryHome;
  readonly #ledger = new Ledger();
  readonly #handlers = new Map<SuiteCommand, { handler: CallHandler; states: StateTracker | undefined }>();
  #errors: Error[] = [];
  #isClosed = false;

  constructor(home: HistoryHome, part: SuitePart, parent: History | undefined) {
    this.#home = home;
    this.part = part;
    this.parent = parent;
  }

  handlerOf(command: SuiteCommand): CallHandler {
    const known = this.#handlers.get(command) ?? this.#open(command);
    this.#handlers.set(command, known);
    return known.handler;
  }

  /** Keeps an error for `takeErrors`, in case the code under test swallows it. */
  noteFailure(error: Error): Error {
    this.#errors.push(error);
    return error;
  }

  /** What has gone wrong since this was last asked. */
  takeErrors(): Error[] {
    for (const { handler } of this.#handlers.values()) {
      if (handler.failures.length > 0) this.#guard(() => handler.verify(false));
      handler.failures.length = 0;
    }
    return this.#errors.splice(0);
  }

  /** Takes the calls that are still running as far as they have come. */
  close(): void {
    for (const { handler } of this.#handlers.values()) this.#guard(() => handler.close());
    this.#isClosed = true;
  }

  wasPlayed({ command, identity }: SuiteCall): boolean {
    return [...this.#handlers].some(
      ([{ name }, { states }]) => name === command && (states?.reader.played(identity) ?? 0) > 0,
    );
  }

  #guard(task: () => void): void {
    try {
      task();
    } catch (error) {
      this.noteFailure(toError(error));
    }
  }

  #open(command: SuiteCommand): { handler: CallHandler; states: StateTracker | undefined } {
    const { name, settings } = command;
    const values: Values = {
      placeholders: settings.placeholders,
      folders: this.#home.folders,
      ledger: this.#ledger,
      neighbours: () => this.#outerLedgers(),
    };
    if (settings.mode === 'live')
      return { handler: new CallHandler({ command: name, settings, states: undefined, values }), states: undefined };
    const { index } = this.#home;
    const calls = index.calls(this.part).filter((call) => call.command === name);
    const states = new StateTracker(index.view(this.part, calls), settings);
    const handler = new CallHandler({
      command: name,
      settings,
      states,
      values,
      store: this.#storeFor(command),
      lenders: this.#home.lenders(command),
      advice: ADVICE,
    });
    return { handler, states };
  }

  /** Output may hold a folder or a token that only the set-up has shown. */
  #outerLedgers(): Map<string, Ledger> {
    const outer: Ledger[] = [];
    for (let history = this.parent; history; history = history.parent) outer.unshift(history.#ledger);
    return new Map(outer.map((ledger, depth) => [depth === 0 ? 'setup' : `setup${depth + 1}`, ledger]));
  }

  /** Only collects: whether the calls are kept depends on how the test ends. */
  #storeFor(command: SuiteCommand): Store {
    const { index, spool } = this.#home;
    const open = (): Reservation => {
      const call: History['recorded'][number] = { command };
      this.recorded.push(call);
      const put = (recording: Captured): number => {
        call.recording = recording;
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
