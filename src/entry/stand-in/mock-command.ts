import type { CommandResponse, PlaybackOptions } from '../../base/model/public-types.js';
import { onDemand } from '../../base/platform/on-demand.js';
import type { ResponseDirectory } from './response-directory.js';
import type { StandIn } from './stand-in.js';

const standIn = onDemand<typeof import('./stand-in.js')>(() => require('./stand-in.js'));

export interface MockCommandOptions extends PlaybackOptions {
  /**
   * A state config, or its folder.
   *
   * @default process.env.MOCK_CMD_STATE_DIR
   * @example new MockCommand(undefined, { stateDir: 'fixtures/vault' });
   */
  stateDir?: string | URL;
  /**
   * A file that remembers how far each sequence has played, from one process to the next.
   *
   * @default each process starts from the first answer
   * @example { progressFile: join(scratch, 'git.progress') }
   */
  progressFile?: string | URL;
}

/**
 * Makes a script of your own into a stand-in for a tool. What an interceptor keeps in memory, it keeps on disk.
 *
 * @example process.exitCode = new MockCommand('fixtures/md5sum').respond(process.argv.slice(2));
 */
export class MockCommand {
  readonly #standIn: StandIn;

  /**
   * Without a source, the current state's index answers.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad option, or with neither a source nor a state config
   * @throws {CliReplayError} `ERR_CLI_REPLAY_DIRECTORY` if the index is missing or damaged
   */
  constructor(source?: string | URL | ResponseDirectory, options: MockCommandOptions = {}) {
    this.#standIn = new (standIn().StandIn)(source, options);
  }

  /**
   * Looks an answer up, without playing it or changing state. Of the options for playback, only `placeholders` applies.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_MISS` if nothing answers, and `ERR_CLI_REPLAY_STATE` past the last state
   * @example const { output, returncode } = command.getResponse(['--version']);
   */
  getResponse(args: readonly string[], input?: string | Uint8Array): CommandResponse {
    return this.#standIn.getResponse(args, input);
  }

  /**
   * Plays the answer to this process's stdout and stderr, and returns its exit status. Without `input`, stdin is read
   * if the answer depends on it. Exiting with a negative status raises that signal.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_MISS` if nothing answers, and `ERR_CLI_REPLAY_STATE` past the last state
   * @example process.exitCode = command.respond(process.argv.slice(2));
   */
  respond(args: readonly string[], input?: string | Uint8Array): number {
    return this.#standIn.respond(args, input);
  }
}
