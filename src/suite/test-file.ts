import { dirname, join } from 'node:path';
import { argsOf } from '../directory/entry.js';
import type { SuiteCall } from '../directory/suite/suite-call.js';
import { contentFolder, SuiteIndex, showPart } from '../directory/suite/suite-index.js';
import { agreedAnswers, isLendable } from '../matching/lending.js';
import { StateTracker } from '../matching/state-tracker.js';
import { KnownFolders } from '../matching/values/known-folders.js';
import { showCommand } from '../model/display.js';
import { toError } from '../model/errors.js';
import { namesIn, tolerate } from '../platform/files.js';
import { SpoolFolder } from '../recording/spool-folder.js';
import { FileRecorder } from './file-recorder.js';
import type { HistoryHome, SuiteCommand } from './history.js';
import { History } from './history.js';
import type { RecordingTotals } from './report.js';
import { reportObsolete } from './report.js';
import { joinNames, TOP_LEVEL } from './titles.js';

export interface TestFileParts {
  /** Undefined for the calls that are made outside any test file. */
  path: string | undefined;
  indexFile: string;
  /** The working directory at set-up. */
  root: string;
  commands: readonly SuiteCommand[];
  /** Whether one process runs many files with the same modules, so that a kept answer may be in another file's index. */
  sharesModules: boolean;
  /** The files of this process, this one included. */
  peers(): TestFile[];
}

/** The histories of one test file, from its import to its last hook. */
export class TestFile implements HistoryHome {
  readonly folders: KnownFolders;
  readonly spool = new SpoolFolder();
  readonly #parts: TestFileParts;
  readonly #setups = new Map<string, History>();
  /** The last attempt at each test that has ended, by title. */
  readonly #ended = new Map<string, { history: History; passed: boolean }>();
  readonly #lenders = new Map<string, StateTracker>();
  #index: SuiteIndex | undefined;
  #recorder: FileRecorder | undefined;
  #isFinished = false;

  constructor(parts: TestFileParts) {
    this.#parts = parts;
    this.folders = new KnownFolders(dirname(parts.path ?? parts.indexFile), parts.root);
  }

  get index(): SuiteIndex {
    this.#index ??= SuiteIndex.open(this.#parts.indexFile);
    return this.#index;
  }

  /** `names` are those of a describe block and the ones around it. With none, it is the file's own. */
  setup(names: readonly string[]): History {
    const title = names.length > 0 ? joinNames(names) : TOP_LEVEL;
    const known = this.#setups.get(title);
    if (known) return known;
    const history = new History(
      this,
      { section: 'setup', title },
      names.length > 0 ? this.setup(names.slice(0, -1)) : undefined,
    );
    this.#setups.set(title, history);
    return history;
  }

  /** Returns the errors that must fail the test. */
  endTest(history: History, passed: boolean): Error[] {
    history.close();
    const errors = history.takeErrors();
    const isGood = passed && errors.length === 0;
    this.#ended.set(history.part.title, { history, passed: isGood });
    return [
      ...errors,
      ...this.#guard(() => (isGood ? this.#recording?.save(history) : this.#recording?.discard(history))),
    ];
  }

  /** `isWhole` says that every test of the file has run, and `isSound` that no hook of its set-up has failed. */
  finish(isWhole: boolean, isSound: boolean): { errors: Error[]; totals: RecordingTotals[] } {
    const setups = [...this.#setups.values()];
    const tests = [...this.#ended.values()];
    for (const history of setups) history.close();
    const errors = [...setups, ...tests.map(({ history }) => history)].flatMap((history) => history.takeErrors());
    const totals: RecordingTotals[] = [];
    const settle = (): void => {
      const recorder = this.#recording;
      const isGood = isSound && errors.length === 0;
      const present = new Set([...setups, ...tests.map(({ history }) => history)].map(({ part }) => showPart(part)));
      const failed = tests.filter(({ history, passed }) => !passed && history.recorded.length > 0).length;
      if (!recorder) return isWhole && isGood ? this.#reportObsolete(present) : undefined;
      // The tests that passed cannot replay without their set-up, so a first recording of it is better than none.
      const isNeeded = ({ part }: History): boolean => !this.index.stored(part) && tests.some(({ passed }) => passed);
      for (const history of setups) if (isGood || isNeeded(history)) recorder.save(history);
      if (isWhole && isGood) recorder.prune(present);
      totals.push({ ...recorder.finish(this.#parts.path, this.folders), failed });
    };
    errors.push(...this.#guard(settle));
    this.#isFinished = true;
    this.spool.remove();
    return { errors, totals };
  }

  recordedLate(history: History): void {
    const ended = this.#ended.get(history.part.title);
    const counts = history.part.section === 'setup' ? this.#isFinished : ended?.history === history && ended.passed;
    if (!counts) return;
    this.#recording?.save(history);
    if (this.#isFinished) this.#recording?.finish(this.#parts.path, this.folders);
  }

  lenders(command: SuiteCommand): (() => StateTracker)[] {
    const siblings = (): SuiteIndex[] => {
      const folder = dirname(this.#parts.indexFile);
      const files = namesIn(folder).filter((name) => name.endsWith('.json'));
      return files.flatMap((name) => tolerate('ERR_CLI_REPLAY_', () => SuiteIndex.open(join(folder, name))) ?? []);
    };
    const own = (): StateTracker => this.#lenderOf(command, 'own', () => [this.index]);
    return this.#parts.sharesModules ? [own, () => this.#lenderOf(command, 'all', siblings)] : [own];
  }

  get #recording(): FileRecorder | undefined {
    const { commands } = this.#parts;
    if (commands.some(({ settings }) => settings.mode.startsWith('record')))
      this.#recorder ??= new FileRecorder(this.index, commands);
    return this.#recorder;
  }

  #lenderOf({ name, settings }: SuiteCommand, reach: string, indexes: () => SuiteIndex[]): StateTracker {
    const known = this.#lenders.get(`${reach} ${name}`);
    if (known) return known;
    // A damaged part fails its own test.
    const callsIn = (index: SuiteIndex): SuiteCall[] =>
      index.parts.flatMap((part) => tolerate('ERR_CLI_REPLAY_', () => index.calls(part)) ?? []);
    const calls = indexes().flatMap((index) =>
      callsIn(index)
        .filter(({ command }) => command === name)
        .map((call) => ({ ...call, answer: { ...call.answer, folder: contentFolder(index.file) } })),
    );
    const states = new StateTracker(this.index.view({ section: 'probes', title: '' }, agreedAnswers(calls)), settings);
    this.#lenders.set(`${reach} ${name}`, states);
    return states;
  }

  #reportObsolete(present: ReadonlySet<string>): void {
    if (this.#parts.commands.some(({ settings }) => settings.mode === 'live')) return;
    const { index } = this;
    const gone = index.parts.filter((part) => part.section !== 'probes' && !present.has(showPart(part))).map(showPart);
    const passed = [...this.#ended.values()].flatMap(({ history, passed }) => (passed ? history : []));
    const unplayed = [...this.#setups.values(), ...passed].flatMap((history) =>
      index
        .calls(history.part)
        // Another test may have come first, and asked it for this one.
        .filter(
          (call) =>
            !history.wasPlayed(call) &&
            !(isLendable(call) && this.#parts.peers().some((file) => file.#wasPlayed(call))),
        )
        .map(({ command, identity }) => `${showPart(history.part)}: ${showCommand([command, ...argsOf(identity)])}`),
    );
    const hide = (text: string): string =>
      this.#parts.commands.reduce((rest, { settings }) => settings.placeholders.hide(rest), text);
    reportObsolete(index.file, [...gone, ...unplayed].map(hide));
  }

  #wasPlayed(call: SuiteCall): boolean {
    const histories = [...this.#setups.values(), ...[...this.#ended.values()].map(({ history }) => history)];
    const wasLent = [...this.#lenders.values()].some(({ reader }) => reader.played(call.identity) > 0);
    return wasLent || histories.some((history) => history.wasPlayed(call));
  }

  #guard(task: () => void): Error[] {
    try {
      task();
      return [];
    } catch (error) {
      return [toError(error)];
    }
  }
}
