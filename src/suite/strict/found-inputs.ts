// A recording cannot tell whether what it found in the project was left by an earlier run. A later run can.

import { printable } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { dirname } from '../../base/platform/path.js';
import type { AuthoredVersion } from '../../record/files/file-versions.js';
import { isWithin } from '../../replay/values/known-folders.js';
import type { Fingerprint, Fingerprints } from '../index-file/call-checks.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import type { KnownWrites } from '../project/known-writes.js';
import type { ProjectFiles } from '../project/project-files.js';
import type { ProjectReach } from '../project/project-reach.js';
import { shownPath } from './describe-inputs.js';
import type { OtherRecordings } from './project-excuses.js';

type Found = { name: string; path: string; stored: Fingerprint };

export function foundInputs(
  inputs: ReadonlyMap<string, Fingerprint | null>,
  cwd: string | undefined,
  project: ProjectFiles,
): Found[] {
  return [...inputs].flatMap(([name, stored]) => {
    const path = stored?.found && project.pathOf(name, cwd);
    return stored && path ? { name, path, stored } : [];
  });
}

/** A folder that an earlier recording saw the code make is still the code's, where today's has only found it there. */
export function withKnownFolders(inputs: Fingerprints, earlier: Fingerprints | undefined): Fingerprints {
  const known = [...(earlier ?? [])].filter(
    ([name, old]) =>
      old?.digest === 'folder' && inputs.get(name)?.digest === 'folder' && inputs.get(name)?.found && !old.optional,
  );
  return new Map([...inputs, ...known]);
}

/** Replay makes a folder whose maker the recording does not know, and says so. */
export function guessesAboutFolders(
  { checks, identity }: SuiteCall,
  reach: ProjectReach,
  others: OtherRecordings,
): string[] {
  const { cwd, look } = reach.call.files;
  const isMadeByTool = (path: string): boolean =>
    others.writes.around(path).some(({ leftover }) => leftover === 'folder');
  return foundInputs(checks?.inputs ?? new Map(), identity.cwd, reach.project)
    .filter(({ path, stored }) => stored.digest === 'folder' && !look.at(path) && !isMadeByTool(path))
    .slice(0, 1)
    .map(
      ({ path }) =>
        `the folder ${printable(shownPath(path, cwd))} is missing, and replay takes it that the tool makes it`,
    );
}

/** While `update` learns: changes the stored call to what a fresh checkout would have recorded, as far as today's run shows. */
export function learnOfFoundInputs(
  { checks, identity }: SuiteCall,
  reach: ProjectReach,
  writes: KnownWrites,
  look: (path: string) => AuthoredVersion | undefined,
): void {
  const { project } = reach;
  if (!checks) return;
  for (const { name, path, stored } of foundInputs(checks.inputs, identity.cwd, project)) {
    if (stored.digest !== 'folder') {
      if (reach.mayBeLeftOver(path) && writes.of(path).length > 0) checks.inputs.delete(name);
      continue;
    }
    const today = look(path);
    if (today && project.isOld(today.stats)) continue;
    if (today && today.author !== 'tool') stored.found = false;
    else checks.inputs.delete(name);
    if (today || !look(dirname(path))) continue;
    checks.project?.leftovers.add([[project.nameOf(path), 'folder']]);
    warn(
      `the tests do not make the folder ${printable(project.nameOf(path))}, so replay takes it that the tool does. If it does not, make it in the tests.`,
    );
  }
  markUnwritten(checks.inputs, identity.cwd, project, look);
}

/** A file that today's run has not written was a tool's, from a call that did not name it. Its folder is then no input. */
function markUnwritten(
  inputs: Fingerprints,
  cwd: string | undefined,
  project: ProjectFiles,
  look: (path: string) => AuthoredVersion | undefined,
): void {
  const paths = new Map([...inputs.keys()].map((name) => [name, project.pathOf(name, cwd)]));
  for (const [name, stored] of inputs) {
    const path = paths.get(name);
    const today = path && stored && !stored.found && stored.digest !== 'folder' ? look(path) : undefined;
    if (!path || !stored || !today || !project.isOld(today.stats)) continue;
    stored.found = true;
    for (const [other, folder] of paths) if (folder && folder !== path && isWithin(folder, path)) inputs.delete(other);
  }
}
