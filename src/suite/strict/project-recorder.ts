// The recording side of the rule for a project's files.

import { contentOf } from '../../record/files/file-versions.js';
import { ANY, knownValues, withLabels } from '../../replay/values/digest.js';
import { isWithin } from '../../replay/values/known-folders.js';
import { TOKEN } from '../../replay/values/template.js';
import type { Values } from '../../replay/values/values.js';
import type { ProjectChecks } from '../index-file/call-checks.js';
import { FileList } from '../index-file/file-list.js';
import type { ProjectFiles } from '../project/project-files.js';
import type { ProjectReach } from '../project/project-reach.js';
import { isTracked } from '../project/tracked-files.js';
import type { InputChange } from './input-files.js';

/** The files from before the run that a call of the test file has had as inputs. */
const inputsFound = new WeakMap<ProjectFiles, Set<string>>();

/** Parts the changes into the files that git tracks, with their hashes, and the call's other inputs. Call before the tool starts. */
export function sortInputs(
  changes: readonly InputChange[],
  { project }: ProjectReach,
): { tracked: [string, string][]; others: InputChange[] } {
  const [tracked, others] = [[] as [string, string][], [] as InputChange[]];
  const found = inputsFound.get(project) ?? new Set();
  inputsFound.set(project, found);
  for (const change of changes) {
    const { path, version, origin } = change;
    if (origin && origin !== 'written') found.add(path);
    if (!origin || origin === 'written') others.push(change);
    else if (!version) {
      // In a fresh checkout there would have been nothing to delete.
      if (isTracked(project, path) || !project.isIgnored(path, true)) others.push(change);
    } else if (isTracked(project, path)) tracked.push([project.nameOf(path), project.digestOf(path, version)]);
    else if (origin === 'found') {
      contentOf(path, version);
      others.push({ ...change, isDoubtful: false });
    }
  }
  return { tracked, others };
}

/** The folders that were there for what the call writes, so that the tool did not have to make them. */
export function foldersWrittenIn(reach: ProjectReach): InputChange[] {
  const { project, folders, call } = reach;
  const parents = new Set(
    outputsOf(reach).map((path) => reach.foldersAbove(path).find((folder) => folders.has(folder))),
  );
  const above = new Set([...parents].flatMap((folder) => (folder ? [folder, ...reach.foldersAbove(folder)] : [])));
  return [...above].sort().flatMap((path): InputChange | [] => {
    const version = folders.get(path);
    if (!version || version.author === 'tool' || isWithin(path, call.files.cwd)) return [];
    const isOld = project.isOld(version.stats);
    const comesWithGit = isOld && isTracked(project, path);
    if (comesWithGit && !parents.has(path)) return [];
    return { path, version, isDoubtful: false, origin: isOld && !comesWithGit ? 'found' : 'written' };
  });
}

/** The paths of the project that the real tool has written, whether or not they were recorded. */
function outputsOf(reach: ProjectReach): string[] {
  const recorded = [...reach.call.files.recorded].flatMap(([path, exists]) =>
    exists && reach.holds(path) ? path : [],
  );
  return [...new Set([...recorded, ...reach.written.keys()])];
}

/** Undefined for a call that has nothing to do with the project's files, and so is stored as in format 4. */
export function projectChecks(
  reach: ProjectReach,
  values: Values,
  tracked: [string, string][],
  hasInputs: boolean,
): ProjectChecks | undefined {
  const { project, call } = reach;
  const isThere = (root: string): boolean => call.files.look.at(root) !== undefined || project.isIgnored(root, true);
  const reads = hasInputs || tracked.length > 0 || call.inputs || call.newRoots.length > 0 || call.roots.some(isThere);
  if (!reads && outputsOf(reach).length === 0) return undefined;
  const leftovers = [...leftoversOf(reach)].map(([path, what]): [string, string] => [
    nameOfLeftover(project.nameOf(path), values),
    what,
  ]);
  return { tracked: new FileList(tracked), leftovers: new FileList(leftovers) };
}

/** With `{{*}}` for each secret, and for each value that this run has made up. */
export function nameOfLeftover(name: string, values: Values): string {
  return values.placeholders.hide(withLabels(name, values, knownValues(values), 4), values.ledger).replace(TOKEN, ANY);
}

/** The outputs that git tracks though .gitignore fits them, which replay must not take for leftovers. */
export function trackedOutputs(reach: ProjectReach): [string, string][] {
  const { project } = reach;
  const outputs = outputsOf(reach).filter(
    (path) => project.isIgnored(path) && isTracked(project, path) && !reach.folders.has(path),
  );
  return outputs.map((path) => [project.nameOf(path), 'varies']);
}

/** What a later run may find within the call's reach, though neither its inputs nor its recorded files have it. */
function leftoversOf(reach: ProjectReach): Map<string, string> {
  const { project, call, folders, written, tooLarge } = reach;
  // The files of such a folder are not listed, so none may count as new where there are fewer.
  const leftovers = new Map(tooLarge.map((folder) => [folder, 'varies']));
  for (const [path, version] of written) {
    if (version.stats.isDirectory() || call.files.recorded.has(path) || !reach.isWanted(path)) continue;
    const isInput = inputsFound.get(project)?.has(path) && (isTracked(project, path) || !reach.mayBeLeftOver(path));
    leftovers.set(path, isInput ? project.digestOf(path, version) : 'varies');
  }
  for (const path of outputsOf(reach)) {
    const made = reach
      .foldersAbove(path)
      .findLast((folder) => !folders.has(folder) && !isWithin(folder, call.files.cwd));
    if (made && call.files.places.some((place) => isWithin(made, place.path) || isWithin(place.path, made)))
      leftovers.set(made, 'folder');
  }
  return leftovers;
}
