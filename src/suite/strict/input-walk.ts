// Which of the paths under a call's roots can be its inputs.

import type { Stats } from 'node:fs';
import { MAX_FOLLOWED } from '../../base/model/limits.js';
import { dirname, join, sep } from '../../base/platform/path.js';
import type { AuthoredVersion, FileVersions } from '../../record/files/file-versions.js';
import type { Visitor } from '../../record/files/tree-look.js';
import { isWithin } from '../../replay/values/known-folders.js';
import { NEVER_INPUTS, type ProjectFiles } from '../project/project-files.js';
import type { ProjectReach } from '../project/project-reach.js';
import type { Reach } from './reach.js';

/** In a git repository the refs speak for these, and they are most of its files. */
const GIT_BULK = /^(?:objects|logs|branches)$|\.sample$/;
/** Format 3 took any folder called hooks for that of a repository. */
const BULK_OF_HOOKS = /[\\/]hooks[\\/](?:objects|logs|branches|[^\\/]*\.sample)(?:[\\/]|$)/;
/** All that counts of a repository whose own writes were not followed, since the rest holds times. */
const GIT_SETTINGS = /^(?:hooks|info|config|HEAD|shallow)$/;

/** `project` is given for a path of the project. */
export type Visit = (path: string, version: AuthoredVersion, project: ProjectReach | undefined) => void;

/** What is new is put down to `author`. Returns the paths that it has visited, or undefined past the limit. */
export function walkInputs(
  reach: Reach,
  roots: readonly string[],
  versions: FileVersions,
  author: AuthoredVersion['author'],
  visit: Visit,
): Set<string> | undefined {
  const { look } = reach.files;
  const byRule = reach.isByRule ? reach.project : undefined;
  const visited = new Set<string>();
  let room = MAX_FOLLOWED.paths;
  const isRepository = (folder: string): boolean =>
    ['HEAD', 'refs'].every((name) => look.namesIn(folder).includes(name));
  const visitorOf =
    (project: ProjectReach | undefined): Visitor =>
    (path, now) => {
      if (visited.has(path) || byRule?.passesOver(path, now.stats, project !== undefined)) return;
      visited.add(path);
      // The folders of the project have been counted by a limit of their own.
      if (!(byRule && project) && --room < 0) return;
      if (byRule && project && isRewritten(versions.latest(path)?.stats, now.stats, project.project))
        versions.forget(path);
      visit(path, versions.current(path, now, author), project);
      if (!now.stats.isDirectory()) return;
      const names = look.namesIn(path).filter((name) => !NEVER_INPUTS.has(name));
      const refs = isRepository(path) ? look.at(join(path, 'refs')) : undefined;
      if (refs && versions.current(join(path, 'refs'), refs, author).author !== 'tool')
        return names.filter((name) => GIT_SETTINGS.test(name));
      const isGits = refs || (path.endsWith(`${sep}hooks`) && isRepository(dirname(path)));
      return isGits ? names.filter((name) => !GIT_BULK.test(name)) : names;
    };
  for (const root of roots) look.walk(root, visitorOf(reach.project?.holds(root) ? reach.project : undefined));
  return room < 0 ? undefined : visited;
}

/** In a fresh checkout the file would be new, so it is new here too, even with the bytes that an earlier run left. */
function isRewritten(known: Stats | undefined, now: Stats, project: ProjectFiles): boolean {
  return known !== undefined && known.ctimeMs !== now.ctimeMs && project.isOld(known) && project.wasWritten(now);
}

/** Whether a call of format 3 would have had this input stored. */
export function isFollowedInFormat3({ roots }: Reach, path: string): boolean {
  const root = roots.find((each) => isWithin(each, path)) ?? path;
  return !BULK_OF_HOOKS.test(path.slice(dirname(root).length));
}
