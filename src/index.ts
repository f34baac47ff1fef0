import type { Block, BlockOptions, InterceptOptions, Interceptor } from './api/types.js';
import { load } from './platform/lazy.js';

export { CommandInvocation, type CommandInvocationFields } from './api/command-invocation.js';
export { MockCommand, type MockCommandOptions } from './api/mock-command.js';
export { ResponseDirectory, type ResponseDirectoryOptions } from './api/response-directory.js';
export { StateConfig } from './api/state-config.js';
export type * from './api/types.js';
export type { CliReplayError, ErrorCode } from './model/errors.js';

/**
 * Answers `command` in this process, for spawn, exec, execFile and their sync forms.
 * `source` is a folder that holds `response-directory.json`, an index file of any name, or a state config.
 */
export function intercept(command: string, source?: string | URL, options?: InterceptOptions): Interceptor {
  return load.engine().intercept(command, source, options);
}

/** Restores every interceptor and lifts every block, whichever copy of the package made it. */
export function restoreAll(): void {
  load.engine().restoreAll();
}

/** Makes every command that is neither intercepted nor allowed fail, until it is restored. */
export function blockRealCommands(options?: BlockOptions): Block {
  return load.engine().blockRealCommands(options);
}
