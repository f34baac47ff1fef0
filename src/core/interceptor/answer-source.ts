import type { Invocation } from '../../base/model/invocation.js';
import type { OutputName } from '../../base/model/response.js';
import type { Secrets } from '../../base/model/secrets.js';
import { debug } from '../../base/platform/debug.js';
import type { Input } from '../playback/input.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import type { MissExplanation } from './miss-error.js';
import { ANSWER_IN_CODE, showCall } from './miss-error.js';

/** A call that has started, and has no answer yet. */
export interface PendingCall {
  run: VirtualProcess;
  call: Invocation;
  input: Input;
}

/** A call that a source has no answer for. */
export interface Miss {
  /** The output that a session gave before it stopped fitting. */
  written?: Partial<Record<OutputName, number>> | undefined;
  /** Asked only if the miss fails the call. */
  explain(): MissExplanation;
}

/** Answers the calls of one command that no answer in code has taken. */
export interface AnswerSource {
  readonly secrets: Secrets;
  /** What has gone wrong outside any call, such as a recording that could not be written. */
  readonly failures: readonly Error[];
  /** The call as the command would see it in its present state. */
  asSeen(call: Invocation): Invocation;
  /** A miss may show only once the call's input has come. */
  answer(pending: PendingCall, missed: (miss: Miss) => void): void;
  /** The real tool is about to answer a call that missed. */
  passesThrough(pending: PendingCall): void;
  /** A line for each answer that has not played. */
  unused(): string[];
  /** Throws if it cannot finish its work. */
  close(): void;
}

/** The source of an interceptor that has only answers in code, and the defaults of the others. */
export class NoAnswers implements AnswerSource {
  readonly secrets: Secrets;

  constructor(secrets: Secrets) {
    this.secrets = secrets;
  }

  get failures(): readonly Error[] {
    return [];
  }

  asSeen(call: Invocation): Invocation {
    return call;
  }

  answer(_pending: PendingCall, missed: (miss: Miss) => void): void {
    const isLive = process.env.CLI_REPLAY_MODE === 'live';
    const findings = isLive
      ? ["CLI_REPLAY_MODE=live leaves a mock alone. Only its option mode: 'live' runs the real tool."]
      : [];
    missed({ explain: () => ({ findings, advice: ANSWER_IN_CODE }) });
  }

  passesThrough(_pending: PendingCall): void {}

  unused(): string[] {
    return [];
  }

  close(): void {}
}

/** For NODE_DEBUG. */
export function logCall(command: string, call: Invocation, secrets: Secrets, fate: () => string): void {
  debug?.(`${showCall(command, call, secrets)}: ${secrets.hide(fate(), call)}`);
}
