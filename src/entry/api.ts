// All that the main entry point needs at once. The build makes this, with what it imports, the first chunk.
import type { Block, BlockOptions, InterceptOptions, Interceptor } from '../base/model/public-types.js';
import { onDemand } from '../base/platform/on-demand.js';
import { openBlock } from '../core/routing/block.js';
import { processes } from '../processes/index.js';
import type { SuiteInterceptor, SuiteOptions } from '../suite/public-types.js';
import type { SourceAndOptions } from './wiring/intercept.js';
import { interceptCommand, sourceAndOptions, viewOfSuite } from './wiring/intercept.js';

export { anyArgs } from '../base/model/public-types.js';
export { CommandInvocation } from './stand-in/command-invocation.js';
export { MockCommand } from './stand-in/mock-command.js';
export { ResponseDirectory } from './stand-in/response-directory.js';
export { StateConfig } from './stand-in/state-config.js';
export { restoreAll } from './wiring/restore-all.js';
export { wireUp } from './wiring/wire-up.js';

/**
 * Answers `command` in this process, for spawn, exec, execFile and their sync forms, until it is restored. `source` is
 * a folder that holds `response-directory.json`, an index file of any name, or a state config. The command '*' stands for
 * all that no other interceptor takes.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad argument or option
 * @throws {CliReplayError} `ERR_CLI_REPLAY_DIRECTORY` if the index is missing or damaged
 * @throws {CliReplayError} `ERR_CLI_REPLAY_UNSUPPORTED` on a runtime that cannot be patched
 * @example
 * const md5sum = intercept('md5sum', 'fixtures/md5sum');
 * execSync('md5sum --binary big-file.bin');
 * md5sum.restore();
 * @example intercept('git').on(['branch'], { stdout: 'main\n' });
 */
export function intercept(command: string, source?: string | URL, options?: InterceptOptions): Interceptor;
/**
 * Answers `command` from code alone, until it is restored.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad argument or option, such as a mode that records
 * @throws {CliReplayError} `ERR_CLI_REPLAY_UNSUPPORTED` on a runtime that cannot be patched
 * @example intercept('git', { strict: true }).on(['branch'], { stdout: 'main\n' });
 */
export function intercept(command: string, options: InterceptOptions): Interceptor;
export function intercept(command: string, ...rest: SourceAndOptions): Interceptor {
  return interceptCommand(command, ...sourceAndOptions(rest));
}

/**
 * Records and replays these commands under a runner that has no entry point of its own, or in a plain script.
 * The process has one transcript, which is saved only if it exits with 0.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad option, or a command that is listed twice
 * @throws {CliReplayError} `ERR_CLI_REPLAY_UNSUPPORTED` on a runtime that cannot be patched
 * @example interceptSuite(['git'], { strict: true }); // in a file of `node --import` or `tape --require`
 */
export function interceptSuite(commands: string | readonly string[], options?: SuiteOptions): void {
  // Not at the top of the file, where every test file under jest would load it.
  const anyRunner = onDemand<typeof import('./runners/any-runner.js')>(() => require('./runners/any-runner.js'));
  anyRunner().followProcess(commands, options);
}

/**
 * The running test's view of a command of `interceptSuite`: its calls so far, and answers that last for this test.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` if no suite has that command
 * @example interceptorOf('git').on(['push'], { exitCode: 1, times: 1 });
 * @example expect(interceptorOf('git')).toHaveBeenRunWith(['status']);
 */
export function interceptorOf(command: string): SuiteInterceptor {
  return viewOfSuite(command);
}

/**
 * Makes every command fail that is neither intercepted nor allowed, until it is restored.
 *
 * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad option
 * @example const block = blockRealCommands({ allow: ['node'] });
 */
export function blockRealCommands(options: BlockOptions = {}): Block {
  return openBlock(options, processes);
}
