import { showText } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { isInside, realPathOf, statOf } from '../../base/platform/files.js';
import { basename, dirname, extname, join } from '../../base/platform/path.js';
import { type NamedPlace, siblingTest } from '../../replay/files/named-places.js';
import { generatedParts, isChosen } from '../../replay/values/generated-names.js';
import { isWithin, type KnownFolders, nameWithin } from '../../replay/values/known-folders.js';
import { isMadeInTemporary } from '../../replay/values/made-folders.js';

/** Where a snapshot looks. */
export interface Watch {
  /** Real. What is found outside the cwd is stored relative to this. */
  folder: string;
  /** Inside `folder`, or '' for all of it. */
  path: string;
  /** Takes in the names beside it that fit. */
  siblings?: ((name: string) => boolean) | undefined;
  /** Leaves out the folders in it that were there before the call. */
  shallow?: boolean;
  /** Once the tool has run, the only folders in it whose changes count, if it gives any. */
  narrowed?(): string[] | undefined;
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
  return folders.holding(() => watchesOf(cwd, places, folders));
}

function watchesOf(cwd: string, places: readonly NamedPlace[], folders: KnownFolders): Watch[] {
  const watches: Watch[] = folders.isScratch(cwd) ? [{ folder: cwd, path: '' }] : [];
  const holders = new Set([watches[0]?.folder]);
  for (const place of places) {
    const { path, real, holder, isFolder } = place;
    if (holder && !holders.has(holder) && isTheTestsOwn(holder, folders)) watches.push({ folder: holder, path: '' });
    holders.add(holder);
    const isOwn = (home: string): boolean => home !== real && isWithin(home, real) && home !== dirname(home);
    const isPackage = (): boolean => isFolder && statOf(join(real, 'package.json')) !== undefined;
    const shallow =
      !folders.isTemporary(real) &&
      (![cwd, ...folders.packages].some(isOwn) || (isPackage() && !folders.isScratch(real)));
    watches.push({
      folder: dirname(path),
      path: basename(path),
      siblings: isFolder ? undefined : lazily(place),
      shallow,
    });
    if (real !== path) watches.push({ folder: dirname(real), path: basename(real), shallow });
  }
  return watches;
}

/**
 * More places for output, which hold no input. A compiler writes into the cwd, wherever its input is. And the folder of
 * the project around a path may be made by one run and left over for the next, so it cannot count for `strict`.
 */
export function outputWatches(
  { cwd, project }: { cwd: string; project: { isOutputFolder(folder: string): boolean } | undefined },
  places: readonly NamedPlace[],
  folders: KnownFolders,
): Watch[] {
  const inputs = places.filter(
    ({ path, isFolder }) => !isFolder && dirname(path) !== cwd && extname(path) && statOf(path),
  );
  const holders = new Set(places.flatMap(({ holder }) => (holder && !folders.isTemporary(holder) ? holder : [])));
  return [
    ...[...holders]
      .filter((holder) => folders.isScratch(holder) || project?.isOutputFolder(holder))
      .map((folder) => ({ folder, path: '', ...(project && { narrowed: () => foldersNamedIn(folder, places) }) })),
    ...(project?.isOutputFolder(cwd) ? [{ folder: cwd, path: '' }] : []),
    ...inputs.map((place) => ({ folder: cwd, path: basename(place.path), siblings: lazily(place), shallow: true })),
  ];
}

/** Undefined if the call names a file right in the holder. Otherwise the folders beside its own may be other tests'. */
function foldersNamedIn(holder: string, places: readonly NamedPlace[]): string[] | undefined {
  const named = places.flatMap(({ path, holder: its }) =>
    its === holder ? join(holder, nameWithin(holder, path)?.split('/')[0] ?? '') : [],
  );
  return named.every((path) => statOf(path)?.isDirectory()) ? named : undefined;
}

function lazily(place: NamedPlace): (name: string) => boolean {
  let test: ((name: string) => boolean) | undefined;
  return (name) => {
    test ??= siblingTest(place);
    return test(name);
  };
}

/** A temporary folder with a chosen name may be one that other tests write to. */
function isTheTestsOwn(folder: string, folders: KnownFolders): boolean {
  if (!folders.isTemporary(folder)) return false;
  const name = basename(folder);
  if (
    generatedParts(name, folder).length > 0 ||
    ((!/^[a-z]+$/.test(name) || !isChosen(name)) && isMadeInTemporary(folder, folders))
  )
    return true;
  return isTheTestsOwn(dirname(folder), folders);
}

export function unrecordable(path: string, reason: string): Error {
  return failure('UNSUPPORTED', `cannot record ${showText(path)}: ${reason}. Leave it out of the option "files".`);
}
