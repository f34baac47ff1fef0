import type { CommandResponse } from '../../base/model/public-types.js';
import { checkKeys } from '../../base/model/usage.js';
import { onDemand } from '../../base/platform/on-demand.js';
import type { Index } from '../../replay/directory/open-index.js';
import type { CommandInvocation } from './command-invocation.js';
import type { EditedDirectory } from './edited-directory.js';

const editing = onDemand<typeof import('./edited-directory.js')>(() => require('./edited-directory.js'));

export interface ResponseDirectoryOptions {
  /**
   * Writes an empty index if there is none. A damaged one is never overwritten.
   *
   * @default false
   * @example { create: true }
   */
  create?: boolean;
  /**
   * For a new index: where output goes, from the index's folder.
   *
   * @default './responses'
   * @example { create: true, responseDir: './output' }
   */
  responseDir?: string;
  /**
   * For a new index: where saved input goes.
   *
   * @default './input'
   * @example { create: true, inputDir: './stdin' }
   */
  inputDir?: string;
}

/**
 * An index and its files, for building and reading them from code.
 *
 * @example new ResponseDirectory('fixtures/greeter/response-directory.json', { create: true });
 */
export class ResponseDirectory {
  readonly #directory: EditedDirectory;

  /**
   * @throws {CliReplayError} `ERR_CLI_REPLAY_DIRECTORY` if the index is missing or damaged
   */
  constructor(path: string | URL, options: ResponseDirectoryOptions = {}) {
    this.#directory = new (editing().EditedDirectory)(path, options);
  }

  /** The absolute path of the index. */
  get path(): string {
    return this.#directory.file;
  }

  /** The absolute path of the folder that holds the output. */
  get responseDir(): string {
    return this.index.responseDir;
  }

  /** @internal The index on disk, with the entries that have been added and not saved. */
  get index(): Index {
    return this.#directory.index;
  }

  /**
   * Without `save`, the entry answers in memory until the next save. Without `overwrite`, a duplicate is refused. Both
   * are false by default.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_DUPLICATE` without `overwrite`
   * @throws {CliReplayError} `ERR_CLI_REPLAY_DIRECTORY` if it cannot be written
   * @example directory.addCommandInvocation(new CommandInvocation({ args: ['--hello'] }), { save: true });
   */
  addCommandInvocation(invocation: CommandInvocation, options: { save?: boolean; overwrite?: boolean } = {}): void {
    checkKeys(options, ['save', 'overwrite'], 'option');
    this.#directory.add(invocation, options.overwrite);
    if (options.save) this.save();
  }

  /**
   * Writes every entry that has been added.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_DIRECTORY` if it cannot be written
   * @example directory.save();
   */
  save(): void {
    this.#directory.save();
  }

  /**
   * The first answer for these arguments and this input.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_MISS` if there is none
   * @example directory.responseLookup(['--hello']).output.toString();
   */
  responseLookup(args: readonly string[], input?: string | Uint8Array): CommandResponse {
    return this.#directory.lookUp(args, input);
  }
}
