// Where work goes that we are about to overwrite. The temporary folder is only the last resort, since it gets emptied.

import { STATE_AT_START } from '../../base/model/this-run.js';
import { builtin, fs, fsConstants, WINDOWS } from '../../base/platform/builtins.js';
import { TEMPORARY_AT_START } from '../../base/platform/file-clock.js';
import {
  createFile,
  forEachChunk,
  linkStatOf,
  tolerate,
  UNREACHABLE,
  withDescriptor,
  writeAll,
} from '../../base/platform/files.js';
import { dirname, isAbsolute, join, parse } from '../../base/platform/path.js';
import { KnownFolders } from '../values/known-folders.js';

const PREFIX = 'cli-replay-kept-';

/** Into a private folder, under their whole paths. Returns the copy of a single file, or else that folder. */
export function keepCopies(paths: readonly string[]): string {
  const copiesIn = (folder: string): string[] => paths.map((path) => join(folder, path.slice(parse(path).root.length)));
  const parent =
    tolerate([...UNREACHABLE, 'EROFS', 'EEXIST'], lastingFolder) ??
    (WINDOWS ? TEMPORARY_AT_START : KnownFolders.systemTemporary);
  // The same files are kept once. The name is printed, so it also depends on something that a reader cannot know.
  const { ino, birthtimeMs } = fs.statSync(parent);
  const nameFor = (files: readonly string[]): string => PREFIX + hashOf(`${ino} ${birthtimeMs} ${paths}`, files);
  const name = nameFor(paths);
  let folder = join(parent, name);
  if (tolerate([...UNREACHABLE, 'EISDIR'], () => nameFor(copiesIn(folder))) !== name) {
    const draft = fs.mkdtempSync(join(parent, PREFIX));
    createFile(join(draft, '.gitignore'), '*\n');
    for (const [at, target] of copiesIn(draft).entries()) copy(paths[at] as string, target);
    // The user may have changed what has that name, and then it stays.
    if (!tolerate(['ENOTEMPTY', 'EEXIST', 'EPERM'], () => fs.renameSync(draft, folder) ?? true)) folder = draft;
  }
  return paths.length === 1 ? (copiesIn(folder)[0] as string) : folder;
}

function lastingFolder(): string | undefined {
  if (!STATE_AT_START || !isAbsolute(STATE_AT_START)) return undefined;
  const folder = join(STATE_AT_START, 'cli-replay');
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  fs.accessSync(folder, fsConstants.W_OK);
  return folder;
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
