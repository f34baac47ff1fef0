// Where work goes that we are about to overwrite. The temporary folder is only the last resort, since it gets emptied.

import { groupBy } from '../../base/model/group-by.js';
import { STATE_AT_START } from '../../base/model/this-run.js';
import { builtin, fs, fsConstants, WINDOWS } from '../../base/platform/builtins.js';
import { TEMPORARY_AT_START } from '../../base/platform/file-clock.js';
import {
  createFile,
  forEachChunk,
  linkStatOf,
  namesIn,
  tolerate,
  UNREACHABLE,
  withDescriptor,
  writeAll,
} from '../../base/platform/files.js';
import { dirname, isAbsolute, join, parse } from '../../base/platform/path.js';
import { KnownFolders } from '../values/known-folders.js';

const PREFIX = 'cli-replay-kept-';
/** A draft has a shorter name, and may be about to move. */
const FINISHED = /^cli-replay-kept-[\da-f]{12}$/;

/** Into a private folder, under their whole paths. Returns the copy of a single file, or else that folder. */
export function keepCopies(paths: readonly string[]): string {
  const parent = lastingFolder() ?? (WINDOWS ? TEMPORARY_AT_START : KnownFolders.systemTemporary);
  // The same files are kept once. The name is printed, so it also depends on something that a reader cannot know.
  const { ino, birthtimeMs } = fs.statSync(parent);
  const nameFor = (files: readonly string[]): string => PREFIX + hashOf(`${ino} ${birthtimeMs} ${paths}`, files);
  const name = nameFor(paths);
  let folder = join(parent, name);
  const copies = paths.map((path) => copyIn(folder, path));
  if (tolerate([...UNREACHABLE, 'EISDIR'], () => nameFor(copies)) !== name) {
    const draft = fs.mkdtempSync(join(parent, PREFIX));
    createFile(join(draft, '.gitignore'), '*\n');
    for (const path of paths) copy(path, copyIn(draft, path));
    // The user may have changed what has that name, and then it stays.
    if (!tolerate(['ENOTEMPTY', 'EEXIST', 'EPERM'], () => fs.renameSync(draft, folder) ?? true)) folder = draft;
  }
  return placeOf(paths, folder);
}

/** For files that need not lie together: one that has an equal copy gets no other. Returns where the copies are. */
export function keepEachOnce(paths: readonly string[]): string[] {
  const parent = lastingFolder() ?? '';
  const folders = (parent ? namesIn(parent) : [])
    .filter((name) => FINISHED.test(name))
    .map((name) => join(parent, name));
  const isEqual = (path: string, other: string): boolean | undefined =>
    tolerate(
      [...UNREACHABLE, 'EISDIR'],
      () => linkStatOf(other)?.size === linkStatOf(path)?.size && hashOf('', [other]) === hashOf('', [path]),
    );
  const byFolder = groupBy(paths, (path) => folders.find((folder) => isEqual(path, copyIn(folder, path))) ?? '');
  return [...byFolder].map(([folder, files]) => (folder ? placeOf(files, folder) : keepCopies(files)));
}

function placeOf(paths: readonly string[], folder: string): string {
  return paths.length === 1 ? copyIn(folder, paths[0] as string) : folder;
}

function copyIn(folder: string, path: string): string {
  return join(folder, path.slice(parse(path).root.length));
}

function lastingFolder(): string | undefined {
  if (!STATE_AT_START || !isAbsolute(STATE_AT_START)) return undefined;
  const folder = join(STATE_AT_START, 'cli-replay');
  return tolerate([...UNREACHABLE, 'EROFS', 'EEXIST'], () => {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    fs.accessSync(folder, fsConstants.W_OK);
    return folder;
  });
}

function hashOf(salt: string, files: readonly string[]): string {
  const hash = builtin('crypto').createHash('sha256').update(salt);
  for (const file of files) {
    const stats = linkStatOf(file);
    hash.update(`\0${stats?.size}\0`);
    if (stats?.isSymbolicLink()) hash.update(fs.readlinkSync(file));
    else forEachChunk(file, (chunk) => hash.update(chunk));
  }
  return hash.digest('hex').slice(0, 12);
}

function copy(path: string, target: string): void {
  const stats = fs.lstatSync(path);
  fs.mkdirSync(dirname(target), { recursive: true });
  if (stats.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(path), target);
  else
    withDescriptor(fs.openSync(target, 'wx', stats.mode & 0o777), (descriptor) =>
      forEachChunk(path, (chunk) => writeAll(descriptor, chunk)),
    );
}
