import { commandName } from '../base/model/command-name.js';
import { printable, showCommand } from '../base/model/display.js';
import { warn } from '../base/model/errors.js';
import type { Cancel } from '../base/platform/clock.js';
import { moveFakeClock } from '../base/platform/fake-timers.js';
import { followClock, TestClock } from '../base/platform/test-clock.js';
import type { Miss, PendingCall } from '../core/interceptor/answer-source.js';
import type { MissExplanation } from '../core/interceptor/miss-error.js';
import { ANSWER_IN_CODE } from '../core/interceptor/miss-error.js';
import type { Scope } from '../core/routing/registrations.js';
import { commandsIn } from '../core/routing/registrations.js';
import type { Index } from './directory/entry.js';
import { argsOf } from './directory/entry.js';
import type { Mismatch } from './matching/decision.js';
import { describeDecision } from './matching/decision.js';
import { Company } from './matching/directory-order.js';
import type { LookupRules } from './matching/lookup.js';
import type { Diagnosis } from './matching/miss.js';
import { ReplayPolicy } from './matching/policy.js';
import { replay } from './matching/replay.js';
import type { SequenceReader } from './matching/sequence-reader.js';
import { StateTracker } from './matching/state-tracker.js';
import { RecordedAnswers } from './recorded-answers.js';
import type { ReplaySettings } from './settings.js';
import type { Ledger } from './values/ledger.js';
import { newValues } from './values/values.js';

const RECORD_IT = 'run once with CLI_REPLAY_MODE=record-missing to record this call';

/** Replays from a response directory, or from those of a state config. */
export class DirectoryAnswers<Options extends ReplaySettings = ReplaySettings> extends RecordedAnswers<Options> {
  readonly #countsCalls: boolean;
  #putClockBack: Cancel | undefined;

  static open(command: string, settings: ReplaySettings, source: string | Index): DirectoryAnswers {
    return new DirectoryAnswers(command, settings, new StateTracker(source, settings));
  }

  /** `countsCalls` is false for a stand-in process, which answers one call and cannot tell which of its kind that is. */
  constructor(command: string, settings: Options, states: StateTracker, countsCalls = true) {
    super(command, settings, newValues(settings.placeholders, states.reader.index.file), states);
    this.#countsCalls = countsCalls;
  }

  /** Lets its answers hold the values that the other commands of the same test have shown, and starts its clock. */
  joinTest(scope: Scope | undefined): void {
    const name = commandName(this.command);
    this.values.neighbours = () => ledgersBeside(name, scope);
    const clock = recordedClock(this.states, this.settings);
    this.#putClockBack = clock && followClock(() => (scope?.isCurrent() === false ? undefined : clock));
    if (clock) moveFakeClock(clock.offset);
  }

  override answer(pending: PendingCall, missed: (miss: Miss) => void): void {
    const { ordinal } = this.nextOccurrence(pending.call);
    this.replay(pending, this.#countsCalls ? ordinal : -1, undefined, (mismatch) =>
      missed(this.missOf(pending, mismatch)),
    );
  }

  override unused(): string[] {
    return [...new Set(this.states.readers)].flatMap((reader) =>
      this.unusedIn(reader).map(({ entry, position }) => {
        const place = entry.answers.length > 1 ? `answer ${position + 1} of ${entry.answers.length}, ` : '';
        const input = entry.inputHash ? `stdin ${entry.inputHash}, ` : '';
        return `${showCommand([this.command, ...argsOf(entry)])} (${place}${input}in ${printable(reader.index.file)})`;
      }),
    );
  }

  override close(): void {
    if (this.#putClockBack) moveFakeClock(0);
    this.#putClockBack?.();
  }

  protected unusedIn(reader: SequenceReader): ReturnType<SequenceReader['unused']> {
    return this.settings.mode === 'live' ? [] : reader.unused();
  }

  protected explain({ findings, hint }: Diagnosis): MissExplanation {
    return { findings, hint, advice: hint ? ANSWER_IN_CODE : `${RECORD_IT}, or ${ANSWER_IN_CODE}` };
  }

  protected replay(
    { run, call, input }: PendingCall,
    ordinal: number,
    isExcluded: LookupRules['isExcluded'],
    missed: (mismatch: Mismatch) => void,
  ): void {
    replay({
      run,
      call,
      input,
      options: this.settings,
      states: this.states,
      policy: new ReplayPolicy(this.#countsCalls ? Company.of(run, this.values.ledger) : undefined),
      rules: { values: { call, ...this.values }, ordinal, isExcluded },
      decided: (decision) => this.log(call, () => `answered by ${describeDecision(decision)}`),
      missed,
    });
  }
}

/** What the other commands of the same test have shown, by the name that a label gives them. */
function ledgersBeside(name: string, scope: Scope | undefined): Map<string, Ledger> {
  const others = commandsIn().flatMap((other) =>
    other.ledger && other.name !== name && (!other.scope || other.scope === scope)
      ? [[other.name.replace(/[^\w.-]/g, '_'), other.ledger as Ledger] as const]
      : [],
  );
  return new Map(others.reverse());
}

/** It starts at the earliest call of the directory, and each call puts it forward to its own time. */
function recordedClock(states: StateTracker, { clock, mode }: ReplaySettings): TestClock | undefined {
  if (clock !== 'recorded' || mode === 'record' || mode === 'live') return undefined;
  const times = states.readers.flatMap(({ index }) =>
    index.entries.flatMap(({ answers }) =>
      answers.map((each) => each.clock?.start ?? each.recordedAt ?? index.recordedAt),
    ),
  );
  const known = times.filter((time) => time !== undefined);
  if (known.length > 0) return new TestClock(known.reduce((left, right) => Math.min(left, right)));
  if (times.length > 0)
    warn(
      `${printable(states.reader.index.file)} has no times, so the clock stays real. Record it again with the option clock.`,
    );
  return undefined;
}
