import { RealDate } from '../../base/platform/builtins.js';
import { ISO_DAY, ISO_TIME } from './dates.js';
import { nameOf, parseLabel } from './label.js';

const DIGITS = '0123456789';
const ALPHABET = `${DIGITS}abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ`;
const SIGNS: Record<string, string> = {
  0: ALPHABET.slice(0, 16),
  d: DIGITS,
  x: ALPHABET,
  f: 'abcdf',
  b: 'bcdghjkmpqrsvwz',
};
const STARTS_WITH_TIME = new RegExp(`^(?:${ISO_TIME.source}|${ISO_DAY.source}$)`);

/**
 * A value to replay in place of one that the tool issued. It has the real one's length and punctuation, and each other
 * character is the first that `fits` in an order that depends only on the label. Undefined if nothing else fits.
 */
export function madeUpValue(label: string, real: string, fits: (value: string) => boolean): string | undefined {
  const time = STARTS_WITH_TIME.test(real) ? madeUpTime(label, real) : undefined;
  if (time && time !== real && fits(time)) return time;
  const characters = [...real];
  const random = seeded(label);
  characters.forEach((original, position) => {
    const start = random();
    if (/[ -/:-@[-`{-~\s]/.test(original)) return;
    const point = original.codePointAt(0) as number;
    // A JSON number has no leading zero, and a time in milliseconds starts with 1.
    const isLead = position === 0 && /^\d+$/.test(real);
    const ascii = isLead ? ['1'] : [];
    for (let step = 0; step < ALPHABET.length; step++)
      ascii.push(ALPHABET.charAt((start + step * 7) % ALPHABET.length));
    const nearby =
      point < 128
        ? []
        : Array.from({ length: 128 }, (_, step) => String.fromCodePoint((point & ~127) + ((start + step) % 128)));
    const fitting = [...ascii, ...nearby].find((candidate) => fits(characters.with(position, candidate).join('')));
    characters[position] = fitting ?? original;
  });
  const value = characters.join('');
  return value === real ? undefined : value;
}

/** The shape with a hex digit for each 0, a digit for each d, a letter or digit for each x, a hex letter for each f, and a consonant for each b. */
export function madeUpLike(label: string, shape: string): string {
  const random = seeded(label);
  return shape.replace(/[0dxfb]/g, (mark) => {
    const signs = SIGNS[mark] as string;
    return signs.charAt(random() % signs.length);
  });
}

/** For a generated name that no call of today's has shown. */
export function madeUpName(label: string): string {
  const random = seeded(label);
  const shape = { $UUID: 'xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx', $TIME: '1000000000000' }[nameOf(label)] ?? '0xxxxx';
  return shape.replace(/x/g, () => ALPHABET.charAt(random() % 16));
}

function madeUpTime(label: string, real: string): string {
  const { number } = parseLabel(label);
  const digits = new RealDate(Date.UTC(2001, 0, number)).toISOString().replace(/\D/g, '');
  let position = 0;
  return real.replace(/\d/g, () => digits.charAt(position++) || '0');
}

function seeded(label: string): () => number {
  let state = [...label].reduce((hash, character) => Math.imul(hash ^ character.charCodeAt(0), 16777619), 2166136261);
  return () => {
    state = Math.imul(state ^ (state >>> 15), 2246822507) + 0x9e3779b9;
    return state >>> 8;
  };
}
