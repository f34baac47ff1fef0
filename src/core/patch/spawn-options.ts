import type { ChildProcess } from 'node:child_process';
import { isFailure } from '../../base/model/errors.js';
import { asArgument, type Invocation, toEnvironment } from '../../base/model/invocation.js';
import { fs, NO_WORKING_DIRECTORY, realProcess, workingDirectory } from '../../base/platform/builtins.js';
import { errorCode, tolerate } from '../../base/platform/files.js';
import { resolve } from '../../base/platform/path.js';
import type { Origin, Program, VirtualProcess } from '../playback/virtual-process.js';

/** What Node hands to both patch points, once it has validated and normalised the caller's arguments. */
export interface SpawnOptions<Stdio = unknown> {
  file: string;
  /** Starts with argv[0]. */
  args?: string[];
  cwd?: string | Uint8Array | null;
  envPairs?: string[];
  stdio?: Stdio;
  timeout?: number;
  detached?: boolean;
  uid?: number;
  gid?: number;
  windowsVerbatimArguments?: boolean;
  /** Only `fork` sets this. */
  execPath?: string;
  execArgv?: string[];
  serialization?: string;
}

export type SpawnMethod = (this: ChildProcess, options: SpawnOptions) => number;

export function toInvocation(options: SpawnOptions): Invocation {
  const {
    file,
    args = [],
    cwd,
    envPairs,
    windowsVerbatimArguments,
    execPath,
    execArgv = realProcess.execArgv,
  } = options;
  // Under `node --eval`, fork leaves some of the parent's flags out.
  const hasFlags = execPath !== undefined && execArgv?.every((flag, at) => args[at + 1] === flag);
  // The parent's own folder may have been deleted, which does not stop a spawn.
  const parent = tolerate(NO_WORKING_DIRECTORY, workingDirectory) ?? '/';
  return {
    file,
    args: args.slice(1).map(asArgument),
    cwd: cwd ? resolve(parent, typeof cwd === 'string' ? cwd : Buffer.from(cwd).toString()) : parent,
    env: envPairs ?? toEnvironment(realProcess.env),
    verbatim: windowsVerbatimArguments || undefined,
    flagCount: hasFlags ? execArgv.length : undefined,
  };
}

/** Without the variables, which the log of calls keeps in a smaller form. */
export function originOf({ envPairs: _, ...options }: SpawnOptions, child?: ChildProcess): Origin {
  return { options, child };
}

/**
 * execa repeats the message of an error in three properties of its own, and runners print them all. So it gets our
 * first line, and the rest as the cause.
 */
export function errorForCaller(error: Error, options: object): Error {
  const [headline, details] = error.message.split(/\n(.*)/s);
  if (!details || !isFailure(error) || !('stripFinalNewline' in options)) return error;
  return Object.assign(new Error(headline, { cause: error }), { code: error.code });
}

/** Does what the system does before a command's own code runs. */
export function startProgram(run: VirtualProcess, options: SpawnOptions, call: Invocation, program: Program): void {
  const spawnError = options.cwd && !program.acceptsAnyCwd ? folderError(call.cwd) : undefined;
  if (spawnError) program.lacksFolder?.(spawnError);
  if (spawnError) return run.finish({ spawnError });
  const { args, detached, uid, gid, windowsVerbatimArguments: verbatim } = options;
  run.launch = { argv0: args?.[0], detached, uid, gid, verbatim };
  run.proceed(() => program(run));
}

function folderError(path: string): string | undefined {
  try {
    return fs.statSync(path).isDirectory() ? undefined : 'ENOTDIR';
  } catch (error) {
    // Under --permission we may not look, but a real child could still start there.
    return errorCode(error) === 'ERR_ACCESS_DENIED' ? undefined : errorCode(error);
  }
}
