// Node times the option `timeout` with a timer that no fake clock replaces. A command whose pauses follow a fake clock
// would outrun it, so that timer is caught as Node makes it, and also fired from the fake clock.

import { builtin, realProcess, timers } from '../../base/platform/builtins.js';
import type { VirtualProcess } from '../playback/virtual-process.js';

interface NodeTimer extends NodeJS.Timeout {
  _idleTimeout: number;
  _onTimeout: (() => void) & { name: string };
}

let stopWatching: (() => void) | undefined;

/** Call as the spawn returns. `timeout` is the option of `spawn`; exec and execFile keep theirs to themselves. */
export function watchForTimeout(run: VirtualProcess, timeout: number | undefined): void {
  const hook = builtin('async_hooks').createHook({
    init(_id, type, _trigger, resource) {
      const timer = resource as NodeTimer;
      if (type !== 'Timeout') return;
      if (timeout ? timer._idleTimeout !== timeout : timer._onTimeout?.name !== 'delayedKill') return;
      stop();
      run.defer(run.loop.pause(timer._idleTimeout, () => fire(timer)));
    },
  });
  const stop = (): void => void hook.disable();
  hook.enable();
  stopWatching = stop;
  realProcess.nextTick(stop);
}

/** Call as the next spawn starts, whose timer is not the last child's. */
export function stopWatchingForTimeout(): void {
  stopWatching?.();
  stopWatching = undefined;
}

function fire(timer: NodeTimer): void {
  // Null once Node has cleared it.
  const task = timer._onTimeout;
  timers.clearTimeout(timer);
  task?.();
}
