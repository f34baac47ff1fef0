import { delimiter, resolve, sep } from 'node:path';
import { type Environment, toEnvironment, variable } from '../model/invocation.js';
import { workingDirectory } from '../platform/builtins.js';
import { attempt, isInside, statOf } from '../platform/files.js';

/** Where the system looks when PATH is unset. */
export const DEFAULT_PATH: readonly string[] = process.platform === 'win32' ? [] : ['/usr/bin', '/bin'];

/** The file that the system would start for `file`, or undefined if there is none. */
export function findProgram(file: string, env: Environment, cwd: string): string | undefined {
  const folders = file.includes('/') ? [''] : (variable(env, 'PATH') ?? DEFAULT_PATH.join(delimiter)).split(delimiter);
  return folders.map((folder) => resolve(cwd, folder, file)).find(isProgram);
}

function isProgram(path: string): boolean {
  const stats = statOf(path);
  return stats?.isFile() === true && (stats.mode & 0o111) !== 0;
}

/** A stub in the folder `stubs` does not count. */
export function isInstalled(command: string, stubs: string | undefined): boolean {
  const path = process.env.PATH?.split(delimiter).filter((folder) => !stubs || !isInside(stubs, folder));
  return (
    findProgram(
      command,
      toEnvironment({ ...process.env, PATH: path?.join(delimiter) }),
      attempt(workingDirectory) ?? sep,
    ) !== undefined
  );
}
