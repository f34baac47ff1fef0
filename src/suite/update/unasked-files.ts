import { basename, relative, sep } from '../../base/platform/path.js';
import { TreeLook } from '../../record/files/tree-look.js';
import type { ObservedCall } from '../strict/observed-calls.js';

/** It looks after each real call, and only for a hint. */
const MOST_LOOKED_AT = 3000;
const NEVER_ENTERED = new Set(['node_modules', '__recordings__', '.git']);

/** The files under a call's cwd that were written since it started, and that its recording lacks. */
export function unaskedFiles({ call: { cwd }, recording }: ObservedCall, since: number): string[] {
  const recorded = new Set(recording?.files.map(({ path }) => path));
  const found: string[] = [];
  const look = new TreeLook();
  let count = 0;
  look.walk(cwd, (path, { stats }) => {
    if (stats.isFile() && stats.mtimeMs >= since) found.push(relative(cwd, path).split(sep).join('/'));
    const enters = ++count < MOST_LOOKED_AT && stats.isDirectory() && !NEVER_ENTERED.has(basename(path));
    return enters ? look.namesIn(path) : undefined;
  });
  return found.filter((name) => !recorded.has(name));
}
