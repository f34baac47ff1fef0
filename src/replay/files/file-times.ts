// What the time stamps of a file can show.

import type { Stats } from 'node:fs';
import { onFileClock } from '../../base/platform/file-clock.js';
import type { KnownFolders } from '../values/known-folders.js';

/** File times have a coarse tick, whole seconds on some systems, so a file this new could change again and keep its time. */
export const FRESH_MILLISECONDS = { coarse: 2000, fine: 40 };

export function hasSameStamp(left: Stats, right: Stats): boolean {
  const hasSameTimes = left.ctimeMs === right.ctimeMs && left.mtimeMs === right.mtimeMs;
  return hasSameTimes && left.ino === right.ino && left.size === right.size && left.mode === right.mode;
}

/** The latest time stamp that we have seen on each device. */
const latest = new Map<number, number>();

/** Whether a write could still come within the same tick. It cannot once any file has shown a later one. */
export function isRecent({ ctimeMs, dev }: Stats): boolean {
  const [age, isCoarse] = [onFileClock() - ctimeMs, ctimeMs % 1000 === 0];
  if (isCoarse || age >= FRESH_MILLISECONDS.fine) return isCoarse && age < FRESH_MILLISECONDS.coarse;
  if (ctimeMs < (latest.get(dev) ?? 0)) return false;
  if (age > -1) latest.set(dev, ctimeMs);
  return true;
}

const written = new WeakMap<KnownFolders, Map<string, string>>();

/** By path, the exact digest of what a tool, real or replayed, has last written over a file of the user's in this run. */
export function writtenByTools(folders: KnownFolders): Map<string, string> {
  if (!written.has(folders)) written.set(folders, new Map());
  return written.get(folders) as Map<string, string>;
}

/** Since the test file or the interceptor started. A file that was only moved, or had its mode changed, does not count. */
export function wasWrittenInThisRun({ mtimeMs, ctimeMs }: Stats, folders: KnownFolders, slack = -1): boolean {
  return Math.min(mtimeMs, ctimeMs) > onFileClock(folders.since) - slack;
}

/** Whether it is nobody's work. A file of the user's that was moved into a folder of this run's stays theirs. */
export function isExpendable(path: string, stats: Stats, folders: KnownFolders): boolean {
  if (folders.isTemporary(path)) return true;
  return wasWrittenInThisRun(stats, folders) && folders.isScratch(path) && !writtenByTools(folders).has(path);
}
