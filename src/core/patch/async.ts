import type { ChildProcess } from 'node:child_process';
import { toError } from '../../base/model/errors.js';
import { builtin } from '../../base/platform/builtins.js';
import type { Program } from '../playback/virtual-process.js';
import { EventLoop } from '../streams/event-loop.js';
import { stopWatchingForTimeout } from './caller-timeout.js';
import { FOR_REAL } from './for-real.js';
import { spawnBesideSynthetic } from './mixed-stdio.js';
import { replaceMethod } from './replace-method.js';
import type { Ipc, Route, Router, Substitution } from './route.js';
import { originOf, type SpawnMethod, type SpawnOptions, toInvocation } from './spawn-options.js';
import { disown, SyntheticChild } from './synthetic-child.js';

/** spawn, exec and execFile all end in this method. */
export function patchAsync(route: Router): () => void {
  const prototype = builtin('child_process').ChildProcess?.prototype as unknown as { spawn: SpawnMethod };
  return replaceMethod(
    prototype,
    'spawn',
    (original) =>
      function spawn(this: ChildProcess, options: SpawnOptions): number {
        stopWatchingForTimeout();
        if (!isWellFormed(options) || FOR_REAL in options) return original.call(this, options);
        return spawnRouted(this, options, original, route);
      },
  );
}

function spawnRouted(child: ChildProcess, options: SpawnOptions, original: SpawnMethod, route: Router): number {
  const call = toInvocation(options);
  const replayed = (program: Program): number => new SyntheticChild(child).spawn(options, original, call, program);
  let found: Route;
  try {
    found = route(call, ipcOf(options));
  } catch (error) {
    disown(Reflect.get(child, '_handle'));
    throw error;
  }
  if (!found) return spawnBesideSynthetic(child, options, original);
  if (!found.substitute) return replayed(found.program);
  let substitution: Substitution;
  try {
    substitution = found.substitute(new EventLoop(), originOf(options, child));
  } catch (error) {
    return replayed((run) => run.finish({ error: toError(error) }));
  }
  return spawnSubstituted(child, options, original, substitution);
}

function ipcOf({ stdio, execPath }: SpawnOptions): Ipc {
  if (!Array.isArray(stdio) || !stdio.includes('ipc')) return false;
  return execPath === undefined ? 'spawn' : 'fork';
}

/** A direct caller of the method may pass anything; Node's own error is the answer to that. */
function isWellFormed(options: SpawnOptions | undefined): boolean {
  return typeof options?.file === 'string' && (options.args === undefined || Array.isArray(options.args));
}

function spawnSubstituted(
  child: ChildProcess,
  options: SpawnOptions,
  original: SpawnMethod,
  { args, env, verbatim, killed, release }: Substitution,
): number {
  try {
    const argv = [options.args?.[0] ?? options.file, ...args];
    const result = spawnBesideSynthetic(
      child,
      {
        ...options,
        args: argv,
        ...(env && { envPairs: [...env] }),
        windowsVerbatimArguments: verbatim ?? options.windowsVerbatimArguments,
      },
      original,
    );
    Object.assign(child, { spawnargs: options.args });
    child.once('exit', (_code, signal) => signal && killed?.(signal)).once('close', release);
    return result;
  } catch (error) {
    release();
    throw error;
  }
}
