// The one scan for the values in a text. Storing, hashing and messages differ only in how they render what it finds.
// All text has one character for each byte.

import type { Base64Run } from './base64-runs.js';
import { asBytes, fromBytes } from './bytes-as-text.js';
import type { Sighting } from './known-secrets.js';
import { parseLabel } from './label.js';
import { matchAt, type Pattern } from './patterns.js';
import type { SecretSearch } from './secret-search.js';
import { leftmostLongest, mergeSpans, type Place, type PossibleSpan, type Span, settle } from './spans.js';
import { TOKEN } from './template.js';

/** Says what is written in place of a value. It is asked in order, and only for the values that end up being replaced. */
export interface Rendering {
  secret(sighting: Sighting): string;
  base64(run: Base64Run): string;
  /** Text that would read as a label. Without this, it stays as it is. */
  lookalike?(text: string): string;
}

export interface ScanOptions {
  /** The text before this only gives context. */
  from?: number;
  /** A span that starts from here on is left for the next block. */
  until?: number;
  /** The labels that the text has already, in which nothing is replaced. */
  kept?: Place[];
  /** Values that are no secrets, such as folders. They give way to the values that the user gave. */
  others?: PossibleSpan[];
}

/** So much of the text around a pattern's value is kept to try a made-up one in its place. */
const PATTERN_CONTEXT = 256;

/** In order, and without overlaps. */
export function scan(text: string, search: SecretSearch, rendering: Rendering, options: ScanOptions = {}): Span[] {
  const { from = 0, until = text.length, kept = [], others = [] } = options;
  const { fixed, patterns = new Map() } = search.placeholders;
  const spanOf = (sighting: Sighting): PossibleSpan & Sighting => ({
    ...sighting,
    text: () => rendering.secret(sighting),
  });
  const labels = leftmostLongest([
    ...kept.map(({ start, end }) => ({ start, end, text: () => text.slice(start, end) })),
    ...findLookalikes(text, from, fixed, rendering.lookalike ?? String),
  ]);
  const given = leftmostLongest([...labels, ...search.findGiven(text, from).map(spanOf)]);
  // A value that ended inside a given one would leave the rest of that to be read.
  const insideGiven = new Set<number>();
  for (const { start, end } of given) for (let at = start + 1; at < end; at++) insideGiven.add(at);
  const sighted = (sightings: Sighting[]): PossibleSpan[] =>
    sightings.filter(({ end }) => !insideGiven.has(end)).map(spanOf);
  const byPattern = mergeSpans(labels, leftmostLongest(sighted(findPatterns(text, from, patterns))));
  const declared = [...given, ...byPattern, ...mergeSpans(given, leftmostLongest(others))];
  const byFormat = sighted(search.discover(text, from));
  // Of two spans at one place the first wins, and a known value says more than a format does.
  const choose = (): PossibleSpan[] =>
    leftmostLongest([
      ...declared,
      ...search.findKnown(text, from).map(spanOf),
      ...search.findInBase64(text, from).map((run) => ({ ...run, text: () => rendering.base64(run) })),
      ...byFormat,
    ]);
  // A secret that the text gives away in one place is then looked for in the rest of it.
  const chosen = choose();
  const found = chosen.flatMap((span) => (span.start < until && (span as Partial<Sighting>).secret) || []);
  return settle(search.add(found) ? choose() : chosen, until);
}

export function findLookalikes(
  text: string,
  from: number,
  given: ReadonlyMap<string, string>,
  render: (text: string) => string,
): PossibleSpan[] {
  return [...(text.includes('{{') ? text.matchAll(TOKEN) : [])].flatMap(({ 0: whole, 1: label = '', index: start }) => {
    const { type } = parseLabel(label);
    // What follows the braces of an encoded label is free text, in which a value must still be found.
    const head = type === 'encoded' ? '{{' : whole;
    const isLabel = label === '!' || type !== 'given' || given.has(label);
    return isLabel && start >= from ? { start, end: start + head.length, text: () => render(head) } : [];
  });
}

function findPatterns(bytes: string, from: number, patterns: ReadonlyMap<string, Pattern>): Sighting[] {
  const text = patterns.size > 0 ? fromBytes(bytes) : '';
  const found: Sighting[] = [];
  for (const [name, pattern] of patterns) {
    let [position, start] = [0, 0];
    for (const { 0: value, index } of text.matchAll(pattern.all)) {
      start += asBytes(text.slice(position, index)).length;
      position = index;
      if (value === '' || start < from) continue;
      const before = text.slice(Math.max(0, index - PATTERN_CONTEXT), index);
      const after = text.slice(index + value.length, index + value.length + PATTERN_CONTEXT);
      const fits = (other: string): boolean => matchAt(pattern, before + other + after, before.length) === other;
      found.push({ start, end: start + asBytes(value).length, secret: { name, value }, fits });
    }
  }
  return found;
}
