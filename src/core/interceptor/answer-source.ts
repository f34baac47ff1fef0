import { showCommand } from '../../base/model/display.js';
import type { Invocation } from '../../base/model/invocation.js';
import { debug } from '../../base/platform/debug.js';
import type { Recorder } from '../../record/recording/recorder.js';
import type { Occurrence } from '../../record/recording/store.js';
import type { Miss } from '../../replay/matching/decision.js';
import { normalizedArgs } from '../../replay/matching/normalize.js';
import type { StateTracker } from '../../replay/matching/state-tracker.js';
import type { Values } from '../../replay/values/values.js';
import type { Input } from '../playback/input.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import type { Settings } from './settings.js';

/** A call that has started, and has no answer yet. */
export interface PendingCall {
  run: VirtualProcess;
  call: Invocation;
  input: Input;
}

/** The recordings of one command: a response directory, or one test's part of a suite. */
export abstract class AnswerSource {
  readonly command: string;
  readonly settings: Settings;
  readonly values: Values;
  /** Undefined where there are no recordings, so that every call misses. */
  readonly states: StateTracker | undefined;
  readonly #occurrences = new Map<string, number>();

  constructor(command: string, settings: Settings, values: Values, states: StateTracker | undefined) {
    this.command = command;
    this.settings = settings;
    this.values = values;
    this.states = states;
  }

  abstract get recorders(): Recorder[];

  /** Replays or records the call, as the mode says. A miss may show only once its input has come. */
  abstract answer(pending: PendingCall, missed: (miss: Miss) => void): void;

  /** Finishes the recordings, and throws if one could not be written. */
  abstract close(): void;

  /** A line for each recorded answer that has not played. */
  unused(): string[] {
    return [];
  }

  /** The real tool is about to answer a call that missed, and will not be recorded. */
  passesThrough(_pending: PendingCall): void {}

  /** For NODE_DEBUG. */
  log(call: Invocation, fate: () => string): void {
    if (!debug) return;
    const hide = (text: string): string => this.settings.placeholders.hide(text, this.values.ledger, call);
    debug(`${showCommand([this.command, ...call.args.map(hide)])}: ${hide(fate())}`);
  }

  protected nextOccurrence({ args, cwd }: Invocation): Occurrence {
    const key = `${cwd}\0${normalizedArgs(this.settings.normalize, args).join('\0')}`;
    const ordinal = this.#occurrences.get(key) ?? 0;
    this.#occurrences.set(key, ordinal + 1);
    return { key, ordinal };
  }
}
