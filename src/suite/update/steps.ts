import { counted } from '../../base/model/display.js';
import type { SuiteIndex } from '../index-file/suite-index.js';
import { replayAhead } from './clock-search.js';
import { eventsOf, type Run, runsOf, type UpdateEvent } from './events.js';
import {
  hasSavedCalls,
  hasUnexplainedFailure,
  listsInAnyOrder,
  mayLearnMore,
  mayMoveMore,
  staleUnits,
} from './next-step.js';
import { openIfSound, RenamedTests } from './renamed-tests.js';
import type { TestRuns } from './test-runs.js';

/** Two draws from a small set may be equal, so a replay can show noise that the run before it did not. */
const MOST_LEARNING_RUNS = 4;
const MOST_RUNS_FOR_ORDER = 6;
const MOST_TRIALS = 6;

export interface StepOptions {
  all: boolean;
  offline: boolean;
  /** The indexes of the project's test files. */
  indexFiles: readonly string[];
  announce(text: string): void;
}

/** The steps of one update. Each yields its runs, and the first that had to be ended is the last. */
export class Steps {
  readonly #runs: TestRuns;
  readonly #options: StepOptions;
  /** Each is recorded once at most, since a real call may deploy something. */
  readonly #asked = new Set<string>();
  readonly #renamed: RenamedTests;
  readonly #recordedCommands: string[];
  #hasMoreToLearn = false;
  #learningRuns = 0;

  constructor(runs: TestRuns, options: StepOptions) {
    this.#runs = runs;
    this.#options = options;
    const indexes = options.indexFiles.flatMap(openIfSound);
    this.#renamed = new RenamedTests(runs.all, indexes);
    this.#recordedCommands = [...new Set(indexes.flatMap(commandsIn))];
  }

  async take(): Promise<void> {
    for await (const run of this.#all()) if (run.endedAfter !== undefined) return;
  }

  async *#all(): AsyncGenerator<Run> {
    const { offline, announce } = this.#options;
    const runs = this.#runs.all;
    yield await this.#recordFirst();
    if (eventsOf(runs, 'attempt').length === 0) return;
    this.#note([{ type: 'recorded commands', names: this.#recordedCommands }]);
    yield* this.#tryRenamedTests();
    do {
      yield* this.#recordStale();
      if (runs.at(-1)?.step === 'record') this.#note(this.#renamed.dropObsolete());
      if (offline && this.#stale().length > 0) return;
      if (this.#hasMoreToLearn) yield* this.#learn();
      announce('[3/3] Replaying, without the real tool');
      yield await replayAhead(this.#runs, announce);
      this.#hasMoreToLearn = this.#learningRuns < MOST_LEARNING_RUNS && mayLearnMore(runs);
    } while (this.#hasMoreToLearn || this.#stale().length > 0);
    if (runsOf(runs, 'learn').length === 0 && hasUnexplainedFailure(runs)) {
      // A run behind tripwires shows whether the tests look for the tool, or have another process start it.
      announce('[3/3] Looking for the cause of a failure');
      yield await this.#runs.learn([]);
    }
  }

  #recordFirst(): Promise<Run> {
    const { all, offline, announce } = this.#options;
    if (offline) announce('[1/3] Finding what is missing or stale');
    else announce(`[1/3] Recording ${all ? 'every test' : 'what is missing or stale'}`);
    if (all) return this.#record('all');
    if (offline) return this.#record('nothing');
    // Beside the index of a file that is gone, a file without one may have been moved, and must not be recorded yet.
    return this.#record(this.#renamed.hasOrphans ? undefined : 'new');
  }

  async *#tryRenamedTests(): AsyncGenerator<Run> {
    for (let left = MOST_TRIALS; left > 0 && this.#renamed.chooseTrials(); left--) {
      this.#options.announce('[1/3] Trying new tests against the recordings of those that are gone');
      yield await this.#runs.trial((folder) => this.#renamed.writeTrialIndexes(folder));
      this.#note(this.#renamed.keepFitting());
    }
    if (this.#runs.all.length > 1) yield await this.#record(this.#options.offline ? 'nothing' : undefined);
  }

  async *#recordStale(): AsyncGenerator<Run> {
    const { offline, announce } = this.#options;
    // A runner that stops at the first failure shows the stale tests one at a time.
    for (let stale = this.#stale(); stale.length > 0 && !offline; stale = this.#stale()) {
      announce(`[1/3] Recording ${counted(stale.length, 'test or block', 'tests or blocks')} that did not replay`);
      yield await this.#record(undefined, stale);
    }
  }

  async *#learn(): AsyncGenerator<Run> {
    const runs = this.#runs.all;
    this.#options.announce('[2/3] Learning what varies, without the real tool');
    this.#learningRuns++;
    const fresh = this.#runs.learnWithoutLeftovers(runs.slice(runs.findLastIndex(({ step }) => step === 'learn') + 1));
    if (fresh) yield await fresh;
    yield await this.#runs.learn(listsInAnyOrder(runs));
    for (let left = MOST_RUNS_FOR_ORDER; left > 0 && mayMoveMore(runs); left--)
      yield await this.#runs.learn(listsInAnyOrder(runs));
  }

  /** What `update` has done to the recordings itself. */
  #note(events: readonly UpdateEvent[]): void {
    this.#runs.all.at(-1)?.events.push(...events);
  }

  #stale(): string[] {
    return staleUnits(this.#runs.all).filter((unit) => !this.#asked.has(unit));
  }

  async #record(records: Run['records'], units: readonly string[] = []): Promise<Run> {
    for (const unit of units) this.#asked.add(unit);
    const run = await this.#runs.record(records, units);
    this.#hasMoreToLearn ||= hasSavedCalls(run);
    return run;
  }
}

/** As written, since a part may be damaged. */
function commandsIn(index: SuiteIndex): string[] {
  const calls = index.parts.flatMap((part) => index.stored(part)) as ({ command?: string } | null)[];
  return calls.flatMap((call) => call?.command ?? []);
}
