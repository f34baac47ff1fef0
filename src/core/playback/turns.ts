// When the steps of a held call or an answer function may start, and when they are over.

import type { Step } from '../../base/model/response.js';
import type { StepPlayer } from './step-player.js';
import type { VirtualProcess } from './virtual-process.js';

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

/** Returns a function that plays steps and then an act, after the earlier ones, and settles once they are `delivered`. */
export function inTurns(
  run: VirtualProcess,
  player: StepPlayer,
  whenStarted: (task: () => void) => void,
): (steps: Step[], act?: () => void) => Promise<void> {
  return async (steps, act) => {
    await new Promise<void>((resolve) => {
      run.defer(() => resolve());
      whenStarted(() => player.play(steps, () => resolve(act?.())));
    });
    await delivered(run);
  };
}

/**
 * Settles once the caller has heard all that has happened. That is in the turn in which it heard, so that a test can
 * still attach its handler to a promise which the news has rejected.
 */
export function delivered({ loop }: VirtualProcess): Promise<void> {
  return new Promise((resolve) => (loop.tellAtOnce ?? loop.whenIdle ?? loop.later).call(loop, resolve));
}
