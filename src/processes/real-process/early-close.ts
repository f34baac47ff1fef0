// An exit ends a command's outputs too, and on a busy machine we hear of those ends long before the exit. So the time
// between them proves nothing. Linux shows whether the command is still at work.

import { LEFT_BEHIND_MILLISECONDS } from '../../base/model/limits.js';
import type { Cancel } from '../../base/platform/clock.js';
import { statusOf } from '../../base/platform/procfs.js';
import type { Loop } from '../../core/streams/loop.js';
import { waitPatiently } from '../../core/streams/patience.js';

/** Most commands have exited by the first look. */
const CHECK_MILLISECONDS = 50;
/** Hundredths of a second on the processor. That is more than a command needs between closing its outputs and its exit. */
const BUSY_TICKS = 5;
/** The kernel's PF_EXITING. */
const EXITING = 0x4;

/** For a command that has just ended an output. Calls back once it is seen to go on, or to have left a process behind. */
export function whenGoingOn(loop: Loop, pid: number, goesOn: () => void, status = statusOf): Cancel {
  let firstTicks: number | undefined;
  const look = (): void => {
    const { state, flags, ticks } = status(pid);
    firstTicks ??= ticks;
    const isAtWork = state === 'S' || state === 'T' || ticks - firstTicks >= BUSY_TICKS;
    if (state === undefined) cancel = waitPatiently(loop, LEFT_BEHIND_MILLISECONDS, goesOn);
    else if (isAtWork && !(flags & EXITING)) goesOn();
    else cancel = loop.after(CHECK_MILLISECONDS, look);
  };
  let cancel = loop.after(CHECK_MILLISECONDS, look);
  return () => cancel();
}
