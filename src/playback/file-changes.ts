import { dirname, isAbsolute, join, resolve } from 'node:path';
import { printable, showText } from '../model/display.js';
import { explain, failure, warn } from '../model/errors.js';
import { linkStaysInside, safeSegments } from '../model/relative-path.js';
import type { FileChange, PlaceTest } from '../model/response.js';
import { fs } from '../platform/builtins.js';
import {
  isInside,
  linkStatOf,
  openToRead,
  realPathOf,
  removeTree,
  statOf,
  withDescriptor,
  writeAll,
} from '../platform/files.js';

const FORBIDDEN_ON_WINDOWS = /[<>:"|?*\p{Cc}]|[^.][. ]$|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/iu;

/** `allows` is asked about every real path outside the cwd. */
export function applyFileChanges(cwd: string, changes: readonly FileChange[], allows: PlaceTest = () => false): void {
  const home = realPathOf(cwd);
  const mayChange: PlaceTest = (path) => isInside(home, path) || allows(path);
  const folderModes = new Map<string, number>();
  for (const change of process.platform === 'win32' ? possibleOnWindows(changes) : changes) {
    try {
      const path = apply(change.folder === undefined ? home : realPathOf(change.folder), change, mayChange);
      if (path && change.type === 'folder' && change.mode !== undefined) folderModes.set(path, change.mode);
    } catch (error) {
      throw explain(
        error,
        `cannot apply the recorded change to ${showText(change.path)} in ${printable(change.folder ?? cwd)}`,
      );
    }
  }
  // Last, and inner folders first, since a folder may forbid writing in it. Windows has no such permissions.
  for (const [path, mode] of process.platform === 'win32' ? [] : [...folderModes].reverse()) {
    if (realPathOf(path) === path && linkStatOf(path)?.isDirectory())
      withDescriptor(openToRead(path), (descriptor) => fs.fchmodSync(descriptor, mode));
  }
}

/** Leaves out what Windows cannot have, which would otherwise go to a device, a hidden stream or another file. */
function possibleOnWindows(changes: readonly FileChange[]): FileChange[] {
  const written = new Map<string, string>();
  return changes.filter(({ folder = '', path, type }) => {
    const id = `${folder}/${path}`.toLowerCase();
    const twin = type === 'file' && (written.get(id) ?? path) !== path;
    if (type === 'file' && !twin) written.set(id, path);
    const isPossible = !twin && !path.split('/').some((name) => FORBIDDEN_ON_WINDOWS.test(name));
    if (!isPossible)
      warn(
        `the recorded change to ${showText(path)} was left out: ${twin ? 'Windows cannot tell its name from another' : 'Windows forbids that name'}.`,
      );
    return isPossible;
  });
}

function apply(root: string, change: FileChange, mayChange: PlaceTest): string | undefined {
  const path = locate(root, change, mayChange);
  if (path === undefined) return undefined;
  const existing = linkStatOf(path);
  // Always a new file: writing into the old one would follow a symlink, or a hard link, out of the folder.
  if (change.type !== 'folder' || !existing?.isDirectory()) removeTree(path);
  if (change.type === 'folder') fs.mkdirSync(path, { recursive: true });
  if (change.type === 'link') {
    const { target } = change;
    // With `..` after a name, where it leads could change with a later link.
    const isPlain = isAbsolute(target)
      ? !target.split(/[\\/]/).includes('..')
      : linkStaysInside(path.replaceAll('\\', '/'), target);
    if (!isPlain || !mayChange(realPathOf(resolve(dirname(path), target)))) throw escapes(root, change);
    fs.symlinkSync(change.target, path);
  }
  if (change.type === 'file') {
    const mode = change.mode ?? (existing?.isFile() ? keptMode(existing.mode, change.executable) : undefined);
    withDescriptor(fs.openSync(path, 'wx', mode ?? (change.executable ? 0o777 : 0o666)), (descriptor) => {
      change.write((chunk) => writeAll(descriptor, chunk));
      if (mode !== undefined) fs.fchmodSync(descriptor, mode);
    });
  }
  return path;
}

/** A file that is written again keeps its permissions. If it is executable, those who may read it may run it. */
function keptMode(mode: number, executable: boolean): number {
  return (mode & 0o666) | (executable ? (mode & 0o444) >> 2 : 0);
}

/** The path under real parents, made as needed. Undefined for a deletion that has nothing to delete. */
function locate(root: string, change: FileChange, mayChange: PlaceTest): string | undefined {
  const segments = safeSegments(change.path);
  const name = segments?.pop();
  if (!segments || name === undefined || (change.folder !== undefined && !isAbsolute(change.folder)))
    throw escapes(root, change);
  const folder = realPathOf(join(root, ...segments));
  if (join(folder, name) === root || !mayChange(join(folder, name))) throw escapes(root, change);
  if (!statOf(folder)) {
    if (change.type === 'deleted') return undefined;
    // Fails on a link that leads nowhere, so nothing is made at its far end.
    fs.mkdirSync(folder, { recursive: true });
  }
  return join(folder, name);
}

function escapes(root: string, change: FileChange): Error {
  const where =
    change.folder === undefined
      ? `the call's cwd, ${printable(root)}`
      : "the call's cwd and the places that its arguments name";
  return failure('DIRECTORY', `refused the recorded change to ${showText(change.path)}: it leads outside ${where}`);
}
