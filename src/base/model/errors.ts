import { isMockFsActive, realProcess } from '../platform/builtins.js';

export type ErrorCode =
  | 'ERR_CLI_REPLAY_BLOCKED'
  | 'ERR_CLI_REPLAY_DIRECTORY'
  | 'ERR_CLI_REPLAY_DUPLICATE'
  | 'ERR_CLI_REPLAY_LIMIT'
  | 'ERR_CLI_REPLAY_MISS'
  | 'ERR_CLI_REPLAY_SHELL'
  | 'ERR_CLI_REPLAY_STALE'
  | 'ERR_CLI_REPLAY_STATE'
  | 'ERR_CLI_REPLAY_UNSUPPORTED'
  | 'ERR_CLI_REPLAY_UNUSED'
  | 'ERR_CLI_REPLAY_USAGE';

/**
 * What cli-replay throws, and what a call fails with when it has no answer. It is a type and no class, so test `code`, and not
 * `instanceof`. docs/api.md lists the codes.
 *
 * @example if ((error as CliReplayError).code === 'ERR_CLI_REPLAY_MISS') throw error;
 */
export interface CliReplayError extends Error {
  code: ErrorCode;
}

type Kind = ErrorCode extends `ERR_CLI_REPLAY_${infer Name}` ? Name : never;

const MOCK_FS =
  'mock-fs is active, and hides the real files. Add the recordings to it, as in mockFs({ [dir]: mockFs.load(dir) }), or restore it first.';

export function failure(kind: Kind, message: string): CliReplayError {
  const code: ErrorCode = `ERR_CLI_REPLAY_${kind}`;
  const cause = kind === 'DIRECTORY' && isMockFsActive() ? `${MOCK_FS}\n  What we saw through it: ` : '';
  return Object.assign(new Error(`cli-replay: ${cause}${message}`), { code });
}

export function isFailure(error: unknown): error is CliReplayError {
  return String((error as CliReplayError | undefined)?.code).startsWith('ERR_CLI_REPLAY_');
}

/** Says what was being done when the system refused. Our own errors already say so. */
export function explain(error: unknown, doing: string): CliReplayError {
  return isFailure(error) ? error : failure('DIRECTORY', `${doing}: ${toError(error).message}`);
}

export function toError(thrown: unknown): Error {
  // Not `instanceof`: under jest, Node's own errors come from another realm.
  return typeof thrown === 'object' && thrown !== null && 'message' in thrown
    ? (thrown as Error)
    : new Error(String(thrown));
}

/** Runs every task, even after one has thrown, and then throws the first error. */
export function closeAll(tasks: (() => void)[]): void {
  const errors: unknown[] = [];
  for (const task of tasks) {
    try {
      task();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

let noticeListener: ((text: string) => void) | undefined;

export function listenForNotices(listener: (text: string) => void): void {
  noticeListener = listener;
}

/** For what must not pass in silence, and is no reason to fail. */
export function warn(message: string): void {
  printError(message);
  noticeListener?.(message.replace(/^cli-replay: /, ''));
}

/** For an error that no runner will show. */
export function printError(message: string): void {
  realProcess.stderr.write(`${message.replace(/^(?:cli-replay: )?/, 'cli-replay: ')}\n`);
}
