import { fromText, toText } from './bytes-as-text.js';

export interface Place {
  start: number;
  end: number;
}

/** Bytes to be stored as `text`. */
export interface Span extends Place {
  text: string;
}

/** A span that may yet lose to another, so its text is made only on demand. */
export interface PossibleSpan extends Place {
  text(): string;
}

export function applySpans(bytes: Buffer, spans: readonly Span[], from: number, until: number): Buffer {
  if (spans.length === 0) return bytes.subarray(from, until);
  const pieces: Buffer[] = [];
  let position = from;
  for (const { start, end, text } of spans) {
    pieces.push(bytes.subarray(position, start), fromText(text));
    position = end;
  }
  return Buffer.concat([...pieces, bytes.subarray(position, until)]);
}

/** `find` is given the text with one character for each byte. */
export function replaceIn(text: string, find: (bytes: string) => Span[]): string {
  const bytes = fromText(text);
  const spans = find(bytes.toString('latin1'));
  return spans.length === 0 ? text : toText(applySpans(bytes, spans, 0, bytes.length));
}

/** Makes the text of those that start before `until`. */
export function settle(spans: PossibleSpan[], until = Number.POSITIVE_INFINITY): Span[] {
  return spans.filter(({ start }) => start < until).map(({ start, end, text }) => ({ start, end, text: text() }));
}

/** Puts the spans in order, and drops those that overlap an earlier one. Of two equal ones, the first listed stays. */
export function leftmostLongest<Found extends Place>(found: Found[]): Found[] {
  let position = 0;
  return found
    .sort((left, right) => left.start - right.start || right.end - left.end)
    .filter(({ start, end }) => {
      if (start < position) return false;
      position = end;
      return true;
    });
}

/** Both lists are in order. Where they overlap, the first wins. */
export function mergeSpans<Found extends Place>(first: Found[], second: Found[]): Found[] {
  let next = 0;
  const free = second.filter(({ start, end }) => {
    while ((first[next]?.end ?? Number.POSITIVE_INFINITY) <= start) next++;
    return (first[next]?.start ?? end) >= end;
  });
  return [...first, ...free].sort((left, right) => left.start - right.start);
}
