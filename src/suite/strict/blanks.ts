// A blank is a value in a file or a variable that varies, and is left out of the hash. The text itself is never stored.

import { shortHash } from '../../base/model/short-hash.js';
import { ANY } from '../../replay/values/digest.js';
import { nameOf } from '../../replay/values/label.js';
import { endsOfKind, runOfKind } from '../../replay/values/learned-kinds.js';
import { token } from '../../replay/values/template.js';
import type { Blank } from '../index-file/call-checks.js';

const LABEL_AT = /\{\{[^{}\s]+\}\}/y;
/** So much of the constant text after a blank goes into its anchor, which has too few digits to confirm a guess. */
const ANCHOR = { characters: 32, digits: 3 };
/** So many ways to cut one text are tried. */
const MOST_CUTS = 200;

/** Where a value is in a text. */
export interface Place {
  start: number;
  end: number;
  label: string;
}

/** The text as it is hashed, and the blanks that find these places again in another. They are in order. */
export function toBlanks(text: string, places: readonly Place[]): { rest: string; blanks: Blank[] } {
  let shift = 0;
  const blanks = places.map(({ start, end, label }, at): Blank => {
    const offset = start + shift;
    shift += ANY.length - (end - start);
    const reach = start + (runOfKind(nameOf(label), text, start)?.length ?? 0);
    const next = places[at + 1]?.start ?? Number.POSITIVE_INFINITY;
    // Counting back from the end of its run works only if no other value is in that run.
    if (reach < next) return { offset, label, tail: Math.max(0, reach - end) };
    return { offset, label, tail: 0, anchor: anchorOf(text, end, next - end) };
  });
  return { rest: replaced(text, places, () => ANY), blanks };
}

/** The places of the blanks in today's text, if there are any that leave a rest which `fits`. */
export function findBlanks(
  text: string,
  blanks: readonly Blank[],
  fits: (rest: string) => boolean,
): Place[] | undefined {
  const places: Place[] = [];
  // Backtracks with a list, because a text may have more blanks than the call stack has room for.
  const untried: { count: number; place?: Place }[] = [{ count: 0 }];
  for (let [step, cuts] = [untried.pop(), 0]; step && cuts < MOST_CUTS; step = untried.pop()) {
    const { count, place } = step;
    if (place) places.splice(count - 1, places.length, place);
    const [previous, blank, next] = [blanks[count - 1], blanks[count], blanks[count + 1]];
    if (!blank && fits(replaced(text, places, () => ANY))) return places;
    const start = blank ? (place?.end ?? 0) + gapBetween(previous, blank) : 0;
    const ends = blank && start >= (place?.end ?? 0) ? endsOf(blank, next, text, start) : [];
    if (ends.length === 0) cuts++;
    for (const end of ends) untried.push({ count: count + 1, place: { start, end, label: (blank as Blank).label } });
  }
  return undefined;
}

/** The hashed text with a mark in each blank, as `{{!$WORD#1}}`. The sign tells it from a label that is hashed. */
export function withMarks(rest: string, blanks: readonly Blank[] = []): string {
  const places = blanks.map(({ offset, label }) => ({ start: offset, end: offset + ANY.length, label }));
  return replaced(rest, places, ({ label }) => token(`!${label}`));
}

function endsOf(blank: Blank, next: Blank | undefined, text: string, start: number): number[] {
  LABEL_AT.lastIndex = start;
  const kind = nameOf(blank.label);
  const run = runOfKind(kind, text, start);
  // A value that looks generated today has a label already.
  const labelled = run?.startsWith('{{') ? undefined : LABEL_AT.exec(text)?.[0];
  if (labelled) return [start + labelled.length];
  const ends = endsOfKind(kind, text, start);
  if (blank.anchor && next) return ends.filter((end) => anchorOf(text, end, gapBetween(blank, next)) === blank.anchor);
  return ends.filter((end) => end === start + (run as string).length - blank.tail);
}

/** The length of the constant text before a blank. */
function gapBetween(previous: Blank | undefined, { offset }: Blank): number {
  return previous ? offset - previous.offset - ANY.length : offset;
}

function anchorOf(text: string, start: number, length: number): string {
  return shortHash(text.slice(start, start + Math.min(length, ANCHOR.characters)), ANCHOR.digits);
}

function replaced(text: string, places: readonly Place[], replacement: (place: Place) => string): string {
  const pieces = places.map((place, at) => text.slice(places[at - 1]?.end ?? 0, place.start) + replacement(place));
  return pieces.join('') + text.slice(places.at(-1)?.end ?? 0);
}
