import { showValue } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { builtin, workingDirectory } from '../../base/platform/builtins.js';
import { statOf, tolerate } from '../../base/platform/files.js';
import { dirname, isAbsolute, join, resolve } from '../../base/platform/path.js';

export const INDEX_NAME = 'response-directory.json';
export const STATE_NAME = 'config.json';
/** Inside the response folder: recordings that are finished or under way, and not yet in the index. */
export const PENDING = '.pending';

/** A path or file URL from the user, made absolute now so that a later chdir cannot change it. */
export function absolutePath(source: unknown, what: string): string {
  const isUrl = typeof source === 'string' ? source.startsWith('file:') : typeof (source as URL)?.href === 'string';
  const path = isUrl
    ? tolerate(['ERR_INVALID_', 'URIError'], () => builtin('url').fileURLToPath(String(source)))
    : source;
  if (typeof path !== 'string' || path === '' || path.includes('\0')) {
    throw failure('USAGE', `${what} must be a path or a file URL, got ${showValue(isUrl ? String(source) : source)}.`);
  }
  return resolve(workingDirectory(), expandHome(path));
}

/** The JSON file that a source stands for, whether or not it exists yet. */
export function sourceFile(path: string): string {
  const stats = statOf(path);
  if (stats ? !stats.isDirectory() : /\.jsonc?$/i.test(path)) return path;
  const [index, state] = [join(path, INDEX_NAME), join(path, STATE_NAME)];
  return !statOf(index) && statOf(state) ? state : index;
}

/**
 * Where a path written in `file` may point, best first.
 * The Python package reads it from the working directory, so real files hold paths from their repository's root.
 */
export function candidatePaths(written: string, file: string, cwd: string): [string, ...string[]] {
  const path = expandHome(written.replaceAll('\\', '/'));
  const candidates: [string, ...string[]] = [resolve(dirname(file), path)];
  if (isAbsolute(path)) return candidates;
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    candidates.push(resolve(dirname(folder), path));
  }
  candidates.push(resolve(cwd, path));
  return candidates;
}

/** A folder of that name further up may be somebody else's, so it counts only if it holds one of `contents`. */
export function findFolder(written: string, file: string, cwd: string, contents: string[]): string {
  const candidates = candidatePaths(written, file, cwd);
  const isInUse = (folder: string): boolean => contents.some((name) => statOf(join(folder, name)));
  const isFromRoot = /[^./\\][/\\][^/\\]/.test(written);
  let first: string | undefined;
  for (const folder of candidates) {
    if (!statOf(folder)) continue;
    if (isInUse(folder)) return folder;
    first ??= folder;
  }
  return (isFromRoot && first) || candidates[0];
}

/** Holds what is too large or too binary for the index of a test file, each piece under its hash. */
export function contentFolder(indexFile: string): string {
  return indexFile.replace(/(?:\.json)?$/, '.content');
}

function expandHome(path: string): string {
  return /^~(?:[/\\]|$)/.test(path) ? join(builtin('os').homedir(), path.slice(1)) : path;
}
