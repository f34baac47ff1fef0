import type { ChildProcess } from 'node:child_process';
import { toError } from '../../base/model/errors.js';
import { builtin } from '../../base/platform/builtins.js';
import { EventLoop } from '../streams/event-loop.js';
import { stopWatchingForTimeout } from './caller-timeout.js';
import { FOR_REAL } from './for-real.js';
import { spawnBesideSynthetic } from './mixed-stdio.js';
import { replaceMethod } from './replace-method.js';
import type { Route, Router, Substitution } from './route.js';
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
        const hasIpc = Array.isArray(options.stdio) && options.stdio.includes('ipc');
        const call = toInvocation(options);
        let found: Route;
        try {
          found = route(call, hasIpc && (options.execPath === undefined ? 'spawn' : 'fork'));
        } catch (error) {
          disown(Reflect.get(this, '_handle'));
          throw error;
        }
        if (!found) return spawnBesideSynthetic(this, options, original);
        let { program } = found;
        if (found.substitute) {
          let substitution: Substitution | undefined;
          try {
            substitution = found.substitute(new EventLoop(), originOf(options, this));
          } catch (error) {
            program = (run) => run.finish({ error: toError(error) });
          }
          if (substitution) return spawnSubstituted(this, options, original, substitution);
        }
        return new SyntheticChild(this).spawn(options, original, call, program);
      },
  );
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
