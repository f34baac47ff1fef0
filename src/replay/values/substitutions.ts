// Finds the values of a call that vary from run to run again in its answer.

import { asBytes, isBinary } from './bytes-as-text.js';
import { nameOf, ownedBy } from './label.js';
import { isLearnedKind } from './learned-kinds.js';
import { Needles } from './needles.js';
import { leftmostLongest, type PossibleSpan } from './spans.js';
import { TOKEN, token } from './template.js';
import type { Values } from './values.js';

/** A shorter value occurs by chance, so in an answer it counts only after the text that came before it in the call. */
const SHORTEST_ALONE = { digits: 5, other: 4 };

/** Stored text that is to become other stored text. */
export interface Substitution {
  from: string;
  to: string;
  /** The text before it in the call. */
  before: string;
  /** Whether `from` holds a label that is given up, in later calls too. */
  retires: boolean;
}

/** As much of the text before a value as marks it. */
export function contextOf(before: string): string {
  return /[^\n{}]{0,6}$/.exec(before.slice(-6))?.[0] ?? '';
}

/** For a new recording: the learned values that its calls have shown so far. */
export function learnedSubstitutions({ ledger, neighbours }: Values): Substitution[] {
  return [...neighbours(), ['', ledger] as const].flatMap(([owner, { learned }]) =>
    learned
      .filter(({ label }) => isLearnedKind(nameOf(label)))
      .map(({ label, value, before }) => ({
        from: value,
        to: token(ownedBy(label, owner)),
        before,
        retires: false,
      })),
  );
}

/** Where these apply in an answer. `text` has one character for each byte. Of two for the same text, the later counts. */
export function findSubstitutions(
  text: string,
  substitutions: readonly Substitution[],
  replacement: (to: string) => string,
): PossibleSpan[] {
  if (substitutions.length === 0) return [];
  const insideLabels = new Uint8Array(text.length);
  for (const { 0: whole, index } of text.matchAll(TOKEN)) insideLabels.fill(1, index + 1, index + whole.length);
  const byText = new Map<string, Substitution[]>();
  const needles = new Needles<Substitution[]>();
  for (const each of substitutions) {
    const alike = [each, ...(byText.get(each.from) ?? [])];
    byText.set(each.from, alike);
    needles.add(asBytes(each.from), alike);
  }
  const spans = needles.findIn(text).flatMap(({ start, end, meaning }) => {
    const isLabel = meaning[0]?.from.includes('{{');
    const [before, after] = [text.slice(Math.max(0, start - 32), start), text.charAt(end)];
    const found = meaning.find((each) => isLabel || (!insideLabels[start] && standsBetween(each, before, after)));
    return found ? { start, end, text: () => replacement(found.to), isLabel } : [];
  });
  // Another length would corrupt binary content.
  return leftmostLongest(
    spans.length > 0 && isBinary(Buffer.from(text, 'latin1'), false) ? spans.filter(({ isLabel }) => isLabel) : spans,
  );
}

/** Whether the text around an occurrence shows it to be the value, and not part of something else. */
function standsBetween({ from, before: context }: Substitution, before: string, after: string): boolean {
  const isNumber = /^\d+$/.test(from);
  const isShort = from.length < SHORTEST_ALONE[isNumber ? 'digits' : 'other'];
  if (isShort && !context) return /(?:^|[\r\n])$/.test(before) && /^[\r\n]?$/.test(after);
  // A value that was joined to a word, as in job17, is known by that word wherever it stands.
  const wordOf = (text: string): string | undefined => /[A-Za-z]{2,}$/.exec(text)?.[0];
  const isInContext =
    context !== '' && (before.endsWith(asBytes(context)) || (wordOf(context) ?? '') === wordOf(before));
  // An escape such as \n, or a colour code, ends in a letter and joins nothing.
  const startsWord = from.length >= 16 || /^\n/.test(from) || /(?:^|[^A-Za-z\d]|\\[nrt]|\dm)$/.test(before);
  const endsWord = from.length >= 8 || from.endsWith('\n') || !(isNumber ? /\d/ : /[A-Za-z\d]/).test(after);
  return (isInContext || (!isShort && startsWord)) && endsWord;
}

export function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
}
