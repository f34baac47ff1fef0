import type { Wrapper } from '../../base/model/programs.js';

/** A word of a command, as far as it is known before the line runs. */
export interface Known {
  value: string | undefined;
  /** The text before the first part that is not known. */
  start: string;
}

/** Where the wrapped command starts in `args`, or undefined if the options are beyond us. */
export function findWrappedCommand(name: string, wrapper: Wrapper, args: readonly Known[]): number | undefined {
  let position = 0;
  for (let word = args[0]; word?.start.startsWith('-'); word = args[position]) {
    const length = word.value === '--' ? 1 : wordsInOption(name, wrapper, word);
    if (length === undefined) return undefined;
    position += length;
    if (word.value === '--') break;
  }
  if (name === 'env') while (args[position]?.start.includes('=')) position++;
  return position + (wrapper.operands ?? 0);
}

/** Two if the option's value is the next word, and undefined if we cannot tell. */
function wordsInOption(name: string, { long, switches, valued }: Wrapper, { value, start }: Known): 1 | 2 | undefined {
  const option = value ?? start;
  // The value of env's --split-string holds the command itself.
  if (name === 'env' && option.startsWith('--s')) return undefined;
  if (option.startsWith('--')) return long?.some((known) => known.startsWith(option)) ? 2 : 1;
  const letters = [...option.slice(1)];
  const afterSwitches = letters.findIndex((letter) => !switches.includes(letter));
  if (afterSwitches === -1) return value === undefined ? undefined : 1;
  if (!valued.includes(letters[afterSwitches] as string)) return undefined;
  return afterSwitches === letters.length - 1 && value !== undefined ? 2 : 1;
}
