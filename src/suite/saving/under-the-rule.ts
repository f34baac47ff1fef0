// Brings a recording that has just replayed under today's rule for a project's files, without the tool. No hash is
// stored that the recording has not vouched for.

import { linkStatOf } from '../../base/platform/files.js';
import { TreeLook } from '../../record/files/tree-look.js';
import { hasSameStamp } from '../../replay/files/file-times.js';
import type { CallChecks } from '../index-file/call-checks.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import type { ProjectReach } from '../project/project-reach.js';
import { isTracked } from '../project/tracked-files.js';
import { nameInputs } from '../strict/checks-recorder.js';
import { foundInputs } from '../strict/found-inputs.js';
import type { ObservedCall } from '../strict/observed-calls.js';
import { foldersWrittenIn, projectChecks } from '../strict/project-recorder.js';
import { isAmong } from '../strict/reach.js';
import { leaveOutOf } from './leftovers.js';

type Replayed = ObservedCall & { stored: SuiteCall & { checks: CallChecks } };

/** Whether it has a folder within reach whose files its older recording does not list, which only the real tool can mend. */
export function readsUnlistedFolder({ reach: { project, isByRule, roots }, stored }: ObservedCall): boolean {
  if (isByRule || !project) return false;
  const wasTooLarge = stored?.checks?.varies.includes('inputs') === true && project.call.roots.length > 0;
  return wasTooLarge || project.call.newRoots.some((root) => !isAmong(roots, root));
}

/** Changes the checks of the stored calls. */
export function bringUnderRule(calls: readonly ObservedCall[]): void {
  const look = new TreeLook();
  for (const today of calls) {
    const { project: reach, isByRule } = today.reach;
    if (!reach || !isReplayed(today)) continue;
    const { checks, identity } = today.stored;
    if (!isByRule) markFound(today, reach);
    const tracked = takeTracked(today, reach);
    if (isByRule) {
      if (tracked.length > 0) checks.project?.tracked.add(tracked);
      continue;
    }
    const outputs = today.stored.answer.files.flatMap(
      ({ folder = identity.cwd, path, type }) => (type !== 'deleted' && reach.project.pathOf(path, folder)) || [],
    );
    for (const path of outputs) reach.call.files.recorded.set(path, true);
    for (const [name, { origin }] of nameInputs(today, foldersWrittenIn(reach)))
      if (!name.includes('#')) checks.inputs.set(name, { digest: 'folder', found: origin === 'found' });
    checks.project = projectChecks(
      reach,
      today.values,
      tracked,
      [...checks.inputs.keys()].some((name) => reach.project.pathOf(name, identity.cwd)),
    );
    leaveOutOf(checks, identity.cwd, today, look);
  }
}

function isReplayed(today: ObservedCall): today is Replayed {
  return today.stored?.checks !== undefined && !today.isReal;
}

/** Marks the inputs that today's run did not write, and drops those of them that the rule leaves out. */
function markFound({ stored: { checks, identity }, changes, fitting }: Replayed, reach: ProjectReach): void {
  const { project } = reach;
  const written = new Set(
    changes?.flatMap(({ path, version }) => (version && !project.isOld(version.stats) ? path : [])),
  );
  for (const [name, stored] of checks.inputs) {
    const path = project.pathOf(name, identity.cwd);
    if (!path || !stored || (written.has(path) && fitting?.has(path))) continue;
    if (stored.digest === 'folder' || (!reach.isWanted(path) && !isTracked(project, path))) checks.inputs.delete(name);
    else checks.inputs.set(name, { ...stored, found: true, optional: stored.optional && stored.digest === 'varies' });
  }
}

/** Takes the found inputs out that git tracks by now, and that are as they were recorded. */
function takeTracked(
  { stored: { checks, identity }, changes, fitting }: Replayed,
  { project }: ProjectReach,
): [string, string][] {
  const versions = new Map(changes?.map(({ path, version }) => [path, version]));
  return foundInputs(checks.inputs, identity.cwd, project).flatMap(({ name, path, stored }): [string, string][] => {
    const version = versions.get(path);
    const now = linkStatOf(path);
    const isSame =
      version && now && hasSameStamp(version.stats, now) && fitting?.has(path) && /^[\da-f]+$/.test(stored.digest);
    if (!isSame || stored.blanks?.some(({ label }) => label !== '$MOMENT') || !isTracked(project, path)) return [];
    checks.inputs.delete(name);
    return [[project.nameOf(path), project.digestOf(path, version)]];
  });
}
