// When the steps of a held call or an answer function may start, and when they are over.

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

/**
 * Settles once the caller has heard all that has happened. That is in the turn in which it heard, so that a test can
 * still attach its handler to a promise which the news has rejected.
 */
export function delivered({ loop }: VirtualProcess): Promise<void> {
  return new Promise((resolve) => (loop.tellAtOnce ?? loop.whenIdle ?? loop.later).call(loop, resolve));
}
