import type { Invocation } from '../base/model/invocation.js';
import { changeEnvironment } from '../base/model/invocation.js';
import { onDemand } from '../base/platform/on-demand.js';
import type { Miss, PendingCall } from '../core/interceptor/answer-source.js';
import { logCall, NoAnswers } from '../core/interceptor/answer-source.js';
import type { MissExplanation } from '../core/interceptor/miss-error.js';
import type { Mismatch } from './matching/decision.js';
import type { Diagnosis } from './matching/miss.js';
import { normalizedArgs } from './matching/normalize.js';
import type { StateTracker } from './matching/state-tracker.js';
import type { ReplaySettings } from './settings.js';
import { noteVariables } from './values/secret-variables.js';
import type { Values } from './values/values.js';

const misses = onDemand<typeof import('./matching/miss.js')>(() => require('./matching/miss.js'));

/** Which call this is among those of its interceptor that have the same arguments and folder. */
export interface Occurrence {
  key: string;
  ordinal: number;
}

/** What every source of recorded answers has in common. */
export abstract class RecordedAnswers<Options extends ReplaySettings = ReplaySettings> extends NoAnswers {
  readonly command: string;
  readonly settings: Options;
  readonly values: Values;
  readonly states: StateTracker;
  readonly #occurrences = new Map<string, number>();

  constructor(command: string, settings: Options, values: Values, states: StateTracker) {
    super(settings.placeholders.secretsIn(values.ledger));
    this.command = command;
    this.settings = settings;
    this.values = values;
    this.states = states;
  }

  override asSeen(call: Invocation): Invocation {
    const { state } = this.states;
    const seen = state ? { ...call, env: changeEnvironment(call.env, state.set, state.pop) } : call;
    noteVariables(seen, this.values);
    return seen;
  }

  protected abstract explain(diagnosis: Diagnosis): MissExplanation;

  protected missOf({ call, input }: PendingCall, mismatch: Mismatch): Miss {
    const { command, values, settings, states } = this;
    const explain = (): MissExplanation => {
      const where = { index: states.reader.index, stateLabel: states.stateLabel };
      const report = { command, call, input: input.log, values, normalize: settings.normalize, ...where, ...mismatch };
      return this.explain(misses().diagnoseMiss(report));
    };
    return { written: mismatch.written, explain };
  }

  protected log(call: Invocation, fate: () => string): void {
    logCall(this.command, call, this.secrets, fate);
  }

  protected nextOccurrence({ args, cwd }: Invocation): Occurrence {
    const key = `${cwd}\0${normalizedArgs(this.settings.normalize, args).join('\0')}`;
    const ordinal = this.#occurrences.get(key) ?? 0;
    this.#occurrences.set(key, ordinal + 1);
    return { key, ordinal };
  }
}
