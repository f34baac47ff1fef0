import { basename, dirname, join } from 'node:path';
import type { NamedPlace } from '../matching/named-places.js';
import { generatedParts } from '../matching/values/generated-names.js';
import type { KnownFolders } from '../matching/values/known-folders.js';
import { showText } from '../model/display.js';
import { failure } from '../model/errors.js';
import { isInside, realPathOf, statOf } from '../platform/files.js';

/** Where a snapshot looks. */
export interface Watch {
  /** Real. What is found outside the cwd is stored relative to this. */
  folder: string;
  /** Inside `folder`, or '' for all of it. */
  path: string;
  /** Takes in the names beside it that fit. */
  siblings?: RegExp;
  /** Leaves out the folders in it that were there before the call. */
  shallow?: boolean;
}

export function listedWatches(cwd: string, paths: readonly string[]): Watch[] {
  return paths.toSorted().map((path) => {
    const parent = path === '' ? cwd : realPathOf(dirname(join(cwd, path)));
    if (!isInside(cwd, parent)) throw unrecordable(path, "a symlink takes it outside the call's cwd");
    return { folder: cwd, path };
  });
}

/** For `files: 'auto'`. */
export function automaticWatches(cwd: string, places: readonly NamedPlace[], folders: KnownFolders): Watch[] {
  const watches: Watch[] = folders.isTemporary(cwd) ? [{ folder: cwd, path: '' }] : [];
  for (const { path, siblings, temporaryFolder } of places) {
    // A folder with a chosen name may be one that other tests write to.
    if (temporaryFolder && hasGeneratedName(temporaryFolder, folders))
      watches.push({ folder: temporaryFolder, path: '' });
    const real = realPathOf(path);
    const isOwn =
      folders.isTemporary(real) ||
      [cwd, ...folders.packages].some((home) => home !== real && isInside(home, real) && home !== dirname(home));
    const shallow = !folders.isTemporary(real) && (!isOwn || statOf(join(real, 'package.json')) !== undefined);
    watches.push({
      folder: dirname(path),
      path: basename(path),
      siblings: statOf(real)?.isDirectory() ? undefined : siblings,
      shallow,
    });
    if (real !== path) watches.push({ folder: dirname(real), path: basename(real), shallow });
  }
  return watches;
}

function hasGeneratedName(folder: string, folders: KnownFolders): boolean {
  if (!folders.isTemporary(folder)) return false;
  return generatedParts(basename(folder), folder).length > 0 || hasGeneratedName(dirname(folder), folders);
}

export function unrecordable(path: string, reason: string): Error {
  return failure('UNSUPPORTED', `cannot record ${showText(path)}: ${reason}. Leave it out of the option "files".`);
}
