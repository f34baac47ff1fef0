// A tool may exit while a process of its own goes on changing its files, as git's maintenance does. A look at them in
// that moment would store a state that lasts for no caller. Only Linux shows such processes.

import { fs, realProcess } from '../../base/platform/builtins.js';
import { realNow } from '../../base/platform/clock.js';
import { isInside, tolerate } from '../../base/platform/files.js';
import { hasProcFs, NOT_SHOWN, readProcFile, statusOf } from '../../base/platform/procfs.js';
import type { Loop } from '../../core/streams/loop.js';

const CHECK_MILLISECONDS = 10;
/** A process that is asleep at so many looks in a row is a server, or waits for the caller. */
const IDLE_LOOKS = 5;
/** A busy process that stays, such as a daemon that polls, must not hold the call up for good. */
export const LONGEST_BACKGROUND_SECONDS = 10;

/** `done` hears whether the work has ended. It is called at once where the tool has left no process in these folders. */
export function afterBackgroundWork(
  loop: Loop,
  pid: number,
  folders: readonly string[],
  done: (hasEnded: boolean) => void,
): void {
  const deadline = realNow() + LONGEST_BACKGROUND_SECONDS * 1000;
  let [idleLooks, before] = [0, ''];
  const look = (): void => {
    const left = folders.length > 0 && hasProcFs() ? leftBehindIn(folders, pid) : [];
    const isBusy = String(left) !== before || left.some((each) => /[RD]/.test(statusOf(each).state ?? 'R'));
    [idleLooks, before] = [isBusy ? 0 : idleLooks + 1, String(left)];
    if (left.length === 0 || idleLooks >= IDLE_LOOKS) done(true);
    else if (realNow() > deadline) done(false);
    else loop.after(CHECK_MILLISECONDS, look);
  };
  look();
}

/** The processes in these folders that are newer than the tool, and do not descend from us. */
function leftBehindIn(folders: readonly string[], tool: number): number[] {
  let last = 0;
  const isNewer = (pid: number): boolean => cameAfter(tool, pid, last);
  const isOurs = (pid: number): boolean =>
    pid === realProcess.pid || (isNewer(pid) && isOurs(Number(statusOf(pid).parent)));
  const seen = new Set<number>();
  // A process that starts another and ends, as each daemon does, may do so between our listing and our look at it.
  for (let hasChanged = true, lists = 0; hasChanged && lists < 3; lists++) {
    const all = (tolerate(NOT_SHOWN, () => fs.readdirSync('/proc')) ?? []).map(Number);
    last = Number(readProcFile('.', 'loadavg')?.split(' ')[4]);
    const newer = all.filter(isNewer);
    const cwds = newer.map((pid) => tolerate(NOT_SHOWN, () => fs.readlinkSync(`/proc/${pid}/cwd`)));
    const left = newer.filter((pid, at) => folders.some((folder) => isInside(folder, cwds[at] ?? '/')) && !isOurs(pid));
    if (left.length > 0) return left;
    hasChanged = newer.some((pid, at) => cwds[at] === undefined && !seen.has(pid));
    for (const pid of newer) seen.add(pid);
  }
  return [];
}

/** Pids start again from the lowest once they have run out. `last` is the newest, and not every system tells it. */
export function cameAfter(tool: number, pid: number, last: number): boolean {
  if (!last) return pid > tool;
  return last >= tool ? pid > tool && pid <= last : pid > tool || pid <= last;
}
