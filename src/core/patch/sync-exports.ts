// Where the sync binding is out of reach, as under --permission, the three exports are replaced, and Node's work redone.

import type { ChildProcess, SpawnSyncOptions } from 'node:child_process';
import { MEBIBYTE } from '../../base/model/limits.js';
import { signalNumber } from '../../base/model/signals.js';
import { builtin, realProcess } from '../../base/platform/builtins.js';
import { errorCode } from '../../base/platform/files.js';
import { systemError } from '../../base/platform/system-error.js';
import { unannounced } from './diagnostics.js';
import { FOR_REAL, originals } from './for-real.js';
import { IMPOSSIBLE_FILE } from './probe.js';
import { replaceMethod } from './replace-method.js';
import type { Router } from './route.js';
import { type SpawnMethod, type SpawnOptions, toInvocation } from './spawn-options.js';
import { runSync, type SyncOptions, type SyncStdio } from './sync-call.js';

type SyncFunction = (...parameters: unknown[]) => unknown;
type Name = 'spawnSync' | 'execFileSync' | 'execSync';
type Result = Record<string, unknown> & { error?: Error; stderr?: Buffer | string };

const childProcess = builtin('child_process');
const { spawn, spawnSync } = originals;

export function patchSyncExports(route: Router): () => void {
  const names: Name[] = ['spawnSync', 'execFileSync', 'execSync'];
  const undo = names.map((name) =>
    replaceMethod(childProcess as unknown as Record<Name, SyncFunction>, name, (original) => (...parameters) => {
      const { file, args, options } = sortParameters(name, parameters);
      if (FOR_REAL in options) return original(...parameters);
      const normalised = normalise(file, args, options);
      const call = toInvocation(normalised);
      const found = route(call, false);
      if (!found) return original(...parameters);
      validateSyncOptions(options);
      const raw = runSync(toSyncOptions(normalised, options), call, found.program);
      const result = toResult(raw, normalised, options);
      if (name === 'spawnSync') return result;
      return stdoutOrThrow(result, [options.argv0 ?? file, ...(args ?? [])].join(' '), options);
    }),
  );
  builtin('module').syncBuiltinESMExports();
  return () => {
    for (const restore of undo) restore();
    builtin('module').syncBuiltinESMExports();
  };
}

function sortParameters(
  name: Name,
  [file, second, third]: unknown[],
): { file: string; args: string[] | undefined; options: SpawnSyncOptions } {
  const hasArgs = name !== 'execSync' && (typeof second !== 'object' || second === null || Array.isArray(second));
  const options = { ...((hasArgs ? third : second) as SpawnSyncOptions) };
  if (name === 'execSync' && typeof options.shell !== 'string') options.shell = true;
  return { file: file as string, args: hasArgs ? (second as string[] | undefined) : undefined, options };
}

/** The async spawn validates and normalises as the sync one does; it is stopped just before it would start. */
function normalise(file: string, args: string[] | undefined, options: SpawnSyncOptions): SpawnOptions {
  let normalised: SpawnOptions | undefined;
  const prototype = childProcess.ChildProcess.prototype as unknown as { spawn: SpawnMethod };
  const undo = replaceMethod(prototype, 'spawn', () => {
    return function stop(this: ChildProcess, seen: SpawnOptions): never {
      normalised = seen;
      throw new Error('normalised');
    };
  });
  try {
    unannounced(() => spawn(file, args ?? [], options));
  } catch (error) {
    if (!normalised) throw error;
  } finally {
    undo();
  }
  return normalised as SpawnOptions;
}

/** Has Node check the options that only the sync forms take, on a file that cannot exist. */
function validateSyncOptions({ stdio, input, maxBuffer, encoding }: SpawnSyncOptions): void {
  if (stdio === undefined && input === undefined && maxBuffer === undefined) return;
  try {
    spawnSync(IMPOSSIBLE_FILE, { stdio, input, maxBuffer, encoding });
  } catch (error) {
    if (errorCode(error) !== 'ERR_ACCESS_DENIED') throw error;
  }
}

function toSyncOptions(normalised: SpawnOptions, options: SpawnSyncOptions): SyncOptions {
  const { stdio = 'pipe', input, encoding, killSignal, timeout, maxBuffer = MEBIBYTE } = options;
  const listed: unknown[] = Array.isArray(stdio) ? stdio : [stdio, stdio, stdio];
  const entries = Array.from({ length: Math.max(3, listed.length) }, (_, descriptor): SyncStdio => {
    const entry = listed[descriptor] ?? (descriptor < 3 ? 'pipe' : 'ignore');
    if (entry === 'inherit') return { type: 'fd', fd: descriptor };
    if (typeof entry === 'string') return { type: entry };
    return { type: 'fd', fd: typeof entry === 'number' ? entry : (entry as { fd: number }).fd };
  });
  const textEncoding = encoding && encoding !== 'buffer' ? encoding : undefined;
  (entries[0] as SyncStdio).input = typeof input === 'string' ? Buffer.from(input, textEncoding) : input;
  const signal = typeof killSignal === 'string' ? signalNumber(killSignal.toUpperCase()) : killSignal;
  return { ...normalised, stdio: entries, killSignal: signal, timeout, maxBuffer };
}

function toResult(raw: ReturnType<typeof runSync>, { file, args }: SpawnOptions, options: SpawnSyncOptions): Result {
  const { encoding } = options;
  const output = raw.output?.map((bytes) =>
    bytes && encoding && encoding !== 'buffer' ? bytes.toString(encoding) : bytes,
  );
  const [, stdout, stderr] = output ?? (realProcess.version.startsWith('v20.') ? [null, null, null] : []);
  const result = { ...raw, output: output ?? null, stdout, stderr } as Result;
  if (typeof raw.error === 'number') {
    const code = builtin('util').getSystemErrorName(raw.error);
    result.error = systemError(code, `spawnSync ${file}`, { path: file, spawnargs: args?.slice(1) });
  }
  return result;
}

function stdoutOrThrow(result: Result, command: string, options: SpawnSyncOptions): unknown {
  if (!options.stdio && result.stderr) realProcess.stderr.write(result.stderr);
  if (result.error) throw Object.assign(result.error, result);
  if (result.status === 0) return result.stdout;
  const detail = result.stderr?.length ? `\n${result.stderr}` : '';
  throw Object.assign(new Error(`Command failed: ${command}${detail}`), result);
}
