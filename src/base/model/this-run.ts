// When this run started, and which folders it has made since.

import { RealDate, realProcess, WINDOWS } from '../platform/builtins.js';
import { onFileClock } from '../platform/file-clock.js';
import { linkStatOf, tolerate, UNREACHABLE } from '../platform/files.js';
import type { Invocation } from './invocation.js';

/** File times come from a clock that may be one tick behind ours. */
const TICK_MILLISECONDS = 20;

/** A test runner may load us anew for each run of a test file, in a process that lasts for hours. */
export const LOADED_AT: number = RealDate.now() - TICK_MILLISECONDS;
export const STARTED_AT: number = LOADED_AT - realProcess.uptime() * 1000;

const { HOME, LOCALAPPDATA, USERPROFILE, XDG_CONFIG_HOME, XDG_STATE_HOME } = realProcess.env;
export const HOME_AT_START: string | undefined = HOME || USERPROFILE;
export const CONFIG_AT_START: string | undefined = XDG_CONFIG_HOME || (HOME_AT_START && `${HOME_AT_START}/.config`);
/** The folder in which programs keep their state. A test may point these variables at one that it then removes. */
export const STATE_AT_START: string | undefined = WINDOWS
  ? LOCALAPPDATA
  : XDG_STATE_HOME || (HOME && `${HOME}/.local/state`);

/** Those of the processes through which the call came, and ours last. */
export function pidsOf(call: Invocation | undefined): string[] {
  return [...(call?.callers ?? []), realProcess.pid].map(String);
}

/** False on a file system that keeps no time of birth. */
export function isFolderMadeSince(time: number, path: string): boolean {
  const stats = tolerate(UNREACHABLE, () => linkStatOf(path));
  return stats?.isDirectory() === true && stats.birthtimeMs >= onFileClock(time);
}
