import { showText } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { splitPair } from '../../base/model/invocation.js';
import type { PlaybackOptions } from '../../base/model/public-types.js';
import { expected } from '../../base/model/usage.js';
import { statOf } from '../../base/platform/files.js';
import type { SecretsOption } from '../../replay/values/kept-values.js';
import type { CommandLine, Option } from './command.js';

export const PLACEHOLDER_OPTION: Record<string, Option> = {
  placeholder: {
    value: 'NAME[=value]',
    help: 'a placeholder, by value or by /pattern/; without either, the variable NAME holds it (repeatable)',
  },
};

export const SECRET_OPTIONS: Record<string, Option> = {
  keep: { value: 'value', help: 'this value, or what this /pattern/ matches, is no credential (repeatable)' },
  'no-secrets': { help: 'do not look for credentials' },
};

export const PLAY_OPTIONS: Record<string, Option> = {
  ...PLACEHOLDER_OPTION,
  timing: { value: 'factor', help: 'play pauses: 1 is as recorded, 0.1 ten times faster (default 0)' },
  files: { value: 'path', help: 'apply recorded file changes only under this path (repeatable)' },
  'shift-times': { help: 'move ISO 8601 times forward by the age of the recording' },
};

export function placeholdersFrom(line: CommandLine): Record<string, string | RegExp> {
  const pairs = line.values('placeholder').map((text) => {
    const [name, value] = text.includes('=') ? splitPair(text) : [text, process.env[text]];
    if (value === undefined)
      throw failure('USAGE', `--placeholder ${showText(name)} has no value, and no variable has that name.`);
    return [name, (text.includes('=') && toPattern(`--placeholder ${showText(name)}`, value)) || value];
  });
  return Object.fromEntries(pairs);
}

export function secretsFrom(line: CommandLine): SecretsOption | undefined {
  return line.has('no-secrets')
    ? undefined
    : { keep: line.values('keep').map((text) => toPattern('--keep', text) ?? text) };
}

/** A path such as /tmp/ is between slashes too, so a pattern must hold something that only a pattern would. */
function toPattern(option: string, text: string): RegExp | undefined {
  const [, source, flags] = /^\/(.*[\\[({|*+?^$].*)\/([dgimsuvy]*)$/s.exec(text) ?? [];
  if (source === undefined || statOf(text)) return undefined;
  try {
    return new RegExp(source, flags);
  } catch (error) {
    throw failure('USAGE', `${option} has a bad pattern: ${(error as Error).message}.`);
  }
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
