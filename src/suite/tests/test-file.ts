import { failure, toError, warn } from '../../base/model/errors.js';
import { shortPath } from '../../base/model/short-path.js';
import { atExit } from '../../base/platform/at-exit.js';
import { errorCode } from '../../base/platform/files.js';
import { dirname } from '../../base/platform/path.js';
import type { TestClock } from '../../base/platform/test-clock.js';
import { FileVersions } from '../../record/files/file-versions.js';
import { SpoolFolder } from '../../record/recording/spool-folder.js';
import { KnownFolders } from '../../replay/values/known-folders.js';
import { isOfType, nameOf } from '../../replay/values/label.js';
import { mayOccurAnywhere } from '../../replay/values/secret-variables.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import { type Section, SuiteIndex, type SuitePart, showPart } from '../index-file/suite-index.js';
import { ProjectFiles, type RunOfFile } from '../project/project-files.js';
import type { FileRecorder } from '../saving/file-recorder.js';
import type { RecordingTotals } from '../saving/report.js';
import {
  aboutCall,
  type Finding,
  obsoleteNotice,
  reportFindings,
  reportOldFormat,
  staleError,
} from '../strict/findings.js';
import { MachineVariables } from '../strict/variables.js';
import type { Verdict } from '../update/events.js';
import type { FileUpdate } from '../update/file-update.js';
import type { UpdateStep } from '../update/update-step.js';
import { AttemptSaver, type SavedFile } from './attempt-saver.js';
import { describeExpiry } from './expired-times.js';
import { FileClocks } from './file-clocks.js';
import { OtherTests } from './other-tests.js';
import { Outcomes } from './outcomes.js';
import { saving, underUpdate } from './parts.js';
import { SharedProcesses } from './shared-processes.js';
import { TestAttempt, type TestFileContext } from './test-attempt.js';
import { joinNames, type Roster, TOP_LEVEL } from './titles.js';

/** Its calls come after the file has finished, so their absence at that time says nothing. */
const AFTER_TESTS = { section: 'setup', title: '(after the tests)' } as const;

export interface TestFileParts {
  /** Undefined for the calls that are made outside any test file. */
  path: string | undefined;
  indexFile: string;
  /** Where this process saves, if another is to decide what goes into the index. */
  draft: string | undefined;
  /** The working directory at set-up. */
  root: string;
  times: Pick<RunOfFile, 'since' | 'loading'>;
  roster: Roster;
  commands: readonly SuiteCommand[];
  variablesAtSetup: MachineVariables;
  /** Whether one process runs many files with the same modules, so that a kept answer may be in another file's index. */
  sharesModules: boolean;
  step: UpdateStep | undefined;
  /** The files of this process, this one included. */
  peers(): TestFile[];
}

/** The attempts of one test file, from its import to its last hook. */
export class TestFile implements TestFileContext, SavedFile {
  readonly folders: KnownFolders;
  readonly project: ProjectFiles;
  readonly spool = new SpoolFolder();
  readonly versions = new FileVersions();
  readonly outcomes = new Outcomes();
  readonly others: OtherTests;
  readonly update: FileUpdate | undefined;
  readonly #parts: TestFileParts;
  readonly #clocks: FileClocks;
  readonly #setupClocks = new Map<string, TestClock | undefined>();
  readonly #setups = new Map<string, TestAttempt>();
  readonly #shared = new SharedProcesses();
  /** The findings that have failed no test. */
  readonly #notices: Finding[] = [];
  readonly #saver = new AttemptSaver(this);
  #index: SuiteIndex | undefined;
  #openRecorder: FileRecorder | undefined;
  #late: TestAttempt | undefined;
  #isFinished = false;

  constructor(parts: TestFileParts) {
    this.#parts = parts;
    this.folders = new KnownFolders(dirname(parts.path ?? parts.indexFile), parts.root);
    const { filesAhead } = parts.step?.plan ?? {};
    this.project = new ProjectFiles(this.folders, {
      ...parts.times,
      filesAhead,
      recordings: dirname(parts.indexFile),
    });
    const peers = parts.sharesModules ? parts.peers().map(({ others }) => others) : undefined;
    this.others = new OtherTests(() => this.index, dirname(parts.indexFile), this.project, peers);
    const { step, path, indexFile } = parts;
    this.update =
      step &&
      new (underUpdate().FileUpdate)(step, {
        name: path ?? indexFile,
        indexFile,
        index: () => this.index,
        outerSetups: () => this.outerSetups.map(([, setup]) => setup),
        blockOf: (attempt) => this.#saver.state.blockOf(attempt),
      });
    this.#clocks = new FileClocks(() => this.index, parts.commands, this.update);
  }

  get commands(): readonly SuiteCommand[] {
    return this.#parts.commands;
  }

  get testFile(): string | undefined {
    return this.#parts.path;
  }

  get index(): SuiteIndex {
    if (!this.#index && this.#mayRecord) saving().mendConflicts(this.#parts.indexFile);
    this.#index ??= SuiteIndex.open(this.#parts.draft ?? this.update?.indexFile ?? this.#parts.indexFile);
    return this.#index;
  }

  /** `names` are those of a describe block and the ones around it. With none, it is the file's own. */
  setup(names: readonly string[]): TestAttempt {
    if (this.#isFinished) return this.#afterTests();
    const { title } = setupPart(names);
    const known = this.#setups.get(title);
    if (known) return known;
    this.setupClock(names);
    const attempt = new TestAttempt(
      this,
      { section: 'setup', title },
      names.length > 0 ? this.setup(names.slice(0, -1)) : undefined,
    );
    this.#setups.set(title, attempt);
    return attempt;
  }

  /** A hook needs it from its start, which may be long before the first call makes an attempt of it. */
  setupClock(names: readonly string[]): TestClock | undefined {
    const lineage = [...names, ''].map((_, depth) => ({ part: setupPart(names.slice(0, names.length - depth)) }));
    const { title } = setupPart(names);
    if (!this.#setupClocks.has(title)) this.#setupClocks.set(title, this.#clocks.start(lineage));
    return this.#setupClocks.get(title);
  }

  machine(): MachineVariables {
    return new MachineVariables(this.#parts.variablesAtSetup);
  }

  judge(attempt: TestAttempt, findings: Finding[]): Error | undefined {
    const { commands } = this;
    const commandOf = ({ command }: Finding): SuiteCommand | undefined => commands.find(({ name }) => name === command);
    const hide = (text: string): string =>
      commands.reduce((rest, { settings }) => settings.placeholders.hide(rest), text);
    const isReplayed = (command: SuiteCommand | undefined): boolean =>
      !command || ['replay', 'record-missing'].includes(attempt.modeOf(command));
    const due = findings
      .filter((each) => isReplayed(commandOf(each)))
      .map((each) => ({ ...each, text: hide(each.text) }));
    attempt.problems.push(...due.flatMap(({ text, isGuess }) => (isGuess ? [] : text)));
    const failing = attempt.variations ? [] : due.filter((each) => commandOf(each)?.settings.strict && !each.isGuess);
    const part = showPart(attempt.part);
    for (const each of due) if (!failing.includes(each)) this.#notices.push({ ...each, text: `${part}: ${each.text}` });
    return failing.length > 0 ? staleError(failing, `${shortPath(this.index.file)}, at ${part}`) : undefined;
  }

  startTest(part: SuitePart, parent: TestAttempt): { attempt: TestAttempt; clock: TestClock | undefined } {
    const clock = this.#clocks.start([{ part }, ...parent.lineage]);
    const attempt = new TestAttempt(this, part, parent);
    this.outcomes.testStarts(attempt);
    this.#shared.testStarts(attempt);
    this.update?.reportToolsStartedElsewhere(parent);
    this.update?.report(attempt, 'started');
    return { attempt, clock };
  }

  /** Returns the errors that must fail the test. `soFar` is how it has gone up to now. */
  endTest(attempt: TestAttempt, soFar: Verdict): Error[] {
    this.#shared.testEnded(attempt);
    attempt.close(soFar === 'failed');
    attempt.conclude(soFar === 'passed');
    const errors = attempt.takeErrors();
    const hasErrors = errors.length > 0;
    const verdict = hasErrors ? 'failed' : soFar;
    this.outcomes.testEnds({ attempt, verdict, hasErrors, isSettled: false });
    this.update?.reportToolsStartedElsewhere(attempt);
    this.update?.report(attempt, verdict);
    attempt.observed.files.release();
    return errors;
  }

  /** Takes the runner's final word on a test that has ended. Returns the errors of saving it. */
  settleTest(attempt: TestAttempt, given: Verdict): Error[] {
    const outcome = this.outcomes.of(attempt.part.title);
    if (outcome?.attempt !== attempt) return [];
    const verdict = outcome.hasErrors ? 'failed' : given;
    if (outcome.isSettled && (verdict !== 'failed' || outcome.verdict === 'failed')) return [];
    if (verdict !== outcome.verdict) this.update?.report(attempt, verdict);
    Object.assign(outcome, { verdict, isSettled: true });
    return this.#mayRecord ? this.#guard(() => this.#saver.settle(outcome), [attempt]) : [];
  }

  get outerSetups(): SavedFile['outerSetups'] {
    const { roster, peers } = this.#parts;
    const withoutTests = roster.hasTests ? peers().filter((peer) => !peer.#parts.roster.hasTests) : [];
    return withoutTests.flatMap((peer) =>
      [...peer.#setups.values()].map((setup): [AttemptSaver, TestAttempt] => [peer.#saver, setup]),
    );
  }

  servedBy(setup: TestAttempt): Outcomes['started'] | undefined {
    const { roster, peers } = this.#parts;
    const block = setup === this.#late ? setup.parent : setup;
    if (roster.hasTests)
      return this.outcomes.started.filter(({ attempt }) => !block || attempt.lineage.includes(block));
    // A file without tests has the hooks that mocha runs around those of all others.
    const all = peers().flatMap(({ outcomes }) => outcomes.started);
    return all.length > 0 ? all : undefined;
  }

  /** For a test that has failed on the real clock. */
  warnOfExpiry(attempt: TestAttempt): void {
    const text = !this.update && this.#index && describeExpiry(attempt, this.#index);
    if (text) warn(text);
  }

  /** `isWhole` says that every test of the file has run. */
  finish(isWhole: boolean, isBrokenOff: boolean): { errors: Error[]; totals: RecordingTotals[] } {
    const setups = [...this.#setups.values()];
    const { tests, hasFailedHook } = this.outcomes;
    const attempts = [...setups, ...tests.map(({ attempt }) => attempt)];
    const wentWell = isWhole && !hasFailedHook && tests.every(({ verdict }) => verdict === 'passed');
    for (const attempt of setups) attempt.close();
    for (const attempt of setups) attempt.conclude(wentWell);
    const errors = attempts.flatMap((attempt) => [
      ...attempt.takeErrors(),
      ...this.#errorsOfNeedlessBorrowing(attempt),
    ]);
    const isSound = !isBrokenOff && errors.length === 0;
    const hookVerdict = (attempt: TestAttempt): Verdict =>
      isBrokenOff || this.outcomes.hasFailedHookIn(attempt) ? 'failed' : 'passed';
    const outcomes = [...setups.map((attempt) => ({ attempt, verdict: hookVerdict(attempt) })), ...tests];
    const isGone = (title: string): boolean => (isWhole ? !this.outcomes.of(title) : this.#parts.roster.lacks(title));
    const totals: RecordingTotals[] = [];
    const settle = (): void => {
      for (const { attempt } of tests) attempt.storeUnfinished();
      if (this.#mayRecord) {
        this.#settleProjectFiles(outcomes);
        this.#saver.saveRest(setups, isSound, isGone);
      }
      for (const { attempt, verdict } of outcomes)
        if (verdict !== 'failed')
          this.#saveLearned(attempt, setups.includes(attempt) ? wentWell : verdict === 'passed');
      // Only a whole run that went well proves that the other parts are obsolete.
      const provesAbsence = isWhole && isSound && !hasFailedHook;
      const present = this.#presentParts(attempts);
      this.#dropAbsent(present, provesAbsence);
      totals.push(...this.#commit(outcomes));
      if (attempts.some(({ replays }) => replays))
        this.#report(attempts, provesAbsence && !this.#mayRecord ? present : undefined);
    };
    errors.push(...this.#guard(settle, attempts));
    errors.push(...this.#guard(() => this.#watchSnapshots(attempts)));
    for (const { attempt, verdict } of outcomes) this.update?.report(attempt, verdict);
    if (setups[0]) this.update?.reportToolsStartedElsewhere(setups[0]);
    for (const { file, dropped, droppedParts } of totals)
      this.update?.step.send({ type: 'dropped', index: file, calls: dropped, parts: droppedParts });
    this.#isFinished = true;
    this.spool.remove();
    return { errors, totals };
  }

  /** For a file whose tests have run under an earlier suite, so that only late calls are left. */
  skipToEnd(): void {
    this.#isFinished = true;
  }

  /** Settles a call that came after the tests, since nothing is sure to come after it. Returns what was wrong with it. */
  endLateCall(): Error[] {
    const attempt = this.#afterTests();
    const errors = attempt.takeErrors();
    const settle = (): void => {
      this.#reportFindings();
      this.update?.report(attempt, errors.length === 0 ? 'passed' : 'failed');
      this.#saveLearned(attempt, false);
      if (attempt.variations) this.#finishRecording();
    };
    return [...errors, ...this.#guard(settle)];
  }

  recordedLate(attempt: TestAttempt): void {
    if (attempt.part.section === 'setup' && !this.#isFinished) return;
    this.#saver.saveAgain(attempt);
    if (this.#isFinished) this.#finishRecording();
  }

  get #isStrict(): boolean {
    return this.commands.some(({ settings }) => settings.strict);
  }

  get #mayRecord(): boolean {
    return this.commands.some(({ settings }) => settings.mode.startsWith('record'));
  }

  get recorder(): FileRecorder {
    this.update?.step.assertRunning();
    this.#openRecorder ??= new (saving().FileRecorder)(this.index, this.commands, this.update);
    return this.#openRecorder;
  }

  /** For the teardown of a worker, or an exit handler. */
  #afterTests(): TestAttempt {
    if (!this.#late) {
      this.#late = new TestAttempt(this, AFTER_TESTS, this.#setups.get(TOP_LEVEL));
      this.#late.close();
    }
    return this.#late;
  }

  #partsIn(section: Section): SuitePart[] {
    return this.#mayRecord ? this.index.parts.filter((part) => part.section === section) : [];
  }

  /** The parts of the index that this run still has a use for. */
  #presentParts(attempts: readonly TestAttempt[]): Set<string> {
    // What failed tests have left for others to borrow is of use until all those are recorded again.
    const probes = attempts.every(({ records }) => records) ? [] : this.#partsIn('probes');
    return new Set([AFTER_TESTS, ...attempts.map(({ part }) => part), ...probes].map(showPart));
  }

  /** Drops the other parts if the run `provesAbsence`, and tells `update` which tests no longer exist. */
  #dropAbsent(present: ReadonlySet<string>, provesAbsence: boolean): void {
    const obsolete = provesAbsence && this.#mayRecord ? this.recorder.prune(present) : undefined;
    const gone = [...this.#partsIn('setup'), ...this.#partsIn('tests')].filter(
      (part) => !present.has(showPart(part)) && this.#parts.roster.lacks(part.title),
    );
    this.update?.step.send({ type: 'file ended', index: this.#parts.indexFile, gone, obsolete });
  }

  /** Adds the clocks of what was saved, and writes the index. Returns nothing where this run has not changed it. */
  #commit(outcomes: readonly { attempt: TestAttempt; verdict: Verdict }[]): RecordingTotals[] {
    const failed = this.outcomes.tests.filter(
      ({ attempt, verdict }) => verdict === 'failed' && attempt.observed.calls.some(({ isReal }) => isReal),
    );
    const kept = outcomes.filter(({ attempt, verdict }) =>
      attempt.records ? this.recorder.hasSaved(attempt) : verdict === 'passed',
    );
    const hasNewClocks = this.#clocks.store(kept.map(({ attempt }) => attempt));
    if (!this.#mayRecord && !this.#openRecorder && !hasNewClocks) return [];
    return [{ ...this.#finishRecording(), file: this.#parts.indexFile, failed: failed.length }];
  }

  /** Only now is it known what the run has left in the project. Under `update`, older recordings come under the rule here too. */
  #settleProjectFiles(outcomes: readonly { attempt: TestAttempt; verdict: Verdict }[]): void {
    for (const { attempt, verdict } of outcomes) {
      const { calls } = attempt.observed;
      if (!calls.some(({ reach }) => reach.project)) continue;
      if (attempt.records) {
        if (saving().leaveOutLeftovers(calls) && this.recorder.hasSaved(attempt)) this.#saver.saveAgain(attempt);
        this.update?.foundFolders(calls);
      } else if (this.update?.mayAskGit && verdict === 'passed' && attempt.problems.length === 0)
        this.recorder.bringUnderRule(attempt);
    }
  }

  #saveLearned(attempt: TestAttempt, wentWell: boolean): void {
    const { variations } = attempt;
    if (!variations) return;
    this.recorder.revise(attempt.part, variations.conclude(wentWell));
    this.update?.learned(attempt, variations);
  }

  /** The runner writes its snapshots after the file has finished, so they are searched later. */
  #watchSnapshots(attempts: readonly TestAttempt[]): void {
    const file = this.#parts.path;
    const values = attempts.flatMap(({ observed }) =>
      (observed.calls.find(({ recording }) => recording)?.values.ledger.learned ?? [])
        .filter(({ label, value }) => isOfType(label, 'credential') && mayOccurAnywhere({ name: nameOf(label), value }))
        .map(({ label, value }): [string, string] => [nameOf(label), value]),
    );
    if (!file || values.length === 0) return;
    if (this.update) this.update.step.send({ type: 'credentials', file, values });
    else atExit(() => saving().credentialsInSnapshots(file, values).forEach(warn));
  }

  #finishRecording(): RecordingTotals {
    const { path, sharesModules } = this.#parts;
    return this.recorder.finish(path, this.folders, sharesModules && this.#isStrict && !this.others.kept.isEmpty);
  }

  /** For the calls that got another test's answer, where a later test has shown that the code does not keep that answer. */
  #errorsOfNeedlessBorrowing(attempt: TestAttempt): Error[] {
    const own = this.others.kept.disproved.filter(({ observedCall }) => attempt.observed.calls.includes(observedCall));
    const findings = own.map(({ observedCall, problem }) => aboutCall(observedCall, problem));
    return [this.judge(attempt, findings) ?? []].flat();
  }

  /** `present` is given if the whole file has run, so that any other part is obsolete. */
  #report(attempts: TestAttempt[], present: ReadonlySet<string> | undefined): void {
    const { index } = this;
    const file = shortPath(index.file);
    this.#reportFindings();
    if (this.update && this.update.step.plan.step !== 'replay') return;
    if (this.#isStrict && attempts.some(({ replays, check }) => replays && !check.recordedCalls.isComplete))
      reportOldFormat(file);
    if (!present || this.commands.some(({ settings }) => settings.mode === 'live')) return;
    const gone = index.parts.filter(
      (part) => part.section !== 'probes' && !present.has(showPart(part)) && index.hasCalls(part),
    );
    if (gone.length === 0) return;
    const notice = obsoleteNotice(index.file, gone.map(showPart));
    if (this.#isStrict && !['', '0', 'false'].includes(process.env.CI ?? '')) throw failure('STALE', notice);
    warn(notice);
  }

  /** `update` has the differences as problems, and cures them or names them. It needs only the guesses that remain. */
  #reportFindings(): void {
    const step = this.update?.step.plan.step;
    const findings = this.#notices.splice(0).filter(({ isGuess }) => !step || (isGuess && step === 'replay'));
    reportFindings(findings, shortPath(this.index.file));
  }

  /** `attempts` are those that the task saves. */
  #guard(task: () => void, attempts: readonly TestAttempt[] = []): Error[] {
    try {
      task();
      return [];
    } catch (error) {
      if (errorCode(error) !== 'ERR_CLI_REPLAY_STALE')
        this.update?.notSaved(attempts, toError(error).message.replace(/^cli-replay: /, ''));
      return [toError(error)];
    }
  }
}

function setupPart(names: readonly string[]): SuitePart {
  return { section: 'setup', title: names.length > 0 ? joinNames(names) : TOP_LEVEL };
}
