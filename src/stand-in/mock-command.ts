import type { CommandResponse, PlaybackOptions } from '../model/public-types.js';
import type { ResponseDirectory } from './response-directory.js';
import { StandIn } from './stand-in.js';

export interface MockCommandOptions extends PlaybackOptions {
  /** A state config, or its folder. The default is `MOCK_CMD_STATE_DIR`. */
  stateDir?: string | URL;
  /** A file that remembers how far each sequence has played, from one process to the next. */
  progressFile?: string | URL;
}

/** Makes a script of your own into a stand-in for a tool. */
export class MockCommand {
  /** @internal */
  private readonly standIn: StandIn;

  /** Without a source, the current state's index answers. */
  constructor(source?: string | URL | ResponseDirectory, options: MockCommandOptions = {}) {
    const edited = (source as ResponseDirectory | undefined)?.edited;
    this.standIn = new StandIn(edited ?? (source as string | URL | undefined), options);
  }

  /** Looks an answer up, without playing it or changing state. */
  getResponse(args: readonly string[], input?: string | Uint8Array): CommandResponse {
    return this.standIn.lookUp(args, input);
  }

  /**
   * Plays the answer to this process's stdout and stderr, and returns its exit status.
   * Without `input`, stdin is read if the answer depends on it.
   */
  respond(args: readonly string[], input?: string | Uint8Array): number {
    return this.standIn.respond(args, input);
  }
}
