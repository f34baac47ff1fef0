import { failure } from '../../base/model/errors.js';
import { safeSegments } from '../../base/model/relative-path.js';
import { toBytes } from '../../base/model/response.js';
import { isStatus } from '../../base/model/signals.js';
import { checkKeys, expected, isContent } from '../../base/model/usage.js';
import { builtin } from '../../base/platform/builtins.js';
import { toCall, toInput } from './arguments.js';

const FIELDS = ['args', 'output', 'errorOutput', 'returncode', 'name', 'changesState', 'input'];

export interface CommandInvocationFields {
  /**
   * Without the program's name.
   *
   * @example { args: ['--binary', 'big-file.bin'] }
   */
  args: readonly string[];
  /**
   * What the command prints.
   *
   * @default ''
   * @example { output: 'Hello.\n' }
   */
  output?: string | Uint8Array;
  /**
   * What the command prints to stderr.
   *
   * @default ''
   * @example { errorOutput: 'no such file\n' }
   */
  errorOutput?: string | Uint8Array;
  /**
   * The exit status. Negative for death by that signal.
   *
   * @default 0
   * @example { returncode: -9 } // SIGKILL
   */
  returncode?: number;
  /**
   * The folder for its files.
   *
   * @default made from the arguments
   * @example { name: 'missing-file' }
   */
  name?: string;
  /**
   * Whether a state config moves on after this answer.
   *
   * @default false
   * @example { args: ['unlock'], changesState: true }
   */
  changesState?: boolean;
  /**
   * The stdin that a call must have to get this answer.
   *
   * @default none
   * @example { args: ['-'], input: 'abc' }
   */
  input?: string | Uint8Array;
}

/**
 * One call and its answer, ready to be added to a ResponseDirectory.
 *
 * @example new CommandInvocation({ args: ['--hello'], output: 'Hello.\n' });
 */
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

  /**
   * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad field, and `ERR_CLI_REPLAY_DIRECTORY` for a `name` that no folder may have
   */
  constructor(fields: CommandInvocationFields) {
    checkKeys(fields, FIELDS, 'CommandInvocation field');
    const { returncode = 0, name, changesState = false } = fields;
    const content = (field: 'output' | 'errorOutput'): Buffer => {
      const value = fields[field] ?? '';
      if (!isContent(value)) throw expected(`"${field}"`, 'a string or a Buffer', value);
      return toBytes(value);
    };
    if (!isStatus(returncode))
      throw expected('"returncode"', 'an exit code, or minus the number of a fatal signal', returncode);
    if (typeof changesState !== 'boolean') throw expected('"changesState"', 'true or false', changesState);
    if (name !== undefined && (typeof name !== 'string' || !safeSegments(name)?.length)) {
      throw failure('DIRECTORY', `the name ${JSON.stringify(name)} is not a folder inside the response folder.`);
    }
    const given = toInput(fields.input);
    const input = given?.length ? given : undefined;
    const inputHash = input && builtin('crypto').createHash('md5').update(input).digest('hex');
    const { args } = toCall(fields.args, []);
    const outputs = { output: content('output'), errorOutput: content('errorOutput') };
    Object.assign(this, { args, ...outputs, returncode, name, changesState, input, inputHash });
  }
}
