// Only recording asks git. Its answer is stored, so that replay needs none.

import { printable } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { dirname, join } from '../../base/platform/path.js';
import { askGit } from '../../record/recording/ask-git.js';
import { repositoryOf } from '../../replay/values/known-folders.js';
import type { ProjectFiles } from './project-files.js';

const answers = new WeakMap<ProjectFiles, Set<string>>();

/** Whether git tracks this file, or any file in this folder. */
export function isTracked(project: ProjectFiles, path: string): boolean {
  if (!answers.has(project)) answers.set(project, trackedIn(project.workspace));
  return (answers.get(project) as Set<string>).has(path.normalize());
}

function trackedIn(workspace: string): Set<string> {
  const paths = new Set<string>();
  if (!repositoryOf(workspace)) return paths;
  const listing = askGit(workspace, ['ls-files', '-z', '--recurse-submodules']);
  if (listing === undefined)
    warn(
      `git could not say which files of ${printable(workspace)} it tracks, so these recordings will not notice that one is gone. ` +
        'Run update again where `git ls-files` works.',
    );
  for (const name of listing?.split('\0').filter(Boolean) ?? [])
    for (let path = join(workspace, name).normalize(); !paths.has(path); path = dirname(path)) paths.add(path);
  return paths;
}
