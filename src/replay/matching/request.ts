import { showCall } from '../../core/interceptor/miss-error.js';
import type { Input } from '../../core/playback/input.js';
import type { StepPlayer } from '../../core/playback/step-player.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { Question } from './decider.js';
import type { Decision, Mismatch } from './decision.js';
import type { StateTracker } from './state-tracker.js';

/** One call that is to be replayed, and who hears how that goes. */
export interface ReplayRequest extends Question {
  run: VirtualProcess;
  input: Input;
  states: StateTracker;
  decided(decision: Decision): void;
  missed(mismatch: Mismatch): void;
}

/** How an answer is played, once the call's input has decided on it. */
export interface Answering {
  readonly player: StepPlayer;
  /** Makes the decision final: the entry's sequence moves on, and its labels get today's values. */
  choose(decision: Decision): void;
  playWithoutInput(decision: Decision): void;
  /** Ends the call, after its last step has played. */
  finish(decision: Decision): void;
}

/** For a notice. */
export function showRequest({ call, rules: { values } }: ReplayRequest): string {
  return `\`${showCall(call.file, call, values.placeholders.secretsIn(values.ledger))}\``;
}
