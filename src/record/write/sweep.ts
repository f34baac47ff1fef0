import { safeSegments } from '../../base/model/relative-path.js';
import { realpath } from '../../base/platform/builtins.js';
import { isInside, linkStatOf, removeFile, removeIfEmpty, unlessAbsent } from '../../base/platform/files.js';
import { basename, dirname, join } from '../../base/platform/path.js';

/**
 * Deletes these files of `root` unless they are in use, and the folders that this leaves empty. Files go only by name,
 * so whatever a person has put beside them stays. `inUse` is in lower case, as the file system may not tell cases apart.
 */
export function sweep(root: string, files: readonly string[], inUse: ReadonlySet<string>): void {
  const top = files.length > 0 ? unlessAbsent(() => realpath(root)) : undefined;
  if (top === undefined) return;
  for (const file of files.filter((each) => !inUse.has(each.toLowerCase()) && safeSegments(each)?.length)) {
    const parent = dirname(join(top, file));
    let folder = unlessAbsent(() => realpath(parent));
    // A folder on the way may be a symlink that leads out.
    if (folder === undefined || !isInside(top, folder)) continue;
    const path = join(folder, basename(file));
    if (!linkStatOf(path)?.isDirectory()) removeFile(path);
    while (folder !== top && removeIfEmpty(folder)) folder = dirname(folder);
  }
}
