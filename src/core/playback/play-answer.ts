import type { Readable, Writable } from 'node:stream';
import { failure, toError } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import type { Answer, AnswerContext, AnswerFunction, FixedAnswer } from '../../base/model/public-types.js';
import {
  bufferBody,
  type Ending,
  OUTPUT_STREAMS,
  type OutputStream,
  type Step,
  toBytes,
  writeWhole,
} from '../../base/model/response.js';
import type { Secrets } from '../../base/model/secrets.js';
import { isThenable, typeTag } from '../../base/model/usage.js';
import { builtin, newAbortController } from '../../base/platform/builtins.js';
import { checkAnswer } from './check-answer.js';
import type { Input } from './input.js';
import { channelOf, isClosedChannel, messagingOf } from './messaging.js';
import { inputStream, outputStream, whenSafeToRead } from './node-streams.js';
import { changedIn, guardedVariables } from './printed-call.js';
import { StepPlayer } from './step-player.js';
import type { VirtualProcess } from './virtual-process.js';

export interface AnsweredCall {
  run: VirtualProcess;
  call: Invocation;
  input: Input;
  secrets: Secrets;
  /** Hears the `times` that a function's answer carries. */
  onTimes?: ((times: number) => void) | undefined;
  /** Hears that the caller has more input for an answer which has ended, and did not say whether it reads. */
  lostInput(): void;
}

export function playAnswer(answered: AnsweredCall, answer: Answer): void {
  const { run, input } = answered;
  const player = new StepPlayer(run);
  if (typeof answer === 'function') {
    return whenSafeToRead(run, input, () => playFunction(answered, player, answer));
  }
  if (!prepare(run, answer)) return;
  // An object that succeeds, and does not say whether it reads, stands for a tool that took all of its input.
  const readsNothing = !answer.readsStdin && Boolean(answer.exitCode || answer.signal);
  if (readsNothing) run.defer(() => input.leaveUnread(0));
  run.begin(() => playBesideInput(answered, player, answer, readsNothing), answer.delay !== undefined);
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
function playBesideInput(answered: AnsweredCall, player: StepPlayer, answer: FixedAnswer, readsNothing: boolean): void {
  const { run, input, lostInput } = answered;
  if (answer.readsStdin)
    return input.drain(() => run.proceed(() => playFixed(run, player, answer)), Number.POSITIVE_INFINITY);
  const afterInput = input.ignore(run, readsNothing);
  playFixed(run, player, answer, (end) =>
    afterInput((gaveUp) => {
      const writes = answer.readsStdin === undefined ? input.writes : undefined;
      // A stream that was piped in sees the child's stdin close, and so never writes again.
      if (writes && gaveUp) lostInput();
      else if (writes) writes.onNext = lostInput;
      end();
    }),
  );
}

function playFixed(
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

/** Returns a function that runs a task once the command has started, in the order given. */
export function afterStart(run: VirtualProcess, timed: boolean): (task: () => void) => void {
  let waiting: (() => void)[] | undefined = [];
  run.begin(() => {
    const tasks = waiting ?? [];
    waiting = undefined;
    for (const task of tasks) run.proceed(task);
  }, timed);
  return (task) => (waiting ? void waiting.push(task) : run.proceed(task));
}

/**
 * Settles once the caller has heard all that has happened. That is in the turn in which it heard, so that a test can
 * still attach its handler to a promise which the news has rejected.
 */
export function delivered({ loop }: VirtualProcess): Promise<void> {
  return new Promise((resolve) => (loop.tellAtOnce ?? loop.whenIdle ?? loop.later).call(loop, resolve));
}

function playFunction(answered: AnsweredCall, player: StepPlayer, respond: AnswerFunction): void {
  const { run, call, input, onTimes } = answered;
  if (run.loop.blocking && typeTag(respond) === 'AsyncFunction') throw cannotAwait();
  // The function runs during the spawn, so that it can refuse to start; what it writes waits for the next turn.
  const whenStarted = afterStart(run, true);

  const controller = newAbortController();
  let stdin: Readable | undefined;
  let hasReturned = false;
  const isReading = (): boolean => Boolean(stdin?.readableDidRead || stdin?.readableFlowing);
  const write = (stream: OutputStream) => (chunk: Buffer, done: () => void) => {
    const step = writeWhole(stream, bufferBody(Buffer.from(chunk)));
    whenStarted(() => player.play([step], done));
  };
  const outputs = { stdout: outputStream(run, write('stdout')), stderr: outputStream(run, write('stderr')) };
  const inTurn = (act: () => void): Promise<void> =>
    new Promise<void>((resolve) => {
      run.defer(() => resolve());
      whenStarted(() => player.play([], () => resolve(act())));
    }).then(() => delivered(run));
  const context: AnswerContext = {
    command: call.file,
    args: [...call.args],
    env: guardedVariables(call, changedIn(call.env), answered.secrets),
    cwd: call.cwd,
    get stdin(): Readable {
      stdin ??= inputStream(run, input);
      return stdin;
    },
    ...outputs,
    ...messagingOf(run, inTurn),
    signal: controller.signal,
  };
  run.defer(() => {
    if (!hasReturned) controller.abort();
    input.leaveUnread(isReading() ? input.log.size : 0);
    stdin?.destroy();
  });

  const conclude = (result: unknown): void => {
    const answer = (result ?? {}) as FixedAnswer;
    if (typeof answer === 'function')
      throw failure('USAGE', 'an answer function must return an answer, not a function.');
    // `({ stdout }) => stdout.write(…)` and `stdout.end(…)` return something without meaning to.
    const isIncidental = typeof result === 'boolean' || Object.values(outputs).includes(result as Writable);
    const fixed = isIncidental ? {} : answer;
    checkAnswer(fixed);
    hasReturned = true;
    if (fixed.times !== undefined) onTimes?.(fixed.times);
    if (!prepare(run, fixed)) return;
    whenStarted(() => {
      const play = (): void => run.proceed(() => playFixed(run, player, fixed));
      // The function's own stream has to take the rest, or its listeners would lose it.
      if (fixed.readsStdin && isReading() && stdin?.readable && !run.loop.blocking) stdin.once('close', play).resume();
      else if (stdin?.readableDidRead) play();
      else playBesideInput(answered, player, fixed, !isReading());
    });
  };
  const result = respond(context);
  if (!isThenable(result)) return conclude(result);
  const promise = Promise.resolve(result);
  if (run.loop.blocking) {
    promise.catch(() => {});
    throw cannotAwait();
  }
  promise.then(
    (value) => run.proceed(() => conclude(value)),
    (error) => {
      // A real worker that only listens for messages exits quietly once its channel has closed.
      const outcome = isClosedChannel(error) ? { exitCode: 0 } : { error: toError(error) };
      whenStarted(() => player.play([], () => run.finish(outcome)));
    },
  );
}

function cannotAwait(): Error {
  return failure(
    'USAGE',
    'a sync call (spawnSync, execSync or execFileSync) met an async answer function, and cannot wait for it. ' +
      'Return the answer without a promise, or run the command with an async form.',
  );
}
