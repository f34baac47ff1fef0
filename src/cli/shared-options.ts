import { showText } from '../model/display.js';
import { failure } from '../model/errors.js';
import { splitPair } from '../model/invocation.js';
import type { PlaybackOptions } from '../model/public-types.js';
import { expected } from '../model/usage.js';
import type { CommandLine, Option } from './command.js';

export const PLACEHOLDER_OPTION: Record<string, Option> = {
  placeholder: {
    value: 'NAME[=value]',
    help: 'a placeholder; without a value, the variable NAME holds it (repeatable)',
  },
};

export const PLAY_OPTIONS: Record<string, Option> = {
  ...PLACEHOLDER_OPTION,
  timing: { value: 'factor', help: 'play pauses: 1 is as recorded, 0.1 ten times faster (default 0)' },
  files: { value: 'path', help: 'apply recorded file changes only under this path (repeatable)' },
  'shift-times': { help: 'move ISO 8601 times forward by the age of the recording' },
};

export function placeholdersFrom(line: CommandLine): Record<string, string> {
  const pairs = line.values('placeholder').map((text) => {
    const [name, value] = text.includes('=') ? splitPair(text) : [text, process.env[text]];
    if (value === undefined)
      throw failure('USAGE', `--placeholder ${showText(name)} has no value, and no variable has that name.`);
    return [name, value];
  });
  return Object.fromEntries(pairs);
}

export function numberFrom(line: CommandLine, option: string): number | undefined {
  const text = line.values(option).at(-1);
  if (text !== undefined && !/^\d*\.?\d+$/.test(text)) throw expected(`--${option}`, 'a number, 0 or more', text);
  return text === undefined ? undefined : Number(text);
}

export function playbackFrom(line: CommandLine): Omit<PlaybackOptions, 'placeholders'> {
  const files = line.has('files') ? line.values('files') : undefined;
  return { timing: numberFrom(line, 'timing'), shiftTimes: line.has('shift-times'), files };
}
