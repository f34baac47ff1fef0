import { firstOf, printable } from '../../base/model/display.js';
import { shortPath } from '../../base/model/short-path.js';
import { fs } from '../../base/platform/builtins.js';
import { linkStatOf, readFile, removeFile, removeIfEmpty, tolerate } from '../../base/platform/files.js';
import { dirname, join } from '../../base/platform/path.js';
import { keepCopies } from '../../replay/files/kept-copies.js';
import { changeTimeOf, NOT_FOLLOWED, SYSTEM_ERRORS, type WrittenPath } from './project-writes.js';

const PATHS_SHOWN = 3;

export function listProject(folder: string): string[] {
  return (tolerate(SYSTEM_ERRORS, () => fs.readdirSync(folder, { withFileTypes: true })) ?? []).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() && !NOT_FOLLOWED.test(`/${entry.name}`) ? [path, ...listProject(path)] : path;
  });
}

/**
 * Puts back what these paths held, once the run and its teardown have ended. `listing` has the paths that the project had
 * before `update`. What goes is kept in a copy, and a notice is returned if some of it may have been another's work.
 */
export function undoWrites(words: readonly WrittenPath[], listing: ReadonlySet<string>): string | undefined {
  const last = [...new Map(words.map((word) => [word.path, word])).values()];
  const due = last.filter((written) => isDue(written, listing));
  const files = due.filter(({ path }) => linkStatOf(path)?.isDirectory() === false);
  const copy = files.length > 0 ? keepCopies(files.map(({ path }) => path)) : '';
  // What is in a folder comes before the folder.
  for (const { path, before } of due.sort((a, b) => b.path.length - a.path.length))
    tolerate(SYSTEM_ERRORS, () => {
      if (linkStatOf(path)?.isDirectory()) removeIfEmpty(path);
      else removeFile(path);
      if (!before) return;
      fs.mkdirSync(dirname(path), { recursive: true });
      fs.copyFileSync(before.copy, path);
      fs.utimesSync(path, before.mtimeMs / 1000, before.mtimeMs / 1000);
    });
  const doubtful = files.flatMap(({ path, before, changedAt }) =>
    before && changedAt === undefined ? shortPath(path) : [],
  );
  if (doubtful.length === 0) return undefined;
  return `A run in which a call missed wrote ${firstOf(doubtful, PATHS_SHOWN).join(', ')}, and that is undone. A copy is kept in ${printable(copy)}`;
}

function isDue({ path, before, changedAt }: WrittenPath, listing: ReadonlySet<string>): boolean {
  const now = linkStatOf(path);
  if (changedAt !== undefined && changedAt !== changeTimeOf(path) && !now?.isDirectory()) return false;
  // A file of the user's may only have seemed new, since something had moved its folder aside.
  if (!before) return now !== undefined && !listing.has(path);
  return !now?.isFile() || now.size !== linkStatOf(before.copy)?.size || !readFile(path).equals(readFile(before.copy));
}
