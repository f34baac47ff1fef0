import { ANY_COMMAND, commandName } from '../../base/model/command-name.js';
import { failure } from '../../base/model/errors.js';
import type { SuiteOptions } from '../../base/model/public-types.js';
import { checkKeys, expected, isStringList } from '../../base/model/usage.js';
import { OPTIONS, readSettings } from '../../core/interceptor/settings.js';
import { absolutePath } from '../../replay/directory/locate.js';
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
  checkKeys(options, [...OPTIONS, 'directory', 'strict', 'recordWithSnapshots'], 'option');
  const { directory, strict = false, recordWithSnapshots = false, ...rest } = options;
  for (const [name, value] of Object.entries({ strict, recordWithSnapshots }))
    if (typeof value !== 'boolean') throw expected(`the option "${name}"`, 'true or false', value);
  const settings = { ...readSettings({ ...rest, files: rest.files ?? 'auto' }, true), strict };
  return {
    commands: list.map((command) => ({ command, name: commandName(command), settings })),
    directory: directory === undefined ? undefined : absolutePath(directory, 'the option "directory"'),
  };
}
