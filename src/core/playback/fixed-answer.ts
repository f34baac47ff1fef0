import type { Invocation } from '../../base/model/invocation.js';
import type { AnswerContext, FixedAnswer } from '../../base/model/public-types.js';
import { bufferBody, type Ending, OUTPUT_STREAMS, type Step, toBytes, writeWhole } from '../../base/model/response.js';
import { builtin } from '../../base/platform/builtins.js';
import type { Input } from './input.js';
import { channelOf } from './messaging.js';
import type { StepPlayer } from './step-player.js';
import type { VirtualProcess } from './virtual-process.js';

export interface AnsweredCall {
  run: VirtualProcess;
  call: Invocation;
  input: Input;
  /** Keeps secrets out of sight if the argument of an answer function is printed. */
  guard(context: AnswerContext): AnswerContext;
  /** Hears the `times` that a function's answer carries. */
  onTimes?: ((times: number) => void) | undefined;
  /** Hears that the caller has more input for an answer which has ended, and did not say whether it reads. */
  lostInput(waited?: string): void;
}

/** Does what cannot wait for the next turn. Returns false if the command never starts. */
export function prepare(run: VirtualProcess, { spawnError, ignoreSignals, delay }: FixedAnswer): boolean {
  run.waitsForSignal = delay === Number.POSITIVE_INFINITY;
  if (spawnError) run.finish({ spawnError });
  if (ignoreSignals)
    run.ignoredSignals = ignoreSignals === true ? Object.keys(builtin('os').constants.signals) : ignoreSignals;
  return !spawnError;
}

/** For an answer that has read none of its input so far. */
export function playBesideInput(
  answered: AnsweredCall,
  player: StepPlayer,
  answer: FixedAnswer,
  readsNothing: boolean,
): void {
  const { run, input, lostInput } = answered;
  if (answer.readsStdin)
    return input.drain(() => run.proceed(() => playFixed(run, player, answer)), Number.POSITIVE_INFINITY);
  const afterInput = input.ignore(run, readsNothing);
  playFixed(run, player, answer, (end) =>
    afterInput((waited) => {
      const writes = answer.readsStdin === undefined ? input.writes : undefined;
      // A stream that was piped in sees the child's stdin close, and so never writes again.
      if (writes && waited) lostInput(waited);
      else if (writes) writes.onNext = lostInput;
      end();
    }),
  );
}

export function playFixed(
  run: VirtualProcess,
  player: StepPlayer,
  answer: FixedAnswer,
  beforeEnd = (end: () => void): void => end(),
): void {
  const steps: Step[] = OUTPUT_STREAMS.map((stream) => writeWhole(stream, bufferBody(toBytes(answer[stream] ?? ''))));
  const messages = answer.messages?.map((message) => channelOf(run, 'an answer with "messages"').prepare(message));
  player.play(steps, () => messages?.map((send) => send()));
  player.play(answer.delay ? [{ kind: 'pause', milliseconds: answer.delay }] : [], () =>
    beforeEnd(() => run.finish(endingOf(answer))),
  );
}

export function endingOf({ signal, exitCode = 0 }: FixedAnswer): Ending {
  return signal ? { signal } : { exitCode };
}
