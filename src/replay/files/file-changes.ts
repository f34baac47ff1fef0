import type { Stats } from 'node:fs';
import { printable, showText } from '../../base/model/display.js';
import { explain, failure, warn } from '../../base/model/errors.js';
import { linkStaysInside, safeSegments } from '../../base/model/relative-path.js';
import type { FileChange } from '../../base/model/response.js';
import { fs, WINDOWS } from '../../base/platform/builtins.js';
import {
  isInside,
  linkStatOf,
  openToRead,
  realPathOf,
  removeTree,
  statOf,
  withDescriptor,
  writeAll,
} from '../../base/platform/files.js';
import { dirname, isAbsolute, join, resolve } from '../../base/platform/path.js';
import type { FileGuard } from './file-guard.js';

const FORBIDDEN_ON_WINDOWS = /[<>:"|?*\p{Cc}]|[^.][. ]$|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/iu;

type PlaceTest = (path: string) => boolean;

/** Returns the changes that it has made. */
export function applyFileChanges(recorded: FileChange[], guard: FileGuard): FileChange[] {
  const { cwd, folders } = guard;
  const home = realPathOf(cwd);
  const mayChange: PlaceTest = (path) => isInside(home, path) || guard.allows(path);
  const rootOf = ({ folder }: FileChange): string => (folder === undefined ? home : realPathOf(folder));
  const isLeftOut = guard.leftOut();
  const changes = (WINDOWS ? possibleOnWindows(recorded) : recorded).filter(
    (change) => !isLeftOut?.(join(rootOf(change), change.path)),
  );
  const explaining = <Result>(change: FileChange, task: () => Result): Result => {
    try {
      return task();
    } catch (error) {
      throw explain(
        error,
        `cannot apply the recorded change to ${showText(change.path)} in ${printable(change.folder ?? cwd)}`,
      );
    }
  };
  // Before the first change, so that a refusal leaves every file as it was.
  const isInTemporary = folders.isTemporary(home);
  const lasting = changes.filter(({ folder }) => folder !== undefined || !isInTemporary);
  const targets = lasting.map(
    (change) => [explaining(change, () => locate(rootOf(change), change, mayChange)), change] as const,
  );
  guard.protect(
    targets.filter(([path]) => !folders.isTemporary(path)),
    changes,
  );

  // The real path of each parent that is known to exist. Most changes share a few.
  const parents = new Map<string, string>();
  const folderModes = new Map<string, number>();
  for (const change of changes) {
    const path = explaining(change, () => apply(rootOf(change), change, mayChange, parents));
    if (change.type === 'folder' && change.mode !== undefined) folderModes.set(path, change.mode);
  }
  // Last, and inner folders first, since a folder may forbid writing in it. Windows has no such permissions.
  for (const [path, mode] of WINDOWS ? [] : [...folderModes].reverse()) {
    if (realPathOf(path) === path && linkStatOf(path)?.isDirectory())
      withDescriptor(openToRead(path), (descriptor) => fs.fchmodSync(descriptor, mode));
  }
  return changes;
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

function apply(root: string, change: FileChange, mayChange: PlaceTest, parents: Map<string, string>): string {
  const parent = `${root}\0${safeSegments(change.path)?.slice(0, -1).join('/')}`;
  const path = locate(root, change, mayChange, parents.get(parent));
  if (change.type !== 'deleted' && !parents.has(parent)) {
    // Fails on a link that leads nowhere, so nothing is made at its far end.
    if (!statOf(dirname(path))) fs.mkdirSync(dirname(path), { recursive: true });
    parents.set(parent, dirname(path));
  }
  const existing = linkStatOf(path);
  // Always a new file: writing into the old one would follow a symlink, or a hard link, out of the folder.
  if (existing && (change.type !== 'folder' || !existing.isDirectory())) removeTree(path);
  if (change.type === 'link' || (existing && !existing.isFile())) parents.clear();
  if (change.type === 'folder') {
    fs.mkdirSync(path, { recursive: true });
    parents.set(`${root}\0${change.path}`, path);
  }
  if (change.type === 'link') {
    if (!mayLinkTo(change.target, path, mayChange)) throw escapes(root, change);
    fs.symlinkSync(change.target, path);
  }
  if (change.type === 'file') writeNewFile(path, change, existing);
  return path;
}

function mayLinkTo(target: string, path: string, mayChange: PlaceTest): boolean {
  // With `..` after a name, where it leads could change with a later link.
  const isPlain = isAbsolute(target)
    ? !target.split(/[\\/]/).includes('..')
    : linkStaysInside(path.replaceAll('\\', '/'), target);
  return isPlain && mayChange(realPathOf(resolve(dirname(path), target)));
}

function writeNewFile(path: string, change: FileChange & { type: 'file' }, replaced: Stats | undefined): void {
  const mode = change.mode ?? (replaced?.isFile() ? keptMode(replaced.mode, change.executable) : undefined);
  withDescriptor(fs.openSync(path, 'wx', mode ?? (change.executable ? 0o777 : 0o666)), (descriptor) => {
    change.write((chunk) => writeAll(descriptor, chunk));
    if (mode !== undefined) fs.fchmodSync(descriptor, mode);
  });
}

/** A file that is written again keeps its permissions. If it is executable, those who may read it may run it. */
function keptMode(mode: number, executable: boolean): number {
  return (mode & 0o666) | (executable ? (mode & 0o444) >> 2 : 0);
}

/** The path under its real parents. */
function locate(root: string, change: FileChange, mayChange: PlaceTest, realParent?: string): string {
  const segments = safeSegments(change.path);
  const name = segments?.pop();
  if (!segments || name === undefined || (change.folder !== undefined && !isAbsolute(change.folder)))
    throw escapes(root, change);
  const folder = realParent ?? realPathOf(join(root, ...segments));
  if (join(folder, name) === root || !mayChange(join(folder, name))) throw escapes(root, change);
  return join(folder, name);
}

function escapes(root: string, change: FileChange): Error {
  const where =
    change.folder === undefined ? `the call's cwd, ${printable(root)}` : "the call's cwd and the places that it names";
  return failure('DIRECTORY', `refused the recorded change to ${showText(change.path)}: it leads outside ${where}`);
}
