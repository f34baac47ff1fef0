// The places that a call names. `files: 'auto'` looks for changes there, and replay writes nowhere else outside the cwd.

import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { type Invocation, variable } from '../model/invocation.js';
import { builtin } from '../platform/builtins.js';
import { isInside, realPathOf, statOf, tolerate } from '../platform/files.js';
import { pathsIn } from './values/find-paths.js';
import type { KnownFolders } from './values/known-folders.js';

export interface NamedPlace {
  /** Real, but for its last name. */
  path: string;
  /** The names beside it that it leads to: `out` to `out.map`, and `frame%d.png` to `frame1.png`. */
  siblings: RegExp;
  /** The temporary folder that holds it, if any. */
  temporaryFolder: string | undefined;
}

const LONGEST_PATH = 1024;

export function namedPlaces(call: Invocation, variableNames: readonly string[], folders: KnownFolders): NamedPlace[] {
  const words = [...call.args, ...variableNames.flatMap((name) => variable(call.env, name) ?? [])];
  const written = words.flatMap((word) => [...pathsOf(word), ...pathsIn(word, folders)]);
  const absolute = written
    .filter((path) => path && path.length < LONGEST_PATH && !/[\0\n]/.test(path))
    .map((path) => resolve(call.cwd, path));
  // Naming / or the home folder is no licence for all that is in it.
  const broad = folders.all.filter(({ label }) => label === '$TMP' || label === '$HOME').map(({ real }) => real);
  const isBroad = (path: string): boolean =>
    !folders.isTemporary(path) &&
    (broad.some((folder) => isInside(path, folder)) ||
      folders.packages.some(
        (project) => path !== project && isInside(path, project) && !folders.packages.includes(path),
      ));
  return [...new Set(absolute)].flatMap((given) => {
    const path = join(realPathOf(dirname(given)), basename(given));
    if (/^\/(?:dev|proc|sys)(?:\/|$)/.test(given) && !folders.isTemporary(path)) return [];
    if (isBroad(realPathOf(path))) return [];
    let parent = dirname(path);
    while (!statOf(parent) && parent !== dirname(parent)) parent = dirname(parent);
    const pattern = basename(path)
      .replace(/[^\w%*]/g, '\\$&')
      .replace(/%\d*[a-z]|\*/g, '.*');
    return {
      path,
      siblings: new RegExp(`^${pattern}`),
      temporaryFolder: folders.isTemporary(parent) ? parent : undefined,
    };
  });
}

export function isAtPlace(places: readonly NamedPlace[], candidate: string): boolean {
  return places.some(({ path, siblings, temporaryFolder }) => {
    const isBeside =
      isInside(dirname(path), candidate) && siblings.test(relative(dirname(path), candidate).split(sep)[0] ?? '');
    const isInTemporary = temporaryFolder !== undefined && isInside(temporaryFolder, candidate);
    return (isBeside && candidate !== dirname(path)) || isInTemporary || isInside(realPathOf(path), candidate);
  });
}

/** What an argument may name: `out`, `--to=out`, `-oout`, `type=local,dest=out` or a file URL. */
function pathsOf(word: string): string[] {
  if (word.startsWith('file:'))
    return [tolerate(['ERR_INVALID_', 'URIError'], () => builtin('url').fileURLToPath(word)) ?? ''];
  const values = word.includes('=') ? [word.slice(word.indexOf('=') + 1), ...(word.match(/(?<==)[^,=]+/g) ?? [])] : [];
  if (!word.startsWith('-')) return [word, ...values];
  return /^-[A-Za-z][^=]*[./\\]/.test(word) ? [word.slice(2)] : values;
}
