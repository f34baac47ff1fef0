import { readInvocation } from './edited-directory.js';

export interface CommandInvocationFields {
  /** Without the program's name. */
  args: readonly string[];
  output?: string | Uint8Array;
  errorOutput?: string | Uint8Array;
  /** The default is 0. Negative for death by that signal. */
  returncode?: number;
  /** The folder for its files. The default is made from the arguments. */
  name?: string;
  changesState?: boolean;
  input?: string | Uint8Array;
}

/** One call and its answer, ready to be added to a ResponseDirectory. */
export class CommandInvocation {
  declare readonly args: string[];
  declare readonly output: Buffer;
  declare readonly errorOutput: Buffer;
  declare readonly returncode: number;
  declare readonly name: string | undefined;
  declare readonly changesState: boolean;
  /** Undefined for empty input too. */
  declare readonly input: Buffer | undefined;
  /** The MD5 of `input`. */
  declare readonly inputHash: string | undefined;

  constructor(fields: CommandInvocationFields) {
    Object.assign(this, readInvocation(fields));
  }
}
