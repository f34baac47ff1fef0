import { onDemand } from '../../base/platform/on-demand.js';

const stateFile = onDemand<typeof import('./state-file.js')>(() => require('./state-file.js'));

/**
 * A list of indexes that answer one after another. Every change is saved at once.
 *
 * @example new StateConfig('vault', { create: true }).addState('vault/before.json').addState('vault/after.json');
 */
export class StateConfig {
  /** The absolute path of the JSON file. */
  readonly path: string;

  /**
   * `path` is a JSON file, or a folder that holds `config.json`. It must exist, unless `create` is true.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_DIRECTORY` if the file is missing or damaged
   */
  constructor(path: string | URL, options: { create?: boolean } = {}) {
    this.path = stateFile().openStateFile(path, options);
  }

  /** The position of the state that answers first. */
  get iteration(): number {
    return stateFile().readStateFile(this.path).iteration;
  }

  /** The absolute path of each state's index. */
  get responseDirectories(): string[] {
    return stateFile()
      .readStateFile(this.path)
      .states.map(({ index }) => index);
  }

  /**
   * Appends a state. `set` and `pop` change the environment that the command sees in it.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for bad variables
   * @throws {CliReplayError} `ERR_CLI_REPLAY_DIRECTORY` if the file cannot be written
   * @example config.addState('vault/after.json', { set: { UNLOCKED: '1' } });
   */
  addState(responseDirectory: string | URL, env: { set?: Record<string, string>; pop?: readonly string[] } = {}): this {
    stateFile().addState(this.path, responseDirectory, env);
    return this;
  }

  /**
   * Goes back to the first state, after a stand-in process has moved on.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_DIRECTORY` if the file cannot be written
   * @example afterEach(() => config.reset());
   */
  reset(): void {
    stateFile().resetState(this.path);
  }
}
