// A folder that an earlier run has left hides who makes it: the code, or the tool. One run without it shows that.

import { printable } from '../../base/model/display.js';
import { toError, warn } from '../../base/model/errors.js';
import { MAX_FOLLOWED } from '../../base/model/limits.js';
import { fs } from '../../base/platform/builtins.js';
import { linkStatOf, namesIn, removeIfEmpty, renameFile, tolerate } from '../../base/platform/files.js';
import { basename, dirname, join } from '../../base/platform/path.js';
import { TreeLook } from '../../record/files/tree-look.js';
import { IgnoreRules } from '../project/ignore-rules.js';
import { SET_ASIDE } from '../project/project-files.js';
import { outermost } from '../strict/reach.js';
import type { EventOf } from './events.js';
import { SYSTEM_ERRORS } from './project-writes.js';

/** The folders in which each file is ignored, and was written since `update` started. */
export function foldersOfLeftovers(events: readonly EventOf<'found folders'>[], since: number): string[] {
  const holdsOnlyLeftovers = (folder: string, rules: IgnoreRules): boolean => {
    const look = new TreeLook();
    let room = MAX_FOLLOWED.paths;
    look.walk(folder, (path, { stats }) => {
      const isLeftOver =
        stats.isDirectory() || (Math.max(stats.mtimeMs, stats.birthtimeMs) >= since && rules.ignores(path, false));
      room = isLeftOver ? room - 1 : -1;
      return room >= 0 && stats.isDirectory() ? look.namesIn(path) : undefined;
    });
    return room >= 0 && look.at(folder)?.stats.isDirectory() === true;
  };
  const folders = events.flatMap(({ workspace, paths }) => {
    const rules = IgnoreRules.of(workspace);
    return paths.filter((folder) => holdsOnlyLeftovers(folder, rules));
  });
  return outermost(folders);
}

/** Moves each folder into one beside it while the task runs, and then back, over what the task has written there. */
export async function withSetAside<Result>(folders: readonly string[], task: () => Promise<Result>): Promise<Result> {
  const moved = folders.filter((folder) =>
    tolerate(SYSTEM_ERRORS, () => {
      fs.mkdirSync(dirname(asideOf(folder)), { recursive: true });
      return !linkStatOf(asideOf(folder)) && (fs.renameSync(folder, asideOf(folder)) ?? true);
    }),
  );
  try {
    return await task();
  } finally {
    for (const folder of moved) {
      try {
        moveBack(asideOf(folder), folder);
      } catch (error) {
        warn(`files of ${printable(folder)} are still in ${printable(asideOf(folder))}: ${toError(error).message}`);
      }
    }
    for (const folder of folders) tolerate(SYSTEM_ERRORS, () => removeIfEmpty(dirname(asideOf(folder))));
  }
}

function asideOf(folder: string): string {
  return join(dirname(folder), SET_ASIDE, basename(folder));
}

function moveBack(from: string, to: string): void {
  if (!linkStatOf(from)?.isDirectory() || !linkStatOf(to)?.isDirectory()) return renameFile(from, to);
  for (const name of namesIn(from)) moveBack(join(from, name), join(to, name));
  fs.rmdirSync(from);
}
