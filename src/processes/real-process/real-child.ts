import type { ChildProcess, SpawnSyncOptions } from 'node:child_process';
import type { Invocation } from '../../base/model/invocation.js';
import { variables } from '../../base/model/invocation.js';
import type { Ending } from '../../base/model/response.js';
import { builtin } from '../../base/platform/builtins.js';
import { errorCode, tolerate } from '../../base/platform/files.js';
import { unannounced } from '../../core/patch/diagnostics.js';
import { FOR_REAL, originals } from '../../core/patch/for-real.js';
import type { LaunchOptions } from '../../core/playback/virtual-process.js';

export type LaunchSpec = Invocation &
  LaunchOptions & { stdio: ('pipe' | 'ignore' | 'ipc' | number)[]; serialization?: string | undefined };

/** Starts the real command, past our patch and the user's spies, and knows at once whether it started. */
export function spawnForReal(spec: LaunchSpec): ChildProcess | { spawnError: string } {
  const { file, args, cwd, env, stdio, argv0 = file, detached = false, uid, gid, verbatim = false } = spec;
  const child = unannounced(() => new (builtin('child_process').ChildProcess)());
  child.on('error', () => {});
  const options = { file, args: [argv0, ...args], cwd, envPairs: [...env], stdio: [...stdio], detached, uid, gid };
  try {
    const spawnable = child as unknown as { spawn(options: object): number };
    const result = unannounced(() =>
      spawnable.spawn({
        ...options,
        serialization: spec.serialization,
        windowsVerbatimArguments: verbatim,
        [FOR_REAL]: true,
      }),
    );
    return result === 0 ? child : { spawnError: builtin('util').getSystemErrorName(result) };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall !== 'spawn') throw error;
    return { spawnError: errorCode(error) as string };
  }
}

/** For a short question to a real shell, or to git. Undefined if it could not be started. */
export function spawnSyncForReal(
  file: string,
  args: string[],
  place?: Pick<Invocation, 'cwd' | 'env'>,
): { stdout: string; stderr: string; ending: Ending } | undefined {
  const where = place && { cwd: place.cwd, env: variables(place.env) };
  const options = {
    ...where,
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
    stdio: ['ignore', 'pipe', 'pipe'],
    [FOR_REAL]: true,
  } as SpawnSyncOptions;
  // Under --permission no process may start, and Node refuses an argument that holds a null byte.
  const result = tolerate(['ERR_ACCESS_DENIED', 'ERR_INVALID_ARG_VALUE'], () =>
    originals.spawnSync(file, args, options),
  );
  if (!result || result.error) return undefined;
  const { stdout, stderr, signal, status } = result;
  return { stdout: String(stdout), stderr: String(stderr), ending: signal ? { signal } : { exitCode: status ?? 0 } };
}
