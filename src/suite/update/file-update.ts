import { isFailure } from '../../base/model/errors.js';
import { isInstalled } from '../../base/model/find-program.js';
import { RealDate } from '../../base/platform/builtins.js';
import { statOf, tolerate } from '../../base/platform/files.js';
import { isAbsolute } from '../../base/platform/path.js';
import type { CallTimes } from '../../replay/directory/call-times.js';
import { isOfType, parseLabel } from '../../replay/values/label.js';
import { type SuiteIndex, type SuitePart, showPart } from '../index-file/suite-index.js';
import { foundInputs } from '../strict/found-inputs.js';
import type { ObservedCall, TestOrSetup } from '../strict/observed-calls.js';
import type { AttemptEvent } from './events.js';
import { unaskedFiles } from './unasked-files.js';
import { type Notes, trialIndexOf, type UpdateStep } from './update-step.js';
import type { VariationFinder } from './variation-finder.js';

const FIRST_CALLS = 100;
/** File systems keep coarser times than the clock does. */
const CLOCK_SLACK_MILLISECONDS = 10;

export interface ReportedAttempt extends TestOrSetup {
  isClosed: boolean;
  problems: string[];
  notes: Notes | undefined;
}

export interface UpdatedFile {
  /** How the report names it. */
  name: string;
  indexFile: string;
  index(): SuiteIndex;
  /** The set-ups of other files that serve its tests. */
  outerSetups(): TestOrSetup[];
  /** The block that is recorded as a whole if the attempt is stale. */
  blockOf(attempt: TestOrSetup): TestOrSetup | undefined;
}

/** The part of one test file in a run of `update`: what it records, and the events that it sends. */
export class FileUpdate {
  readonly step: UpdateStep;
  readonly #file: UpdatedFile;
  readonly #saved = new Set<TestOrSetup>();
  #isNew: boolean | undefined;

  constructor(step: UpdateStep, file: UpdatedFile) {
    this.step = step;
    this.#file = file;
  }

  /** The index to read. */
  get indexFile(): string {
    const copy = trialIndexOf(this.step.plan.events, this.#file.indexFile);
    return statOf(copy) ? copy : this.#file.indexFile;
  }

  records({ lineage }: { lineage: readonly { part: SuitePart }[] }): boolean {
    this.#isNew ??= unlessDamaged(() => this.#file.index().parts.length === 0) ?? false;
    const ids = lineage.map((each) => this.#idOf(each));
    return this.step.plan.step === 'record' && this.step.records(ids, this.#isNew);
  }

  notesFor(attempt: TestOrSetup): Notes | undefined {
    const { step, filesAhead } = this.step.plan;
    const learns = step === 'learn' && (!filesAhead || this.triesClockOf(attempt.part));
    return learns ? this.step.readNotes(this.#idOf(attempt)) : undefined;
  }

  report(attempt: ReportedAttempt, state: AttemptEvent['state'], problems = attempt.problems): void {
    const { part, observed } = attempt;
    const failedToStart = observed.calls.flatMap(({ command, recording }) => (recording?.spawnError ? command : []));
    const damage = this.#damage();
    const hasRecording = damage === undefined && this.#file.index().hasCalls(part);
    const isTrial = this.step.plan.step === 'trial';
    // A recording fits only if it has all the calls itself.
    const hasBorrowed = isTrial && observed.calls.some(({ isLent }) => isLent);
    this.step.report({
      type: 'attempt',
      id: this.#idOf(attempt),
      file: this.#file.name,
      index: this.#file.indexFile,
      ...part,
      unit: this.#idOf(unlessDamaged(() => this.#file.blockOf(attempt)) ?? attempt),
      state,
      records: this.records(attempt),
      hasRecording,
      damage,
      called: [...new Set(observed.calls.map(({ command }) => command.name))],
      calledByPath: [...new Set(observed.calls.filter(namesInstalledFile).map(({ command }) => command.name))],
      isServed: [...attempt.lineage.slice(1), ...this.#file.outerSetups()].some(
        (each) => each.observed.calls.length > 0,
      ),
      firstCalls: observed.calls
        .slice(0, isTrial || !hasRecording ? FIRST_CALLS : 0)
        .map(({ command, call }) => [command.name, ...call.args]),
      replaced: observed.calls
        .flatMap(({ stored, isReal }) => (isReal ? [] : (stored?.answer.files ?? [])))
        .flatMap(({ path, replaces }) => (replaces ? path : [])),
      standIns: standInsOf([...attempt.lineage, ...this.#file.outerSetups()].flatMap((each) => each.observed.calls)),
      missing: [...new Set(failedToStart)].flatMap((each) => (isInstalled(each.command) ? [] : each.name)),
      problems: hasBorrowed ? [...problems, "it got another test's answer"] : problems,
    });
  }

  /** Charges the attempt with the tools that other processes have tried to start since the last such call. */
  reportToolsStartedElsewhere(attempt: TestOrSetup): void {
    for (const name of this.step.tools.takeTripped())
      this.step.send({ type: 'tripped', id: this.#idOf(attempt), name });
  }

  /** Call before the real tool starts, and call the result once the call has its recording. */
  realCallStarts(attempt: ReportedAttempt, observedCall: ObservedCall): () => void {
    this.step.assertRunning();
    if (!attempt.isClosed && attempt.observed.calls.length === 1) this.report(attempt, 'started');
    this.progressed();
    this.step.writes.pause();
    const since = RealDate.now() - CLOCK_SLACK_MILLISECONDS;
    return () => {
      this.step.writes.pause();
      // All that a tool writes in a scratch folder is recorded.
      const paths = observedCall.values.folders.isScratch(observedCall.reach.cwd)
        ? []
        : unaskedFiles(observedCall, since);
      if (paths.length > 0) this.step.send({ type: 'unasked files', id: this.#idOf(attempt), paths });
    };
  }

  /** False where git is among the tools that this run must do without. */
  get mayAskGit(): boolean {
    return !this.step.plan.isWithoutTools || !this.step.tools.named('git', []);
  }

  foundFolders(calls: readonly ObservedCall[]): void {
    const paths = calls.flatMap(({ reach: { project }, checks, recording }) =>
      (project && checks ? foundInputs(checks.inputs, recording?.identity.cwd, project.project) : [])
        .filter(({ stored }) => stored.digest === 'folder')
        .map(({ path }) => path),
    );
    const { project } = calls.find(({ reach }) => reach.project)?.reach.project ?? {};
    if (project && paths.length > 0)
      this.step.send({ type: 'found folders', workspace: project.workspace, paths: [...new Set(paths)] });
  }

  /** Keeps a long test from being taken for one that hangs. */
  progressed(): void {
    this.step.send({ type: 'progress' });
  }

  /** At once, since the failure may end the process, or keep the file from loading. */
  callFailed(attempt: ReportedAttempt, { message }: Error): void {
    if (!attempt.isClosed) this.report(attempt, 'started', [message]);
  }

  saved(attempt: ReportedAttempt, changes: string[] | undefined): void {
    const { notes } = attempt;
    if (notes) this.step.writeNotes(this.#idOf(attempt), notes);
    this.#saved.add(attempt);
    this.step.send({ type: 'saved', id: this.#idOf(attempt), changes });
  }

  notSaved(attempts: readonly TestOrSetup[], reason: string): void {
    const ids = attempts.flatMap((each) => (this.records(each) && !this.#saved.has(each) ? this.#idOf(each) : []));
    this.step.send({ type: 'not saved', ids, reason });
  }

  learned(attempt: ReportedAttempt, variations: VariationFinder): void {
    const id = this.#idOf(attempt);
    this.step.writeNotes(id, variations.notes);
    const { learned, unchecked, hasFreedOrder, lists } = variations;
    this.step.send({ type: 'learned', id, learned: [...learned], unchecked: [...unchecked], hasFreedOrder, lists });
  }

  get triesClocks(): boolean {
    return (
      this.step.plan.filesAhead !== undefined && [...this.step.units].some((id) => id.startsWith(this.#file.indexFile))
    );
  }

  triesClockOf(part: SuitePart): boolean {
    return this.step.plan.filesAhead !== undefined && this.step.units.has(this.#idOf({ part }));
  }

  runsOnRecordedClock(attempt: TestOrSetup): void {
    this.step.send({ type: 'recorded clock', id: this.#idOf(attempt) });
  }

  /** The index gets these only if the test turns out to need them. */
  writeTimes(part: SuitePart, times: CallTimes[]): void {
    this.step.writeNotes(`times of ${this.#idOf({ part })}`, times);
  }

  readTimes(part: SuitePart): CallTimes[] | undefined {
    return this.step.readNotes(`times of ${this.#idOf({ part })}`);
  }

  #damage(): string | undefined {
    try {
      this.#file.index();
      return undefined;
    } catch (error) {
      if (isFailure(error)) return error.message;
      throw error;
    }
  }

  #idOf({ part }: { part: SuitePart }): string {
    return `${this.#file.indexFile}, at ${showPart(part)}\0${part.title}`;
  }
}

/** A damaged index fails the first call, and that is what the report shows. */
function unlessDamaged<Result>(task: () => Result): Result | undefined {
  return tolerate('ERR_CLI_REPLAY_', task);
}

/** Where the test has supplied today's value, the made-up one was not played. */
function standInsOf(calls: readonly ObservedCall[]): string[] {
  const played = calls.flatMap(({ stored, isReal, values: { ledger } }) =>
    Object.entries((!isReal && stored?.answer.samples) || {}).flatMap(([label, sample]) =>
      isOfType(label, 'credential') && ledger.valueFor(label)?.startsWith(sample.split('{{')[0] as string)
        ? parseLabel(label).own
        : [],
    ),
  );
  return [...new Set(played)];
}

function namesInstalledFile({ call }: ObservedCall): boolean {
  return isAbsolute(call.file) && isInstalled(call.file);
}
