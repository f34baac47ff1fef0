import { delimiter, resolve, sep } from 'node:path';
import { type Environment, toEnvironment, variable } from '../model/invocation.js';
import { workingDirectory } from '../platform/builtins.js';
import { attempt, statOf } from '../platform/files.js';

/** The file that the system would start for `file`, or undefined if there is none. */
export function findProgram(file: string, env: Environment, cwd: string): string | undefined {
  const folders = file.includes('/') ? [''] : (variable(env, 'PATH') ?? '/usr/bin:/bin').split(delimiter);
  return folders.map((folder) => resolve(cwd, folder, file)).find(isProgram);
}

function isProgram(path: string): boolean {
  const stats = statOf(path);
  return stats?.isFile() === true && (stats.mode & 0o111) !== 0;
}

export function isInstalled(command: string): boolean {
  return findProgram(command, toEnvironment(process.env), attempt(workingDirectory) ?? sep) !== undefined;
}
