import { dirname, join } from 'node:path';
import type { StoredAnswer } from '../directory/answer.js';
import type { SuiteCall } from '../directory/suite/suite-call.js';
import type { SuitePart } from '../directory/suite/suite-index.js';
import { contentFolder, SuiteIndex, showPart } from '../directory/suite/suite-index.js';
import { agreedAnswers } from '../matching/lending.js';
import { StateTracker } from '../matching/state-tracker.js';
import { KnownFolders } from '../matching/values/known-folders.js';
import type { Values } from '../matching/values/values.js';
import { failure, toError, warn } from '../model/errors.js';
import { namesIn, tolerate } from '../platform/files.js';
import { SpoolFolder } from '../recording/spool-folder.js';
import { FileRecorder } from './file-recorder.js';
import { FileVersions } from './file-versions.js';
import { aboutCall, type Finding, reportFindings, reportOldFormat, staleError } from './findings.js';
import type { HistoryHome, SuiteCommand } from './history.js';
import { History } from './history.js';
import { KeptAnswers } from './kept-answers.js';
import { isLeftOver } from './left-overs.js';
import type { RecordingTotals } from './report.js';
import { obsoleteNotice, shortPath } from './report.js';
import { joinNames, TOP_LEVEL } from './titles.js';
import { MachineVariables } from './variables.js';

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
  readonly versions = new FileVersions();
  readonly kept: KeptAnswers;
  readonly #parts: TestFileParts;
  readonly #setups = new Map<string, History>();
  /** The last attempt at each test that has ended, by title. */
  readonly #ended = new Map<string, { history: History; passed: boolean }>();
  readonly #lenders = new Map<string, StateTracker>();
  readonly #lent = new WeakMap<StoredAnswer, SuiteCall>();
  /** The findings that have failed no test. */
  readonly #notices: Finding[] = [];
  readonly #stored = new Map<SuiteIndex, SuiteCall[]>();
  #siblings: SuiteIndex[] | undefined;
  #firstVariables: MachineVariables | undefined;
  #index: SuiteIndex | undefined;
  #recorder: FileRecorder | undefined;
  #isFinished = false;

  constructor(parts: TestFileParts) {
    this.#parts = parts;
    this.folders = new KnownFolders(dirname(parts.path ?? parts.indexFile), parts.root);
    const peer = parts.sharesModules ? parts.peers().find((file) => file.#folder === this.#folder) : undefined;
    this.kept =
      peer?.kept ?? new KeptAnswers(() => this.#indexesToBorrowFrom().flatMap((index) => this.#callsIn(index)));
  }

  get testFile(): string | undefined {
    return this.#parts.path;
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

  machine(): MachineVariables {
    const now = new MachineVariables(this.#firstVariables);
    this.#firstVariables ??= now;
    return now;
  }

  knows(part: SuitePart): boolean {
    const { index } = this;
    // A set-up without calls is not stored, and nor was such a test before format 3.
    if (index.stored(part) || (part.section === 'setup' && index.parts.length > 0)) return true;
    return this.#callsIn(index).some(({ handed }) => !handed);
  }

  readonly isLeftOver = (path: string, values: Values): boolean =>
    isLeftOver(
      path,
      values,
      this.#siblingIndexes().flatMap((index) =>
        this.#callsIn(index).map((call): [SuiteIndex, SuiteCall] => [index, call]),
      ),
    );

  lenderOf(answer: StoredAnswer): SuiteCall | undefined {
    return this.#lent.get(answer);
  }

  judge(part: SuitePart, findings: Finding[]): Error | undefined {
    if (findings.length === 0) return undefined;
    const { commands } = this.#parts;
    const settingsOf = ({ command }: Finding) => commands.find(({ name }) => name === command)?.settings;
    const hide = (text: string): string =>
      commands.reduce((rest, { settings }) => settings.placeholders.hide(rest), text);
    const due = findings
      .filter((finding) =>
        ['replay', 'record-missing'].includes((settingsOf(finding) ?? commands[0]?.settings)?.mode as string),
      )
      .map((finding) => ({ ...finding, text: hide(finding.text) }));
    const failing = due.filter((finding) => settingsOf(finding)?.strict && !finding.isGuess);
    for (const finding of due)
      if (!failing.includes(finding)) this.#notices.push({ ...finding, text: `${showPart(part)}: ${finding.text}` });
    return failing.length > 0 ? staleError(failing, `${shortPath(this.index.file)}, at ${showPart(part)}`) : undefined;
  }

  /** Returns the errors that must fail the test. */
  endTest(history: History, passed: boolean): Error[] {
    history.close();
    if (this.#replays) history.conclude(passed);
    const errors = history.takeErrors();
    const isGood = passed && errors.length === 0;
    this.#ended.set(history.part.title, { history, passed: isGood });
    errors.push(...this.#guard(() => (isGood ? this.#recording?.save(history) : this.#recording?.discard(history))));
    history.trail.files.release();
    return errors;
  }

  /** `isWhole` says that every test of the file has run, and `isSound` that no hook of its set-up has failed. */
  finish(isWhole: boolean, isSound: boolean): { errors: Error[]; totals: RecordingTotals[] } {
    const setups = [...this.#setups.values()];
    const tests = [...this.#ended.values()];
    const histories = [...setups, ...tests.map(({ history }) => history)];
    for (const history of setups) history.close();
    if (this.#replays)
      for (const history of setups) history.conclude(isWhole && isSound && tests.every(({ passed }) => passed));
    const errors = histories.flatMap((history) => [...history.takeErrors(), ...this.#disprovedLoans(history)]);
    const totals: RecordingTotals[] = [];
    const settle = (): void => {
      const recorder = this.#recording;
      const isGood = isSound && errors.length === 0;
      const present = new Set(histories.map(({ part }) => showPart(part)));
      if (this.#replays) this.#report(histories, isWhole && isGood && !recorder ? present : undefined);
      if (!recorder) return;
      // The tests that passed cannot replay without their set-up, so a first recording of it is better than none.
      const isNeeded = ({ part }: History): boolean => !this.index.stored(part) && tests.some(({ passed }) => passed);
      for (const history of setups) if (isGood || isNeeded(history)) recorder.save(history);
      if (isWhole && isGood) recorder.prune(present);
      const failed = tests.filter(({ history, passed }) => !passed && history.trail.calls.some(({ isReal }) => isReal));
      totals.push({ ...this.#finishRecording(recorder), failed: failed.length });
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
    if (this.#isFinished && this.#recording) this.#finishRecording(this.#recording);
  }

  lenders(command: SuiteCommand): (() => StateTracker)[] {
    const own = (): StateTracker => this.#lenderOf(command, 'own', () => [this.index]);
    return this.#parts.sharesModules
      ? [own, () => this.#lenderOf(command, 'all', () => this.#siblingIndexes())]
      : [own];
  }

  get #folder(): string {
    return dirname(this.#parts.indexFile);
  }

  get #isStrict(): boolean {
    return this.#parts.commands.some(({ settings }) => settings.strict);
  }

  get #replays(): boolean {
    return this.#parts.commands.some(({ settings }) => ['replay', 'record-missing'].includes(settings.mode));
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
    const calls = indexes().flatMap((index) =>
      this.#callsIn(index)
        .filter(({ command }) => command === name)
        .map((call) => ({ ...call, answer: { ...call.answer, folder: contentFolder(index.file) } })),
    );
    for (const call of calls) this.#lent.set(call.answer, call);
    const states = new StateTracker(this.index.view({ section: 'probes', title: '' }, agreedAnswers(calls)), settings);
    this.#lenders.set(`${reach} ${name}`, states);
    return states;
  }

  #finishRecording(recorder: FileRecorder): RecordingTotals {
    const { path, sharesModules } = this.#parts;
    return recorder.finish(path, this.folders, sharesModules && this.#isStrict && !this.kept.isEmpty);
  }

  #indexesToBorrowFrom(): SuiteIndex[] {
    return this.#parts.sharesModules ? this.#siblingIndexes() : [this.index];
  }

  /** Those of the folder, this file's included. A damaged one fails its own tests. */
  #siblingIndexes(): SuiteIndex[] {
    this.#siblings ??= namesIn(this.#folder)
      .filter((name) => name.endsWith('.json'))
      .flatMap((name) => tolerate('ERR_CLI_REPLAY_', () => SuiteIndex.open(join(this.#folder, name))) ?? []);
    return this.#siblings;
  }

  /** As they were when first asked for. A damaged part fails its own test. */
  #callsIn(index: SuiteIndex): SuiteCall[] {
    const calls =
      this.#stored.get(index) ??
      index.parts.flatMap((part) => tolerate('ERR_CLI_REPLAY_', () => index.calls(part)) ?? []);
    this.#stored.set(index, calls);
    return calls;
  }

  #disprovedLoans({ part, trail }: History): Error[] {
    const own = this.kept.disproved.filter(({ made }) => trail.calls.includes(made));
    return [
      this.judge(
        part,
        own.map(({ made, problem }) => aboutCall(made, problem)),
      ) ?? [],
    ].flat();
  }

  /** `present` is given if the whole file has run, so that any other part is obsolete. */
  #report(histories: History[], present: ReadonlySet<string> | undefined): void {
    const { index } = this;
    const file = shortPath(index.file);
    reportFindings(this.#notices.splice(0), file);
    if (this.#isStrict && histories.some(({ check }) => !check.transcript.isComplete)) reportOldFormat(file);
    if (!present || this.#parts.commands.some(({ settings }) => settings.mode === 'live')) return;
    const hasCalls = (part: SuitePart): boolean => (index.stored(part) as unknown[]).length !== 0;
    const gone = index.parts.filter(
      (part) => part.section !== 'probes' && !present.has(showPart(part)) && hasCalls(part),
    );
    if (gone.length === 0) return;
    const notice = obsoleteNotice(index.file, gone.map(showPart));
    if (this.#isStrict && !['', '0', 'false'].includes(process.env.CI ?? '')) throw failure('STALE', notice);
    warn(notice);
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
