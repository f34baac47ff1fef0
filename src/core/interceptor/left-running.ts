import { warn } from '../../base/model/errors.js';
import { atExit } from '../../base/platform/at-exit.js';
import type { VirtualProcess } from '../playback/virtual-process.js';

/**
 * For a call that outlives its interceptor. It may still finish, but it must not hang the process by waiting for a test
 * that has failed, and so will never kill it or end its input. Without `show` there is no notice, for where that failure
 * is reported.
 */
export function letGo(run: VirtualProcess, show?: () => string): void {
  // A child that the caller has unref'd is meant to stay.
  if (run.outcome || run.backing || run.loop.blocking || run.loop.stopWaitingForCaller?.() === false || !show) return;
  const call = `\`${show()}\``;
  const effect = run.loop.isRemote ? 'Another process is waiting for it' : 'It no longer keeps the process alive';
  if (run.waitsForSignal) return warn(`${call} outlived its test, and runs until it is killed. ${effect}.`);
  run.defer(atExit(() => warn(`${call} outlived its test, and was still running when the process ended.`)));
}
