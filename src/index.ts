import type { Block, BlockOptions, InterceptOptions, Interceptor } from './model/public-types.js';
import { load } from './platform/lazy.js';

export type { CliReplayError, ErrorCode } from './model/errors.js';
export type * from './model/public-types.js';
export { CommandInvocation, type CommandInvocationFields } from './stand-in/command-invocation.js';
export { MockCommand, type MockCommandOptions } from './stand-in/mock-command.js';
export { ResponseDirectory, type ResponseDirectoryOptions } from './stand-in/response-directory.js';
export { StateConfig } from './stand-in/state-config.js';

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
