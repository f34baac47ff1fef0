import type { CommandResponse } from '../model/public-types.js';
import type { CommandInvocation } from './command-invocation.js';
import { EditedDirectory } from './edited-directory.js';
import { lookUp } from './look-up.js';

export interface ResponseDirectoryOptions {
  /** Writes an empty index if there is none. A damaged one is never overwritten. */
  create?: boolean;
  /** For a new index: where output goes, from the index's folder. The default is './responses'. */
  responseDir?: string;
  /** For a new index: where saved input goes. The default is './input'. */
  inputDir?: string;
}

/** An index and its files, for building and reading them from code. */
export class ResponseDirectory {
  /** @internal */
  readonly edited: EditedDirectory;

  constructor(path: string | URL, options: ResponseDirectoryOptions = {}) {
    this.edited = new EditedDirectory(path, options);
  }

  /** The absolute path of the index. */
  get path(): string {
    return this.edited.file;
  }

  /** The absolute path of the folder that holds the output. */
  get responseDir(): string {
    return this.edited.index.responseDir;
  }

  /** Without `save`, the entry answers in memory until the next save. Without `overwrite`, a duplicate is refused. */
  addCommandInvocation(invocation: CommandInvocation, options: { save?: boolean; overwrite?: boolean } = {}): void {
    this.edited.add(invocation, options);
  }

  /** Writes every entry that has been added. */
  save(): void {
    this.edited.save();
  }

  /** The first answer for these arguments and this input. Throws a miss if there is none. */
  responseLookup(args: readonly string[], input?: string | Uint8Array): CommandResponse {
    return lookUp(() => this.edited.index, args, input);
  }
}
