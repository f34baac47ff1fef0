import { load } from '../platform/lazy.js';

/** A list of indexes that answer one after another. Every change is saved at once. */
export class StateConfig {
  /** The absolute path of the JSON file. */
  readonly path: string;

  /** `path` is a JSON file, or a folder that holds `config.json`. */
  constructor(path: string | URL, options: { create?: boolean } = {}) {
    this.path = load.standIn().openStateFile(path, options);
  }

  /** The position of the state that answers first. */
  get iteration(): number {
    return load.standIn().readStateFile(this.path).iteration;
  }

  /** The absolute path of each state's index. */
  get responseDirectories(): string[] {
    return load
      .standIn()
      .readStateFile(this.path)
      .states.map(({ index }) => index);
  }

  /** `set` and `pop` change the environment that the command sees in this state. */
  addState(responseDirectory: string | URL, env: { set?: Record<string, string>; pop?: readonly string[] } = {}): this {
    load.standIn().addState(this.path, responseDirectory, env);
    return this;
  }

  /** Goes back to the first state, after a stand-in process has moved on. */
  reset(): void {
    load.standIn().resetState(this.path);
  }
}
