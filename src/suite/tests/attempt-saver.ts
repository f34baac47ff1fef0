import { warn } from '../../base/model/errors.js';
import { shortPath } from '../../base/model/short-path.js';
import type { SuiteIndex } from '../index-file/suite-index.js';
import type { FileRecorder } from '../saving/file-recorder.js';
import type { SetupRun, TestRun } from '../saving/what-is-saved.js';
import type { FileUpdate } from '../update/file-update.js';
import type { Outcome, Outcomes } from './outcomes.js';
import { saving } from './parts.js';
import { SharedState } from './shared-state.js';
import type { TestAttempt } from './test-attempt.js';

type Served = Pick<Outcome, 'attempt' | 'verdict'>;

/** What the saver needs of its test file. */
export interface SavedFile {
  readonly index: SuiteIndex;
  readonly recorder: FileRecorder;
  readonly update: FileUpdate | undefined;
  readonly outcomes: Outcomes;
  /** The tests that have started after this set-up. Undefined where there are no tests to serve. */
  servedBy(setup: TestAttempt): Served[] | undefined;
  /** The set-ups of other files that serve the tests of this one, each with the saver of its file. */
  readonly outerSetups: [AttemptSaver, TestAttempt][];
}

/** Puts each attempt of one test file to the rule of what-is-saved.ts, as soon as its verdict is in. */
export class AttemptSaver {
  readonly #file: SavedFile;
  /** The attempts that are not saved, or not yet, because their block is saved as a whole. */
  readonly #withheld = new Set<TestAttempt>();
  /** For each set-up, whether the real tool has given it other answers than its recording has, as far as it has come. */
  readonly #changed = new Map<TestAttempt, boolean>();
  #knownState: SharedState | undefined;

  constructor(file: SavedFile) {
    this.#file = file;
  }

  get state(): SharedState {
    this.#knownState ??= new SharedState(this.#file.index);
    return this.#knownState;
  }

  /** For a test whose verdict is in, or has turned into a failure since. */
  settle(outcome: Outcome): void {
    const { attempt } = outcome;
    const ownSetups = attempt.lineage.flatMap((each) => (each.part.section === 'setup' ? [[this, each] as const] : []));
    // Calls that follow from a set-up's new answers do not replay with its old ones.
    const hasNewSetup = (): boolean =>
      [...ownSetups, ...this.#file.outerSetups].some(([saver, setup]) => saver.#hasChanged(setup));
    if (attempt.records && (this.state.blockOf(attempt) || hasNewSetup())) this.#withheld.add(attempt);
    else this.#saveTest(outcome);
  }

  /** For a call that was recorded after its test had ended, or its file. */
  saveAgain(attempt: TestAttempt): void {
    const { recorder, outcomes } = this.#file;
    const outcome = outcomes.of(attempt.part.title);
    if (this.#withheld.has(attempt)) return;
    if (attempt.part.section === 'setup') this.#saveSetup(attempt, this.#runOf(attempt, false));
    else if (outcome?.attempt !== attempt || !outcome.isSettled) return;
    else if (this.#savesTest(outcome)) recorder.save(attempt, outcome.verdict);
    else recorder.saveShared(attempt);
  }

  /** Saves the set-ups, and the tests that had to wait for them. `isSound` is false if the file as a whole has failed. */
  saveRest(setups: readonly TestAttempt[], isSound: boolean, isGone: (title: string) => boolean): void {
    const { recorder, outcomes } = this.#file;
    const runs = new Map(
      setups.flatMap((each) => (each.records ? [[each, this.#runOf(each, !isSound)] as const] : [])),
    );
    const refused = [...runs].flatMap(([block, run]) => {
      const reason = this.#objectionTo(block, run, isGone);
      const inside = (each: TestAttempt): boolean => each.lineage.includes(block);
      if (reason) this.#reportRefusal(run, [...setups, ...outcomes.tests.map(attemptOf)].filter(inside), reason);
      return reason ? block : [];
    });
    const [outerReason] = this.#file.outerSetups.flatMap(
      ([saver, setup]) => (setup.records && saver.#objectionTo(setup, saver.#runOf(setup, false), () => false)) || [],
    );
    if (outerReason) this.#tell(outcomes.tests.map(attemptOf), outerReason);
    const isRefused = ({ lineage }: TestAttempt): boolean =>
      outerReason !== undefined || lineage.some((each) => refused.includes(each));
    const hasWaited = (attempt: TestAttempt): boolean =>
      this.#withheld.delete(attempt) || attempt.observed.calls.some(({ sharedBy }) => sharedBy);
    recorder.together(() => {
      for (const test of outcomes.tests)
        if (!(test.attempt.records && isRefused(test.attempt)) && hasWaited(test.attempt)) this.#saveTest(test);
      for (const [attempt, run] of runs)
        if (isRefused(attempt) || !this.#saveSetup(attempt, run)) this.#withheld.add(attempt);
    });
  }

  #savesTest({ attempt, verdict }: Served): boolean {
    // The recording of a test that made no call has nothing to lose.
    return saving().savesTest({ verdict, hasPassedBefore: hasRecordedCalls(attempt) && hasPassedBefore(attempt) });
  }

  #saveTest(outcome: Outcome): void {
    const { attempt, verdict } = outcome;
    const isQuiet = attempt.observed.calls.length === 0;
    // A new test that makes no call is recorded by having run.
    if (!attempt.records && !(isQuiet && !this.#file.index.stored(attempt.part))) return;
    if (isQuiet && verdict === 'skipped') return;
    const { recorder } = this.#file;
    if (this.#savesTest(outcome)) return recorder.save(attempt, verdict);
    recorder.discard(attempt);
    recorder.saveShared(attempt);
  }

  /** Returns whether the rule lets it be saved. */
  #saveSetup(attempt: TestAttempt, run: SetupRun): boolean {
    const { savesSetup, verdictOfSetup } = saving();
    const isSaved = savesSetup(run);
    if (isSaved) this.#file.recorder.save(attempt, verdictOfSetup(run));
    return isSaved;
  }

  #hasChanged(setup: TestAttempt): boolean {
    const changed = this.#changed.get(setup) ?? (setup.records && this.#wouldLoseAnswers(setup));
    this.#changed.set(setup, changed);
    return changed;
  }

  #wouldLoseAnswers(setup: TestAttempt): boolean {
    return hasRecordedCalls(setup) && this.#file.recorder.wouldChange(setup);
  }

  #runOf(setup: TestAttempt, hasFileFailed: boolean): SetupRun {
    const { recorder, outcomes } = this.#file;
    const served = this.#file
      .servedBy(setup)
      ?.map(({ attempt, verdict }): TestRun => ({ verdict, hasPassedBefore: hasPassedBefore(attempt) }));
    const loses = this.#wouldLoseAnswers(setup);
    return {
      hasFailed: hasFileFailed || outcomes.hasFailedHookIn(setup),
      served,
      hasPassedBefore: hasPassedBefore(setup),
      effect: !loses ? 'nothing lost' : recorder.hasNewCall(setup) ? 'new calls' : 'other answers',
    };
  }

  /** Why saving what has run of a block could harm a test that replays now, if it could. */
  #objectionTo(block: TestAttempt, run: SetupRun, isGone: (title: string) => boolean): string | undefined {
    const { recorder, outcomes } = this.#file;
    const shared = this.state.sharedIn(block);
    if (!shared && run.effect === 'nothing lost') return undefined;
    const isSaved = (test: Served | undefined): boolean => test !== undefined && this.#savesTest(test);
    const absent = (shared ? this.state.dependents(block) : []).filter(
      (title) => !isSaved(outcomes.of(title)) && !isGone(title),
    );
    if (saving().savesSetup(run) && (absent.length === 0 || recorder.hasNewCall(block))) return undefined;
    const inside = this.#file.servedBy(block) ?? [];
    const own = [block, ...(shared === 'process' ? inside.map(attemptOf) : [])];
    if (!own.some((each) => recorder.wouldChange(each))) return undefined;
    const unpassed = inside.flatMap(({ attempt, verdict }) => (verdict === 'passed' ? [] : attempt.part.title));
    return this.state.whyNotReplaced(block, [...new Set([...absent, ...unpassed])]);
  }

  #reportRefusal({ served = [] }: SetupRun, attempts: readonly TestAttempt[], reason: string): void {
    // Some runners run the hooks of a block even where a filter has left out all its tests.
    if (served.some(({ verdict }) => verdict !== 'skipped')) this.#tell(attempts, reason);
  }

  #tell(attempts: readonly TestAttempt[], reason: string): void {
    const { update, index } = this.#file;
    if (update) update.notSaved(attempts, reason);
    else warn(`${shortPath(index.file)}: ${reason}`);
  }
}

function attemptOf({ attempt }: Served): TestAttempt {
  return attempt;
}

/** Before this run. */
function hasRecordedCalls({ check }: TestAttempt): boolean {
  return check.recordedCalls.calls.length > 0;
}

function hasPassedBefore(attempt: TestAttempt): boolean {
  const { calls } = attempt.check.recordedCalls;
  return calls.length > 0 ? !calls.some(({ checks }) => checks?.skipped) : attempt.isKnownToMakeNoCall;
}
