// The kinds of value that are learned by comparing two runs. A label's name is its kind.

import { DATE, TIME_OF_DAY } from './dates.js';
import { UUID } from './generated-names.js';
import { parseLabel } from './label.js';
import { hintOfShuffled, rowsOfForms } from './lists.js';
import { fitsMoment } from './moments.js';
import { isLostValue } from './secret-variables.js';
import { STAMP, stampAsIso } from './stamps.js';

/** What each is made of, narrowest first. Only the last two may be empty. */
const CHARACTERS: Record<string, string> = {
  $NUMBER: String.raw`\d+`,
  $HEX: String.raw`[\da-f]+`,
  $WORD: String.raw`[\p{L}\p{N}]+`,
  $NAME: String.raw`[\p{L}\p{N}_.+-]+`,
  // Both alphabets, since a few draws may show neither's own two digits.
  $BASE64: String.raw`[\w+/-]+={0,2}`,
  $WORDS: String.raw`[^\n\0"'{}[\]/\\:=]+`,
  $TEXT: String.raw`[^\n]+`,
  $LINES: '[^]+',
  $OPTIONAL: String.raw`[^\n]*`,
  $ROWS: String.raw`(?:(?<=^|[\n\0])|(?=[\n\0]|$))[^]*`,
};
const SHAPES: Record<string, string> = {
  $GUID: UUID.source,
  $MOMENT: `${DATE.source}|${TIME_OF_DAY.source}`,
  $STAMP: STAMP.source,
};
const RUNS = new Map(Object.entries({ ...SHAPES, ...CHARACTERS }));
/** Each is made by its first use, since one with Unicode classes takes half a millisecond. */
const runPatterns = new Map<string, RegExp>();
/** Fewer characters than this may all be hex by chance. */
const FEWEST_FOR_HEX = 12;
const SHORTEST_BASE64 = 8;
/** From these lengths on, two random draws are never equal. */
const SHORTEST_UNIQUE: Record<string, number> = { $GUID: 0, $BASE64: 0, $NUMBER: 8, $HEX: 8, $WORD: 12, $NAME: 12 };
/** Two readings of the clock may well be equal, however many digits they have. */
const DIGITS_OF_A_TIME = /^(?:1\d{9}|20\d{6})/;

export function isLearnedKind(name: string): boolean {
  const { kind } = parseLabel(name);
  return RUNS.has(kind) || kind === '$SHUFFLED';
}

/** All that a value of this kind could take up, from `position` on. */
export function runOfKind(name: string, text: string, position: number): string | undefined {
  const { kind, hint } = parseLabel(name);
  if (kind === '$SHUFFLED') {
    const items = text.slice(position, position + Number.parseInt(hint ?? '', 10));
    return hintOfShuffled(items) === hint ? items : undefined;
  }
  if (RUNS.has(kind) && !runPatterns.has(kind)) runPatterns.set(kind, new RegExp(RUNS.get(kind) as string, 'uy'));
  const pattern = runPatterns.get(kind);
  if (pattern) pattern.lastIndex = position;
  const run = pattern?.exec(text)?.[0];
  if (!run || !hint) return run;
  if (kind === '$ROWS') return rowsOfForms(run, hint);
  return fitsMoment(asTime(kind, run), hint) ? run : undefined;
}

/** A value in a form that `Date` can read. It is empty unless its kind is one of time. */
export function asTime(kind: string, value: string): string {
  return kind === '$MOMENT' ? value : (kind === '$STAMP' && stampAsIso(value)) || '';
}

/** Where a value of this kind that starts at `position` could end, last first. */
export function endsOfKind(name: string, text: string, position: number): number[] {
  const run = runOfKind(name, text, position);
  const { kind } = parseLabel(name);
  if (run === undefined) return [];
  // What looks like its last field may be the next value.
  const fields = kind === '$STAMP' ? [...run.matchAll(/[-_.:]\d+$/g)] : [];
  if (!(kind in CHARACTERS)) return [run.length, ...fields.map(({ index }) => index)].map((end) => position + end);
  const ends: number[] = [];
  for (let end = position + run.length; end > position; end--)
    if (kind !== '$ROWS' || end === text.length || /[\n\0]/.test(text.charAt(end - 1))) ends.push(end);
  return kind === '$ROWS' || kind === '$OPTIONAL' ? [...ends, position] : ends;
}

/** Whether it would take a bug, and not luck, for another label of its kind to have this value too. */
export function isUnique(name: string, value: string): boolean {
  return value.length >= (SHORTEST_UNIQUE[name] ?? Number.POSITIVE_INFINITY) && !DIGITS_OF_A_TIME.test(value);
}

/** Whether it is what code makes of an id that it has lost, which fits an id's letters only by chance. */
export function hasGoneMissing(name: string, value: string): boolean {
  return isLostValue(value) && ['$WORD', '$NAME', '$BASE64'].includes(name);
}

/** The narrowest kind that holds all the samples, and is no narrower than `atLeast`. */
export function narrowestKind(samples: readonly string[], atLeast = ''): string {
  const names = [...RUNS.keys()];
  const least = Math.max(0, names.indexOf(atLeast), areBase64(samples) ? names.indexOf('$BASE64') : 0);
  const fits = (name: string, at: number): boolean =>
    at >= least &&
    samples.every((sample) => runOfKind(name, sample, 0) === sample && !hasGoneMissing(name, sample)) &&
    (name !== '$BASE64' || at === least) &&
    (name !== '$HEX' || at === least || samples.join('').length >= FEWEST_FOR_HEX);
  return names.find(fits) ?? '$ROWS';
}

/** Long or of one length, and with more capitals than words have. */
export function areBase64(samples: readonly string[]): boolean {
  const all = samples.join('');
  const isAlike = ({ length }: string): boolean =>
    length >= SHORTEST_BASE64 && (length === samples[0]?.length || length > 20);
  const hasBothCases = all.replace(/[^A-Z]/g, '').length >= all.length / 6 && /[a-z]/.test(all);
  return samples.every(isAlike) && hasBothCases && /^[\w+/=-]+$/.test(all);
}
