import { openInterceptor } from './interceptor/interceptor.js';
import type { InterceptOptions, Interceptor } from './model/public-types.js';

export type { CliReplayError, ErrorCode } from './model/errors.js';
export type * from './model/public-types.js';
export { blockRealCommands } from './routing/block.js';
export { restoreAll } from './routing/registrations.js';
export { CommandInvocation, type CommandInvocationFields } from './stand-in/command-invocation.js';
export { MockCommand, type MockCommandOptions } from './stand-in/mock-command.js';
export { ResponseDirectory, type ResponseDirectoryOptions } from './stand-in/response-directory.js';
export { StateConfig } from './stand-in/state-config.js';

/**
 * Answers `command` in this process, for spawn, exec, execFile and their sync forms.
 * `source` is a folder that holds `response-directory.json`, an index file of any name, or a state config.
 */
export function intercept(command: string, source?: string | URL, options?: InterceptOptions): Interceptor {
  return openInterceptor(command, source, options);
}
