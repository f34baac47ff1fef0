import type { Readable, Writable } from 'node:stream';
import { failure, toError } from '../../base/model/errors.js';
import { variables } from '../../base/model/invocation.js';
import type { AnswerContext, AnswerFunction, FixedAnswer } from '../../base/model/public-types.js';
import { bufferBody, type OutputStream, writeWhole } from '../../base/model/response.js';
import { isThenable, typeTag } from '../../base/model/usage.js';
import { newAbortController } from '../../base/platform/builtins.js';
import { checkAnswer } from './check-answer.js';
import { type AnsweredCall, playBesideInput, playFixed, prepare } from './fixed-answer.js';
import { isClosedChannel, messagingOf } from './messaging.js';
import { inputStream, outputStream } from './node-streams.js';
import type { StepPlayer } from './step-player.js';
import { afterStart, inTurns } from './turns.js';

export function playFunction(answered: AnsweredCall, player: StepPlayer, respond: AnswerFunction): void {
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
  const inTurn = inTurns(run, player, whenStarted);
  const context: AnswerContext = {
    command: call.file,
    args: [...call.args],
    env: variables(call.env),
    cwd: call.cwd,
    get stdin(): Readable {
      stdin ??= inputStream(run, input);
      return stdin;
    },
    ...outputs,
    ...messagingOf(run, (act) => inTurn([], act)),
    signal: controller.signal,
  };
  const fileHold = run.loop.holdClockForFiles?.();
  run.defer(() => {
    fileHold?.end();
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
    fileHold?.end();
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
  const ask = (): unknown => respond(answered.guard(context));
  const result = fileHold ? fileHold.around(ask) : ask();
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
