import { dirname, join, relative, resolve } from 'node:path';
import { printable, showText } from '../model/display.js';
import { explain, failure } from '../model/errors.js';
import { linkStaysInside, safeSegments } from '../model/relative-path.js';
import type { FileChange } from '../model/response.js';
import { fs, realpath } from '../platform/builtins.js';
import { attempt, isInside, linkStatOf, removeTree, withDescriptor, writeAll } from '../platform/files.js';

export function applyFileChanges(cwd: string, changes: readonly FileChange[]): void {
  for (const change of changes) {
    try {
      apply(realpath(cwd), change);
    } catch (error) {
      throw explain(error, `cannot apply the recorded change to ${showText(change.path)} in ${printable(cwd)}`);
    }
  }
}

function apply(root: string, change: FileChange): void {
  const path = locate(root, change);
  if (path === undefined) return;
  const existing = linkStatOf(path);
  if (change.type === 'folder' && existing?.isDirectory()) return;
  // Always a new file: writing into the old one would follow a symlink, or a hard link, out of the folder.
  removeTree(path);
  if (change.type === 'folder') fs.mkdirSync(path);
  if (change.type === 'link') {
    const realName = relative(root, path).replaceAll('\\', '/');
    if (!linkStaysInside(realName, change.target) || leadsOut(root, resolve(dirname(path), change.target))) {
      throw escapes(root, change);
    }
    fs.symlinkSync(change.target, path);
  }
  if (change.type === 'file') {
    withDescriptor(fs.openSync(path, 'wx', change.executable ? 0o777 : 0o666), (descriptor) => {
      change.write((chunk) => writeAll(descriptor, chunk));
      if (!existing?.isFile()) return;
      const access = existing.mode & 0o666;
      fs.fchmodSync(descriptor, change.executable ? access | ((access & 0o444) >> 2) : access);
    });
  }
}

/** The path under real parents, made as needed. Undefined for a deletion that has nothing to delete. */
function locate(root: string, change: FileChange): string | undefined {
  const segments = safeSegments(change.path);
  const name = segments?.pop();
  if (!segments || name === undefined) throw escapes(root, change);
  let folder = root;
  for (const segment of segments) {
    const next = join(folder, segment);
    if (!linkStatOf(next)) {
      if (change.type === 'deleted') return undefined;
      fs.mkdirSync(next);
    }
    folder = realpath(next);
    if (!isInside(root, folder)) throw escapes(root, change);
  }
  return join(folder, name);
}

function leadsOut(root: string, path: string): boolean {
  const real = attempt(() => realpath(path));
  return real === undefined ? leadsOut(root, dirname(path)) : !isInside(root, real);
}

function escapes(root: string, change: FileChange): Error {
  return failure(
    'DIRECTORY',
    `refused the recorded change to ${showText(change.path)}: it leads outside the call's cwd, ${printable(root)}`,
  );
}
