// Finds where two texts that the same code made differ, in pieces as small as a value can be.

import { libraries } from '../../base/platform/libraries.js';
import { DATE, TIME_OF_DAY } from '../../replay/values/dates.js';
import { UUID } from '../../replay/values/generated-names.js';
import { areBase64 } from '../../replay/values/learned-kinds.js';
import { hintOfShuffled, itemsOf } from '../../replay/values/lists.js';
import { constantAfter, STAMP } from '../../replay/values/stamps.js';

export interface Difference {
  old: string;
  now: string;
  /** Set for whole lines whose number differs. */
  areRows?: boolean;
  /** Set for the same items in another order. */
  areShuffled?: boolean;
}

/** Text that both have, or what each has in its place. */
export type Piece = string | Difference;

/** What is never split: a label, a UUID, a date or time, a word, or any other single character. */
const ATOM = new RegExp(
  String.raw`\{\{[^{}\s]+\}\}|${UUID.source}|${DATE.source}|${TIME_OF_DAY.source}|[\p{L}\p{N}]+|[^]`,
  'uy',
);
const STAMP_HERE = new RegExp(STAMP, 'y');
/** A line is cut into fields, into words, or into the parts of a word, by the first of these that both texts have alike. */
const SEPARATORS = [/^["'{}[\]/\\:=]$/, /^[ \t,;()]$/, /^[^\p{L}\p{N}]$/u];
const ROWS_LABEL = /\{\{!?\$ROWS[.\da-f-]*#\d+\}\}/g;
/** Put before the first and the last item of a list that is known to be shuffled, so that both count as moved. */
export const MOVED = '\ue000';
/** Of a long word, a start that is the same is constant but for this much, which may encode the first digits of a time. */
const UNSURE_START = 24;
/** The last few digits of two ids may be the same by chance. */
const UNSURE_END = 8;
const SHORTEST_CONSTANT = 8;
/** Texts that take more insertions and deletions than this are not aligned, since that would take too long. */
const MOST_EDITS = 2000;

export function differences(old: string, now: string): Piece[] {
  if (old === now) return [old];
  return withPadding(withWholeBase64(joined(withWholeIds(joined(compareLines(old, now))), areWordsOfOneText)));
}

function atomsOf(text: string): string[] {
  const atoms: string[] = [];
  const matchAt = (pattern: RegExp, position: number): string => {
    pattern.lastIndex = position;
    return pattern.exec(text)?.[0] ?? '';
  };
  for (let at = 0; at < text.length; at += (atoms.at(-1) as string).length) {
    const [atom, stamp] = [matchAt(ATOM, at), matchAt(STAMP_HERE, at)];
    // A time may be joined to a word, as in backup2026-01-31.
    const word = /^\p{L}+(?=\d)/u.exec(atom)?.[0] ?? '';
    const endsAtTime = word !== '' && word.length + matchAt(STAMP_HERE, at + word.length).length > atom.length;
    atoms.push(stamp.length > atom.length ? stamp : endsAtTime ? word : atom);
  }
  return atoms;
}

/** Undefined unless the items that differ, and those between them, are the same in another order. */
function asShuffled(old: string, now: string, rest: (old: string, now: string) => Piece[]): Piece[] | undefined {
  const [ours, theirs] = [itemsOf(old), itemsOf(now)];
  if (ours.length !== theirs.length || ours.length < 3) return undefined;
  const displaced = new Set(theirs.filter((item, at) => item !== ours[at] || ours[at]?.includes(MOVED)));
  const hasMoved = (item: string, at: number): boolean => item !== theirs[at] && displaced.has(item.replace(MOVED, ''));
  const [first, last] = [ours.findIndex(hasMoved), ours.findLastIndex(hasMoved)];
  const parts = (items: string[]): [string, string, string] => [
    items.slice(0, first).join(''),
    items.slice(first, last + 1).join(''),
    items.slice(last + 1).join(''),
  ];
  const [[oldHead, oldList, oldTail], [nowHead, nowList, nowTail]] = [parts(ours), parts(theirs)];
  if (first >= last || hintOfShuffled(oldList.replaceAll(MOVED, '')) !== hintOfShuffled(nowList)) return undefined;
  return [...rest(oldHead, nowHead), { old: oldList, now: nowList, areShuffled: true }, ...rest(oldTail, nowTail)];
}

/** Base64 whose length varies has more or less padding, or none. */
function withPadding(pieces: readonly Piece[]): Piece[] {
  const result: Piece[] = [];
  for (const piece of pieces) {
    const last = result.at(-1);
    const isOpen = typeof last === 'object' && last.old.length !== last.now.length && areBase64([last.old, last.now]);
    const { old, now } =
      typeof piece === 'string' ? { old: /^={0,2}(?![\w=])/.exec(piece)?.[0] ?? '', now: undefined } : piece;
    if (!isOpen || !/^=+$/.test(old + (now ?? ''))) result.push(piece);
    else
      result.splice(
        -1,
        1,
        { old: last.old + old, now: last.now + (now ?? old) },
        ...(typeof piece === 'string' && piece !== old ? [piece.slice(old.length)] : []),
      );
  }
  return result;
}

/** Words that vary side by side are one text, which may have more words tomorrow. */
function areWordsOfOneText(before: Difference, gap: string, after: Difference): boolean {
  if (before.areShuffled || after.areShuffled || gap !== ' ') return false;
  return /^[\p{L} ]+$/u.test(before.old + after.old + before.now + after.now);
}

/** Two draws of base64 may share some of its signs, and are one value all the same. */
function withWholeBase64(pieces: readonly Piece[]): Piece[] {
  const isPart = (piece: Piece | undefined): piece is Difference =>
    typeof piece === 'object' && !piece.areRows && !piece.areShuffled && /^[\w+/=-]*$/.test(piece.old + piece.now);
  const isSharedByChance = (gap: Piece | undefined): boolean => typeof gap === 'string' && /^[-_+/]$/.test(gap);
  const result: Piece[] = [];
  for (let at = 0; at < pieces.length; ) {
    let end = at + 1;
    while (isPart(pieces[end - 1]) && isSharedByChance(pieces[end]) && isPart(pieces[end + 1])) end += 2;
    const chain = pieces.slice(at, end);
    const [old = '', now = ''] = (['old', 'now'] as const).map((side) =>
      chain.map((piece) => (typeof piece === 'string' ? piece : piece[side])).join(''),
    );
    // Ids that code has joined are as long as each other.
    const lengths = new Set(chain.filter(isPart).flatMap((part) => [part.old.length, part.now.length]));
    result.push(
      ...(end > at + 1 && lengths.size > 1 && old.length > 20 && areBase64([old, now]) ? [{ old, now }] : chain),
    );
    at = end;
  }
  return result;
}

function compareLines(old: string, now: string): Piece[] {
  const shuffled = old === now ? [old] : /[\n\0]/.test(old) && asShuffled(old, now, compareLines);
  if (shuffled) return shuffled;
  // Each label for rows becomes a line, and the last line gets an end, so that all lines have one form.
  const expansions = new Map<string, string>();
  const expanded = old.replace(ROWS_LABEL, (label, at: number) => {
    const line = at === 0 || /[\n\0]/.test(old.charAt(at - 1)) ? `${label}\n` : `\n${label}`;
    expansions.set(line, label);
    return line;
  });
  const [ours, theirs] = [`${expanded}\n`.split(/(?<=[\n\0])/), `${now}\n`.split(/(?<=[\n\0])/)];
  const isLineByLine = expansions.size === 0 && ours.length === theirs.length && !hasShiftedLine(ours, theirs);
  const pieces = joined(isLineByLine ? lineByLine(ours, theirs) : alignLines(ours, theirs));

  const last = pieces.pop() as Piece;
  const before = pieces.at(-1);
  if (typeof last === 'string') pieces.push(last.slice(0, -1));
  else {
    // Rows at the very end take the line break before them, as there may be none tomorrow.
    const lineBreak = typeof before === 'string' ? before.slice(-1) : '';
    if (lineBreak) pieces[pieces.length - 1] = (before as string).slice(0, -1);
    const moved = (rows: string): string => rows && lineBreak + rows.slice(0, -1);
    pieces.push({ ...last, old: moved(last.old), now: moved(last.now) });
  }
  const restored = (text: string): string =>
    [...expansions].reduce((rest, [line, label]) => rest.replace(line, () => label), text);
  return pieces.map((piece) => (typeof piece === 'string' ? piece : { ...piece, old: restored(piece.old) }));
}

function lineByLine(old: readonly string[], now: readonly string[]): Piece[] {
  return old.flatMap((line, at) => {
    const other = now[at] as string;
    if (line === other) return line;
    if (line.at(-1) !== other.at(-1)) return { old: line, now: other, areRows: true };
    return [...compare(atomsOf(line.slice(0, -1)), atomsOf(other.slice(0, -1)), true), line.slice(-1)];
  });
}

/** Whether a line has moved because there are more lines before it and fewer after it, and not by a shuffle. */
function hasShiftedLine(old: readonly string[], now: readonly string[]): boolean {
  const displaced = new Set(now.filter((line, at) => line !== old[at]));
  const areKept = old.flatMap((line, at) => (line === now[at] ? [] : displaced.has(line)));
  return areKept.includes(true) && areKept.includes(false);
}

/** Lines in a row that have the same constant words. */
interface Run {
  key: string;
  words: string[];
  lines: string[];
}

function runsOf(lines: readonly string[], other: readonly string[]): Run[] {
  const wordsOf = (text: string): string[] =>
    atomsOf(text).flatMap((atom) => /^(\p{L}{2,})\d*$/u.exec(atom)?.[1] ?? []);
  const shared = new Set(wordsOf(other.join('')));
  const runs: Run[] = [];
  for (const line of lines) {
    const words = wordsOf(line).filter((word) => shared.has(word));
    const punctuation = (): string => `.${line.replace(/\{\{[^{}\s]+\}\}|[\p{L}\p{N}_+/-]+/gu, '')}`;
    const key = line.length === 1 || line.search(ROWS_LABEL) === 0 ? line : words.join(' ') || punctuation();
    if (runs.at(-1)?.key === key) runs.at(-1)?.lines.push(line);
    else runs.push({ key, words, lines: [line] });
  }
  return runs;
}

/** A word that varies may be somewhere in the other text by chance, so most words are enough for a single line. */
function isSameRun(old: Run, now: Run): boolean {
  if (old.key === now.key || old.lines.length + now.lines.length > 2) return old.key === now.key;
  const common = old.words.filter((word) => now.words.includes(word)).length;
  return common >= 2 && common >= (2 / 3) * Math.max(old.words.length, now.words.length);
}

/** A run of another length, or one that only one text has, is rows. */
function alignLines(old: readonly string[], now: readonly string[]): Piece[] {
  return aligned(runsOf(old, now), runsOf(now, old), isSameRun).flatMap(({ old, now, isCommon }) => {
    const rows = (runs: typeof old): string => runs.flatMap(({ lines }) => lines).join('');
    if (!isCommon) return { old: rows(old), now: rows(now), areRows: true };
    return old.flatMap((run, at) => {
      const other = now[at] as typeof run;
      if (run.lines.length === other.lines.length) return lineByLine(run.lines, other.lines);
      return { old: rows([run]), now: rows([other]), areRows: true };
    });
  });
}

/** Cuts both lists into stretches that are the same, and the stretches between those. */
function aligned<Item>(
  old: readonly Item[],
  now: readonly Item[],
  comparator?: (old: Item, now: Item) => boolean,
): { old: Item[]; now: Item[]; isCommon: boolean }[] {
  const changes = libraries.diff().diffArrays([...old], [...now], { comparator, maxEditLength: MOST_EDITS });
  if (!changes) return [{ old: [...old], now: [...now], isCommon: false }];
  let [ours, theirs] = [0, 0];
  return changes.map(({ added, removed, count }) => {
    const [oldStart, nowStart] = [ours, theirs];
    if (!added) ours += count;
    if (!removed) theirs += count;
    return { old: old.slice(oldStart, ours), now: now.slice(nowStart, theirs), isCommon: !added && !removed };
  });
}

/** Compares the atoms of one line. */
function compare(old: string[], now: string[], mayAlign: boolean): Piece[] {
  const [oldText, nowText] = [old.join(''), now.join('')];
  if (oldText === nowText) return [oldText];
  if (old.length === 1 && now.length === 1) return withoutConstantEnds(oldText, nowText);
  const shuffled = asShuffled(oldText, nowText, (ours, theirs) => compare(atomsOf(ours), atomsOf(theirs), mayAlign));
  if (shuffled) return shuffled;
  for (const separator of SEPARATORS) {
    const [ours, theirs] = [split(old, separator), split(now, separator)];
    const isAlike = (field: string[], at: number): boolean =>
      at % 2 === 1 ? field[0] === theirs[at]?.[0] : field.length > 0 === (theirs[at] as string[]).length > 0;
    if (ours.length > 1 && ours.length === theirs.length && ours.every(isAlike))
      return ours.flatMap((field, at) => compare(field, theirs[at] as string[], mayAlign));
  }
  return mayAlign ? alignAtoms(old, now) : [{ old: oldText, now: nowText }];
}

/** Fields at the even places, and the separators between them at the odd ones. */
function split(atoms: string[], separator: RegExp): string[][] {
  const fields: string[][] = [[]];
  for (const atom of atoms) {
    if (separator.test(atom)) fields.push([atom], []);
    else fields.at(-1)?.push(atom);
  }
  return fields;
}

/** Keeps the constant text between values. Punctuation that a value may hold itself is no evidence of its end. */
function alignAtoms(old: string[], now: string[]): Piece[] {
  const pieces: Piece[] = [];
  let gap: { old: string[]; now: string[] } = { old: [], now: [] };
  const stretches = aligned(old, now);
  for (const [at, stretch] of stretches.entries()) {
    const text = stretch.old.join('');
    if (stretch.isCommon && (at === 0 || at === stretches.length - 1 || !/^[ +/_.,-]+$/.test(text))) {
      pieces.push(...compare(gap.old, gap.now, false), text);
      gap = { old: [], now: [] };
    } else gap = { old: gap.old.concat(stretch.old), now: gap.now.concat(stretch.now) };
  }
  return [...pieces, ...compare(gap.old, gap.now, false)];
}

/** An id of a fixed length that may hold dashes or slashes has them in both texts only by chance. */
function withWholeIds(pieces: readonly Piece[]): Piece[] {
  const result: Piece[] = [];
  for (let at = 0; at < pieces.length; at++) {
    let [id, end] = [pieces[at] as Piece, at];
    while (typeof id !== 'string' && !id.areRows && !id.areShuffled && id.old.length !== id.now.length) {
      const [gap, next] = [pieces[end + 1], pieces[end + 2]];
      if (typeof gap !== 'string' || typeof next !== 'object' || !/^[-_+/]+(?:\w[-_+/]+)?$/.test(gap)) break;
      [id, end] = [{ old: id.old + gap + next.old, now: id.now + gap + next.now }, end + 2];
    }
    const isId = typeof id !== 'string' && id.old.length === id.now.length && /^[\w+/-]*$/.test(id.old + id.now);
    result.push(isId ? id : (pieces[at] as Piece));
    if (isId) at = end;
  }
  return result;
}

/** Makes one piece of neighbours of the same sort, and of two differences that `spansGap` says are one. */
function joined(
  pieces: readonly Piece[],
  spansGap?: (before: Difference, gap: string, after: Difference) => boolean,
): Piece[] {
  const result: Piece[] = [];
  for (const piece of pieces.filter((each) => each !== '')) {
    const [before, last] = [result.at(-2), result.at(-1)];
    if (typeof piece === 'string' && typeof last === 'string') result.splice(-1, 1, last + piece);
    else if (typeof piece === 'string') result.push(piece);
    else if (typeof last === 'object' && last.areRows && piece.areRows)
      result.splice(-1, 1, { ...last, old: last.old + piece.old, now: last.now + piece.now });
    else if (typeof before === 'object' && typeof last === 'string' && spansGap?.(before, last, piece))
      result.splice(-2, 2, { old: before.old + last + piece.old, now: before.now + last + piece.now });
    else result.push(piece);
  }
  return result;
}

/** A word may be a constant and a value joined, as in `file17`, `250ms` or `repoXk3j9a`. */
function withoutConstantEnds(old: string, now: string): Piece[] {
  const tail = constantAfter(old, now);
  if (tail) return [{ old: old.slice(0, -tail.length), now: now.slice(0, -tail.length) }, tail];
  const [ours, theirs] = [old, now].map((word) => /^([A-Za-z]*)(\d+)([A-Za-z]*)$/.exec(word));
  if (ours && theirs && ours[1] === theirs[1] && ours[3] === theirs[3] && !/^[\da-f]{4,}$/.test(old + now))
    return [ours[1] as string, { old: ours[2] as string, now: theirs[2] as string }, ours[3] as string];
  if (old.length === now.length && old.length > UNSURE_START) return withoutConstantCode(old, now);
  let length = 0;
  while (/[A-Za-z]/.test(old.charAt(length)) && old[length] === now[length]) length++;
  // The time in base 36 starts with letters that change only after hours.
  const isClock = Math.abs(Number.parseInt(now.slice(0, 8), 36) - Date.now()) < 86_400_000;
  if (length < 4 || Math.min(old.length, now.length) - length < 4 || isClock) return [{ old, now }];
  return [old.slice(0, length), { old: old.slice(length), now: now.slice(length) }];
}

/** A long word may encode constant text around a value, as JSON in base64 does. The digits beside it may be the same by chance. */
function withoutConstantCode(old: string, now: string): Piece[] {
  const differs = (character: string, at: number): boolean => character !== now[at];
  const [head, tail] = [
    old.split('').findIndex(differs) - UNSURE_START,
    old.length - old.split('').findLastIndex(differs) - UNSURE_END,
  ];
  const [start, end] = [head >= SHORTEST_CONSTANT ? head : 0, old.length - (tail >= SHORTEST_CONSTANT ? tail : 0)];
  return [old.slice(0, start), { old: old.slice(start, end), now: now.slice(start, end) }, old.slice(end)];
}
