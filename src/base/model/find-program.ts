import { NO_WORKING_DIRECTORY, realProcess, WINDOWS, withUnmockedFs, workingDirectory } from '../platform/builtins.js';
import { isInside, statOf, tolerate } from '../platform/files.js';
import { delimiter, extname, resolve, sep } from '../platform/path.js';
import { stubRoot } from '../platform/stub-root.js';
import { failure } from './errors.js';
import type { Environment } from './invocation.js';
import { toEnvironment, variable } from './invocation.js';

/** Where the system looks when PATH is unset. */
export const DEFAULT_PATH: readonly string[] = WINDOWS ? [] : ['/usr/bin', '/bin'];

/** The file that a shell would start for `file`, or undefined if there is none. Those under `stubs` do not count. */
export function findProgram(file: string, env: Environment, cwd: string, stubs?: string): string | undefined {
  const path = variable(env, 'PATH')?.split(delimiter) ?? DEFAULT_PATH;
  const folders = (WINDOWS ? /[\\/]/ : /\//).test(file)
    ? ['']
    : WINDOWS
      ? ['', ...path.map((folder) => folder.replaceAll('"', ''))]
      : path;
  const extensions = (variable(env, 'PATHEXT') ?? '.COM;.EXE;.BAT;.CMD').split(';').filter(Boolean);
  const names = WINDOWS
    ? [...(extname(file) ? [file] : []), ...extensions.map((extension) => file + extension)]
    : [file];
  return folders
    .flatMap((folder) => names.map((name) => resolve(cwd, folder, name)))
    .find((found) => isProgram(found) && !(stubs && isInside(stubs, found)));
}

/** By its path, since the test may have changed PATH, or put a stub of that very program on it. */
export function systemProgram(name: string): string {
  const path = withUnmockedFs(() => findProgram(name, [`PATH=/usr/bin:/bin:${realProcess.env.PATH}`], '/'));
  if (path === undefined) throw failure('UNSUPPORTED', `stubs need the program ${name}, which is not installed.`);
  return path;
}

function isProgram(path: string): boolean {
  const stats = statOf(path);
  return stats?.isFile() === true && (WINDOWS || (stats.mode & 0o111) !== 0);
}

export function isBatchFile(path: string): boolean {
  return /\.(?:cmd|bat)$/i.test(path);
}

/** One of our own stubs is no installed tool, unless `countsStubs` says so. */
export function isInstalled(command: string, { countsStubs = false } = {}): boolean {
  const cwd = tolerate(NO_WORKING_DIRECTORY, workingDirectory) ?? sep;
  return findProgram(command, toEnvironment(process.env), cwd, countsStubs ? undefined : stubRoot.path) !== undefined;
}
