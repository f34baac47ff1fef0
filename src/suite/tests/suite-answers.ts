import { realPathOf } from '../../base/platform/files.js';
import type { Miss, PendingCall } from '../../core/interceptor/answer-source.js';
import type { MissExplanation } from '../../core/interceptor/miss-error.js';
import type { Recorder } from '../../record/recording/recorder.js';
import type { Reservation, Store } from '../../record/recording/store.js';
import type { Entry } from '../../replay/directory/entry.js';
import type { Mismatch } from '../../replay/matching/decision.js';
import { describeDecision } from '../../replay/matching/decision.js';
import type { Diagnosis } from '../../replay/matching/miss.js';
import { replay } from '../../replay/matching/replay.js';
import type { ReplayRequest } from '../../replay/matching/request.js';
import { StateTracker } from '../../replay/matching/state-tracker.js';
import { RecordedAnswers } from '../../replay/recorded-answers.js';
import type { Values } from '../../replay/values/values.js';
import { updateCommand } from '../channel/update-command.js';
import { mixedSeries, type SuiteCall } from '../index-file/suite-call.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import type { SuitePart } from '../index-file/suite-index.js';
import { contentFolder, journalOf, type SuiteIndex } from '../index-file/suite-index.js';
import { LENT, replayOrBorrow } from '../pairing/lending.js';
import type { CheckedCall } from '../strict/checked-replay.js';
import { CheckedReplay } from '../strict/checked-replay.js';
import type { ObservedCall, ObservedCalls } from '../strict/observed-calls.js';
import type { ReplayCheck } from '../strict/replay-check.js';
import type { FileUpdate } from '../update/file-update.js';
import type { VariationFinder } from '../update/variation-finder.js';
import type { OtherTests } from './other-tests.js';
import { saving, underUpdate } from './parts.js';

const WHAT_UPDATE_DOES = 'which learns the values that change from run to run, and records what has really changed';
const SHARED_ADVICE = 'run all the tests that share this process, and if they fail too, record them without a filter';

/** What the commands of one test or set-up share. */
export interface SharedByCommands {
  readonly part: SuitePart;
  readonly observed: ObservedCalls;
  readonly check: ReplayCheck;
  readonly variations: VariationFinder | undefined;
  readonly isClosed: boolean;
  readonly update: FileUpdate | undefined;
  /** Call before the tool starts. */
  reserve(observedCall: ObservedCall): Reservation;
}

/** `args` are set where the recording has them in another order. `ordinal` is the call's place among those like it. */
type HowToReplay = { states: StateTracker; policy: CheckedReplay; args: string[] | undefined; ordinal: number };

/**
 * Replays and records one command for one test or set-up. A replayed call that no answer in code takes goes like this:
 *
 * 1. `ObservedCalls` notes the variables that the code has changed, and takes one look at the folders within the call's reach.
 * 2. `CallPairing` puts arguments that may move into their recorded order, and corrects a chain of calls that was taken for another.
 * 3. The `Decider` finds the entries that fit the arguments, folder and stdin, with today's values for their labels.
 * 4. `CallPairing` chooses among those that may come now, by their input files, variables and the calls that they waited for.
 * 5. `ReplayCheck` notes each difference in files and variables, and at the end of the test those in order and number.
 * 6. `FileGuard` checks that nothing of the user's would be lost, and the answer plays.
 *
 * In recording, the real tool takes the place of steps 2 to 6. One more look when it has ended gives both its changes to files
 * and the state that the next call starts from.
 */
export class SuiteAnswers extends RecordedAnswers<SuiteCommand['settings']> {
  readonly #command: SuiteCommand;
  readonly #test: SharedByCommands;
  readonly #index: SuiteIndex;
  readonly #others: OtherTests;
  readonly #lenders: (() => StateTracker)[];
  readonly #series: SuiteCall[][];
  #recorder: Recorder | undefined;

  constructor(command: SuiteCommand, values: Values, test: SharedByCommands, index: SuiteIndex, others: OtherTests) {
    const { name, settings } = command;
    const calls = test.check.recordedCalls.calls.filter((call) => call.command === name);
    const series = mixedSeries(calls);
    super(name, settings, values, new StateTracker(index.view(test.part, calls, series), settings));
    this.#series = series;
    this.#command = command;
    this.#test = test;
    this.#index = index;
    this.#others = others;
    const mayBorrow = settings.mode === 'replay' && (!settings.strict || others.knows(test.part));
    this.#lenders = mayBorrow ? others.lenders(command) : [];
  }

  override get failures(): Error[] {
    return this.#recorder?.failure ? [this.#recorder.failure] : [];
  }

  override answer(pending: PendingCall, missed: (miss: Miss) => void): void {
    const { mode } = this.settings;
    const observed = this.#observe(pending);
    if (mode === 'record') return this.#record(pending, observed);
    const { pairing } = this.#test.check;
    const { ordinal } = this.nextOccurrence(pending.call);
    const batchArgs = this.#restoreBatch(observed);
    pairing.correctChain(observed, this.#test.check.inputs.counter(observed));
    const place = pairing.placeInSeries(observed, this.#series) ?? ordinal;
    const onMismatch = (mismatch: Mismatch): void =>
      mode === 'record-missing' ? this.#record(pending, observed, mismatch) : missed(this.missOf(pending, mismatch));
    const checked = this.#checked(observed);

    // While `update` learns, a call that has a recorded one gets its answer, whatever differs.
    const paired = this.#test.variations?.watch(observed, pending.run);
    if (paired) {
      const policy = new (underUpdate().LenientReplay)(checked, paired);
      return replay(
        this.#request(pending, observed, { states: paired.states, policy, args: batchArgs, ordinal: 0 }, onMismatch),
      );
    }
    const args = pairing.inRecordedOrder(observed) ?? batchArgs;
    const how = { states: this.states, policy: new CheckedReplay(checked), args, ordinal: place };
    replayOrBorrow(this.#request(pending, observed, how, onMismatch), this.#lenders);
  }

  override passesThrough({ run, call }: PendingCall): void {
    const { observed } = this.#test;
    run.defer(
      observed.runsForReal(observed.calls.findLast((observedCall) => observedCall.call === call) as ObservedCall),
    );
  }

  /** Stores the calls that are still running, as far as they have come. */
  storeUnfinished(): void {
    this.#recorder?.storeUnfinished();
  }

  override close(): void {
    this.#recorder?.close();
  }

  protected explain({ findings, hasOtherValues }: Diagnosis): MissExplanation {
    const { entries } = this.states.reader.index;
    // A test that shares a process cannot be updated alone.
    const isShared = entries.some(({ answers }) => answers.some(({ raw }) => raw.shared_by));
    // Recording alone does not cure a value that is new in each run.
    if (hasOtherValues && !isShared) return { findings, advice: `run \`${updateCommand()}\`, ${WHAT_UPDATE_DOES}` };
    if (this.#others.blockThatShares(this.command) !== undefined) return { findings, advice: SHARED_ADVICE };
    return {
      findings,
      advice: `run ${updateCommand()}, or this test once with CLI_REPLAY_MODE=record, with the real tool installed`,
    };
  }

  /** Notes the variables that the code has changed, and takes one look at the files within the call's reach. */
  #observe({ run, call, input }: PendingCall): ObservedCall {
    const values = { call, ...this.values };
    const observed = values.folders.holding(() =>
      this.#test.observed.start(this.#command, run, call, input.log, values),
    );
    observed.isLate = this.#test.isClosed;
    return observed;
  }

  /** Returns the arguments with the files of their recorded batch, if some came in another. */
  #restoreBatch(observed: ObservedCall): string[] | undefined {
    const { check, variations } = this.#test;
    const batch = check.pairing.inRecordedBatch(observed, variations !== undefined);
    if (!batch) return undefined;
    observed.args = batch.args;
    variations?.freeBatches(batch.calls);
    return batch.args;
  }

  #checked(observed: ObservedCall): CheckedCall {
    const { check, update } = this.#test;
    return {
      observed,
      check,
      ends: this.#test.observed.ends,
      others: this.#others,
      writes: update?.step.writes,
    };
  }

  #request(
    { run, call, input }: PendingCall,
    observed: ObservedCall,
    how: HowToReplay,
    missed: ReplayRequest['missed'],
  ): ReplayRequest {
    const { states, policy, args, ordinal } = how;
    // Where the real tool can answer, it is asked in place of a guess, and beyond the calls that were recorded.
    const reader = this.settings.mode === 'record-missing' ? this.states.reader : undefined;
    const isExcluded = reader && ((entry: Entry): boolean => reader.isSpent(entry));
    return {
      run,
      call: args ? { ...call, args } : call,
      input,
      options: this.settings,
      states,
      policy,
      rules: { values: observed.values, ordinal, isExcluded },
      decided: (decision) => {
        this.log(
          call,
          () => `answered by ${describeDecision(decision, this.#others.lenderOf(decision.answer) && LENT)}`,
        );
        policy.pairWith(decision);
        // A call beyond the recorded ones may be part of a loop that never ends.
        if (observed.stored) this.#test.update?.progressed();
      },
      missed,
    };
  }

  #record({ run, call, input }: PendingCall, observedCall: ObservedCall, miss?: Mismatch): void {
    const { files } = observedCall.reach;
    // A miss may show long after the call has started.
    if (miss) files.lookAgain();
    const reservation = this.#test.reserve(observedCall);
    this.log(call, () => `runs for real, and is recorded${miss ? ' because it was missing' : ''}`);
    input.rewind();
    this.#recorder ??= new (saving().Recorder)(collectingStore(this.#index.file), this.settings, this.values);
    if (this.#test.isClosed) this.#recorder.close();
    this.#recorder.record({
      run,
      call,
      files,
      reserve: () => reservation,
      relay: { stdin: input, alreadyWritten: miss?.written },
    });
  }
}

/** Saves nothing itself: whether the calls are kept depends on how the test ends. */
function collectingStore(file: string): Store {
  return {
    file,
    get ownPaths(): string[] {
      return [file, `${file}.lock`, `${file}.draft`, journalOf(file), contentFolder(file)].map(realPathOf);
    },
    close() {},
  };
}
