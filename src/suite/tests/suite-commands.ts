import { ANY_COMMAND, commandName } from '../../base/model/command-name.js';
import { failure } from '../../base/model/errors.js';
import { checkKeys, checkSwitches, expected, isStringList } from '../../base/model/usage.js';
import { PathPatterns } from '../../record/files/path-patterns.js';
import { OPTIONS, readRecordSettings } from '../../record/settings.js';
import { absolutePath } from '../../replay/directory/locate.js';
import type { SuiteOptions } from '../public-types.js';
import type { SuiteCommand } from './test-attempt.js';

/** For a runner that has snapshots, and knows whether this run updates them. */
export function withSnapshotMode(options: SuiteOptions | undefined, isUpdating: boolean): SuiteOptions | undefined {
  const isLive = (options?.mode ?? process.env.CLI_REPLAY_MODE) === 'live';
  return isUpdating && options?.recordWithSnapshots && !isLive ? { ...options, mode: 'record' } : options;
}

/** Checks the arguments of one call of `interceptSuite`. */
export function readSuiteCommands(
  commands: string | readonly string[],
  options: SuiteOptions = {},
): { commands: SuiteCommand[]; directory: string | undefined } {
  const list = typeof commands === 'string' ? [commands] : commands;
  if (!isStringList(list) || list.length === 0 || list.includes(''))
    throw expected('the commands', "a list of programs' names or paths", commands);
  if (list.includes(ANY_COMMAND))
    throw failure(
      'USAGE',
      "interceptSuite records named commands only. To answer all others in code, add intercept('*').",
    );
  checkKeys(options, [...OPTIONS, 'directory', 'strict', 'inputs', 'recordWithSnapshots'], 'option');
  const { directory, strict = false, inputs, recordWithSnapshots = false, ...rest } = options;
  checkSwitches({ strict, recordWithSnapshots });
  const settings = {
    ...readRecordSettings({ ...rest, files: rest.files ?? 'auto' }, true),
    strict,
    inputs: PathPatterns.read('inputs', inputs),
  };
  return {
    commands: list.map((command) => ({ command, name: commandName(command), settings })),
    directory: directory === undefined ? undefined : absolutePath(directory, 'the option "directory"'),
  };
}
