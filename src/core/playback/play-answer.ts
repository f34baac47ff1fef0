import type { Answer } from '../../base/model/public-types.js';
import { playFunction } from './answer-function.js';
import { type AnsweredCall, playBesideInput, prepare } from './fixed-answer.js';
import { whenSafeToRead } from './node-streams.js';
import { StepPlayer } from './step-player.js';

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
