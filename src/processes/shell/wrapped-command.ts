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
    const option = word.value ?? word.start;
    position++;
    if (word.value === '--') break;
    if (option.startsWith('--')) {
      if (option.startsWith('--s') && name === 'env') return undefined;
      if (wrapper.long?.some((long) => long.startsWith(option))) position++;
      continue;
    }
    const letters = [...option.slice(1)];
    const special = letters.findIndex((letter) => !wrapper.switches.includes(letter));
    if (special === -1 && word.value !== undefined) continue;
    if (special === -1 || !wrapper.valued.includes(letters[special] as string)) return undefined;
    if (special === letters.length - 1 && word.value !== undefined) position++;
  }
  if (name === 'env') while (args[position]?.start.includes('=')) position++;
  return position + (wrapper.operands ?? 0);
}
