// An ignored file that the run writes after a call has found it was left by an earlier run, and is no input.

import { join } from '../../base/platform/path.js';
import { TreeLook } from '../../record/files/tree-look.js';
import { isWithin } from '../../replay/values/known-folders.js';
import type { CallChecks } from '../index-file/call-checks.js';
import { foundInputs } from '../strict/found-inputs.js';
import type { ObservedCall } from '../strict/observed-calls.js';
import { nameOfLeftover } from '../strict/project-recorder.js';

type Checks = Pick<CallChecks, 'inputs' | 'project'>;

/** Call when the test file has ended. Returns whether the checks of any recorded call have changed. */
export function leaveOutLeftovers(calls: readonly ObservedCall[]): boolean {
  const look = new TreeLook();
  const changed = calls.filter(
    (today) => today.checks && leaveOutOf(today.checks, today.recording?.identity.cwd, today, look),
  );
  return changed.length > 0;
}

/** `cwd` is the stored one, and `look` is from after the run. */
export function leaveOutOf(checks: Checks, cwd: string | undefined, today: ObservedCall, look: TreeLook): boolean {
  const { project: reach } = today.reach;
  if (!reach || !checks.project) return false;
  const { project, call } = reach;
  const wasWritten = (path: string): boolean => {
    const { stats } = look.at(path) ?? {};
    if (!stats || project.wasWritten(stats)) return stats !== undefined;
    return stats.isDirectory() && look.namesIn(path).some((name) => wasWritten(join(path, name)));
  };
  const wasThere = new Set(today.changes?.map(({ path }) => path));
  const leftovers = foundInputs(checks.inputs, cwd, project).filter(
    ({ path, stored }) =>
      stored.digest !== 'folder' &&
      reach.mayBeLeftOver(path) &&
      (look.at(path) ? wasWritten(path) : wasThere.has(path)),
  );
  for (const { name } of leftovers) checks.inputs.delete(name);
  // The next run may leave other names there. Of a single file, the call's own inputs or outputs may say as much.
  const known = new Set([...checks.inputs.keys()].map((name) => project.pathOf(name, cwd)));
  const changed = [...call.files.recorded.keys(), ...reach.written.keys()];
  const names = call.roots.flatMap((root) => {
    const isFile = look.at(root)?.stats.isDirectory() === false || call.files.look.at(root)?.stats.isFile() === true;
    const isChanged = changed.some((path) => isWithin(root, path));
    const isOutput = isFile ? !isChanged && !known.has(root) && wasWritten(root) : isChanged || wasWritten(root);
    // With a slash, so that it stands beside the line which says who makes the folder.
    return isOutput && reach.mayBeLeftOver(root, !isFile) ? project.nameOf(root) + (isFile ? '' : '/') : [];
  });
  checks.project.leftovers.add(names.map((name) => [nameOfLeftover(name, today.values), 'varies']));
  return leftovers.length + names.length > 0;
}
