// Tells the part of a file name that a program generated from the part that a person chose.

import type { Invocation } from '../../base/model/invocation.js';
import { isFolderMadeSince, pidsOf, STARTED_AT } from '../../base/model/this-run.js';
import { builtin, WINDOWS } from '../../base/platform/builtins.js';
import { linkStatOf, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { dirname, isAbsolute } from '../../base/platform/path.js';
import { ISO_TIME, TIME_IN_FILE_NAME } from './dates.js';

export interface GeneratedPart {
  /** $ID is the six characters of mkdtemp; $RANDOM is hex, a number, or letters and digits of any other length. */
  kind: '$ID' | '$RANDOM' | '$UUID' | '$TIME' | (string & {});
  start: number;
  end: number;
}

export const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;
/** nanoid's default, which has dashes of its own. */
const NANOID = /(?<![\w-])(?=[\w-]*[A-Z][\w-]*[A-Z][\w-]*[A-Z])[\w-]{21}(?![\w-])/;
const WHOLE = new RegExp(`(${UUID.source})|(?<!\\d)(${TIME_IN_FILE_NAME.source})(?!\\d)`, 'gi');
const RARE_PAIRS =
  /q(?!u|l|$)|j[^aeiosu]|[^aeiou]j[^aeiosu]|[bcdfghkmpvwz]x|x[bdfgjkqrvwz]|z[bcdfgjkmnpqrstvx]|v[bfghjkpqwz]|[bfghjkp]z|[fgkp][qv]|uu|yy/;

/** Each letter, and those that often follow it in the names of npm and PyPI packages. */
const COMMON_PAIRS = `abcdfgiklmnprstuvy baeiloru caehiklorstu dabefiorsu eabcdefgilmnoprstvwx faeilor gaeior haeiotu
  iabcdefglmnoprstvxz jaos kaei lacdeilopstuy maeilopsu nacdefgiknost oabcdfgklmnoprstuvwx padehiloprstuy qu
  racdegiklmnoprstuy sacdehiklmopstuy tacehilmoprstuy uabdeilmnprst vaei waeio xt yacmnpst ze`.split(/\s+/);
/** Short words, and those that people put in names although they have rare pairs. */
const ABBREVIATION =
  /^(?:a[nst]|by|ci|db|go|i[dnos]|js|m[dy]|no|o[fnrs]|t[os]|u[ip]|add|aws|cfg|cli|cmd|css|csv|cwd|docs?|env|fix|git|html?|https?|hub|img|jpe?g|[jt]sx|json|keys?|libs?|new|npm|pdf|php|pkg|png|run|sdk|sql|src|ssh|sub|svg|sync|tmp|two|txt|url|web|work|xml|ya?ml|zip)$/i;
/** Letters by how often words have them, commonest first. */
const RARITY = ['etaoinsr', 'lcdhupmfg', 'bywvk', '', 'xjqz'];
const SHAPES: Record<string, RegExp> = {
  $ID: /^[A-Za-z\d]{6}$/,
  $RANDOM: /^(?:\d+|[A-Za-z\d]{5,}|[\w-]{21})$/,
  $UUID: new RegExp(`^${UUID.source}$`, 'i'),
  $TIME: new RegExp(`^(?:${TIME_IN_FILE_NAME.source})$`),
};
/** The kinds that a second run can show to be constant. A time is not among them: two runs on one day prove nothing. */
export const BY_LOOK: readonly string[] = ['$ID', '$RANDOM', '$UUID'];
export const LONGEST_GENERATED = 128;
const LONGEST_PATH = 4096;

/** `path` is where the name is, and `onlyMkdtemp` asks for nothing but what the file system vouches for. */
export function generatedParts(name: string, path: string, onlyMkdtemp = false, call?: Invocation): GeneratedPart[] {
  const suffix: GeneratedPart = { kind: '$ID', start: name.length - 6, end: name.length };
  if (onlyMkdtemp) return isFromMkdtemp(name, path) && looksGenerated(name.slice(suffix.start)) ? [suffix] : [];
  const parts = uuidsAndTimes(name);
  if (isFromMkdtemp(name, path) && parts.every(({ end }) => end <= suffix.start)) parts.push(suffix);
  const nanoid = NANOID.exec(name);
  if (nanoid && parts.length === 0 && looksGenerated(nanoid[0].replace(/[-_]/g, '')))
    parts.push({ kind: '$RANDOM', start: nanoid.index, end: nanoid.index + 21 });
  const rest = parts.reduce((text, { start, end }) => text.slice(0, start).padEnd(end) + text.slice(end), name);
  return [...parts, ...randomRunsAndPids(rest, call)].sort((left, right) => left.start - right.start);
}

/**
 * The same with a closer look at the end of a name that is not on disk, where nothing else can show mkdtemp. Stored
 * hashes depend on what `generatedParts` finds, so this is only for the calls that are being recorded.
 */
export function withMkdtempSuffix(parts: GeneratedPart[], name: string, path: string): GeneratedPart[] {
  const start = name.length - 6;
  const isFree = mayBeGenerated('$ID', name.slice(start), false) && parts.every(({ end }) => end <= start);
  if (!isFree || !endsAsIfDrawn(name, start) || tolerate(UNREACHABLE, () => linkStatOf(path))) return parts;
  return [...parts, { kind: '$ID', start, end: name.length }];
}

function endsAsIfDrawn(name: string, start: number): boolean {
  const isMixed = /[a-z\d][A-Z]|[A-Z]{2}[a-z]|\d[a-z]/.test(name.slice(Math.max(0, start - 1)));
  const standsAlone = !/[A-Za-z\d]/.test(name.charAt(start - 1));
  // Words that run together have rare pairs too, and few chosen names are six mixed characters.
  return isMixed && oddnessFrom(start, name) >= (standsAlone ? 2 : 3);
}

/** How unlike words in camel case the rest of a name is. A rare pair of letters counts 1, and so does a new word. */
function oddnessFrom(start: number, name: string): number {
  let oddness = 0;
  for (const { 0: piece, index } of name.matchAll(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g)) {
    const end = index + piece.length;
    // As in repoB, and in jQuery.
    const isMark =
      end === name.length ? /^(?:\d+|[A-Z])$/.test(piece) : /^[a-zA-Z][A-Z][a-z]{4}$/.test(name.slice(index));
    if (end <= start || isMark || ABBREVIATION.test(piece)) continue;
    const isScrap = /^(?:\d+|..?)$/.test(piece);
    oddness +=
      Number(index > start) + (isScrap ? 2 : rarePairsIn(piece.slice(Math.max(0, start - index - 1)).toLowerCase()));
  }
  return oddness;
}

function isFromMkdtemp(name: string, path: string): boolean {
  // mktemp(1), the package tmp and others make private folders too, but their random part is longer than six.
  const isLonger = /^tmp\.[A-Za-z\d]{10}$|-\d+-[A-Za-z\d]{12}$|[\da-f]{12}$/.test(name);
  return /[A-Za-z\d]{6}$/.test(name) && !isLonger && isPrivateFolder(path);
}

function uuidsAndTimes(name: string): GeneratedPart[] {
  const parts: GeneratedPart[] = [];
  for (const { 0: text, 1: uuid, index: start } of name.matchAll(WHOLE)) {
    const end = start + text.length;
    // Ten digits can also be part of a longer piece of hex.
    const isInHex = /[\da-f]{2}$/.test(name.slice(0, start)) || /^[a-f]/.test(name.slice(end));
    if (!isInHex || !/^\d{10}$/.test(text)) parts.push({ kind: uuid ? '$UUID' : '$TIME', start, end });
  }
  return parts;
}

function randomRunsAndPids(name: string, call: Invocation | undefined): GeneratedPart[] {
  const parts: GeneratedPart[] = [];
  for (const { 0: run, index } of name.matchAll(/[A-Za-z\d]+/g)) {
    // A word may have a long number joined to it, as in upload629177317.
    const [, word, number = ''] = /^([A-Za-z]{4,}?)([1-9]\d{5,}|[\da-f]{16,})$/.exec(run) ?? [];
    const part = word && !looksGenerated(word) && !/^[\da-f]+$/.test(run) ? number : run;
    if (!pidsOf(call).includes(part) && !looksGenerated(part)) continue;
    const end = index + run.length;
    parts.push({ kind: /^(?=.*\D).{6}$/.test(part) ? '$ID' : '$RANDOM', start: end - part.length, end });
  }
  return parts;
}

/**
 * On replay the recording has already said where the name is generated, so only a name that reads as words is turned
 * down. One with rare letters passes all the same, because recordings of 0.2.0 hold a label for such names.
 */
export function mayBeGenerated(kind: string, value: string, isEvident: boolean): boolean {
  return SHAPES[kind]?.test(value) === true && (!readsAsWords(value) || looksRandom(value) || isEvident);
}

/** Whether a name is made only of words, short abbreviations and small numbers. */
export function isChosen(name: string): boolean {
  const runs = name.match(/[A-Za-z\d]+/g) ?? [];
  return runs.every(
    (run) => /^(?:[a-z]{1,3}|\d{1,3})$/.test(run) || run.split(/(?=[A-Z][a-z]{3})/).every(readsAsWords),
  );
}

/** Whether a person may also have chosen it for something else, as with `billing-api`, `eu-west-1` or `ordersDb2`. */
export function isMadeOfWords(whole: string): boolean {
  // A time, and a number among words, as in the address of a registry, name something too.
  const rest = whole.replace(ISO_TIME, '');
  const value = /\b[a-z]{3,}\b/i.test(rest) ? rest.replace(/\b\d+\b/g, '1') : rest;
  const isWord = (word: string, mostRare: number): boolean =>
    ABBREVIATION.test(word) || (isPronounceable(word) && rarePairsIn(word) <= mostRare);
  const isPlain = (run: string): boolean => {
    const [, letters] = /^([A-Za-z]*)\d{0,5}$/.exec(run) ?? [];
    if (letters === undefined) return /^[a-z]\d\d?[a-z]$/.test(run);
    const words = (letters.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])/g) ?? []).map((word) => word.toLowerCase());
    // Chance often changes case, so each of several words must read well.
    if (words.length > 1)
      return words.every((word) => ABBREVIATION.test(word) || (word.length > 2 && isWord(word, word.length / 5)));
    return words.every((word) => word.length <= 3 || isWord(word, Math.max(2, word.length / 3)));
  };
  // A login in a URL, most punctuation and many digits occur nowhere by chance.
  if (/[^\w\s.,:/@=-]|:\/\/[^/]*@|(?=[a-f]*\d)[\da-f]{8}/.test(value) || value.replace(/\D/g, '').length > 12)
    return false;
  const long = (value.match(/[A-Z]?[a-z]{4,}/g) ?? []).filter((word) => !ABBREVIATION.test(word));
  const rare = long.reduce((sum, word) => sum + rarePairsIn(word.toLowerCase()), 0);
  return rare <= Math.max(2, long.join('').length / 3.7) && (value.match(/[A-Za-z\d]+/g) ?? []).every(isPlain);
}

export function looksGenerated(run: string): boolean {
  return looksRandom(run) && !readsAsWords(run);
}

/** Whether a whole value, with its punctuation, looks drawn by chance as a token is. */
export function isRandom(value: string): boolean {
  const run = value.replace(/[^A-Za-z\d]/g, '');
  const words = value.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])/g)?.filter((word) => readsAsWords(word.toLowerCase())) ?? [];
  return /\D/.test(run) && words.join('').length < 0.4 * run.length && looksRandom(run);
}

function looksRandom(run: string): boolean {
  if (run.length < 6) return false;
  if (/^\d+$/.test(run)) return !run.startsWith('00');
  if (/^[\da-f]{8,}$/i.test(run) && /\d/.test(run)) return true;
  const pieces = run.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g) ?? [];
  const words = pieces.filter((piece) => /\D/.test(piece));
  const innerNumbers = pieces.slice(0, -1).filter((piece) => /\d/.test(piece)).length;
  const isChoppy = pieces.length > 2 && run.length / pieces.length < 2.3;
  return (
    isChoppy ||
    innerNumbers > 1 ||
    (/^[a-z\d]{9,}$/.test(run) && /\d/.test(run) && surprise(run) > 2) ||
    words.some((word) => !isPronounceable(word.toLowerCase()))
  );
}

/** Above 0, the characters are likelier to have been drawn by chance than taken from English words. */
function surprise(run: string): number {
  const letters = [...run.toLowerCase().replace(/\d/g, '')];
  const innerNumbers = run.match(/\d+(?=\D)/g)?.length ?? 0;
  return letters.reduce(
    (sum, letter) => sum + RARITY.findIndex((group) => group.includes(letter)) - 0.7,
    2 * innerNumbers,
  );
}

function isPronounceable(word: string): boolean {
  return !RARE_PAIRS.test(word) && !/[^aeiouy]{6}/.test(word) && (word.length < 5 || /[aeiouy]/.test(word));
}

/** One pair of letters in six may be rare, as where two words join in `jquery` or `nextjs`. */
function readsAsWords(text: string): boolean {
  const word = /^([A-Z]?[a-z]{3,})\d?$/.exec(text)?.[1]?.toLowerCase() ?? '';
  return word.length > 0 && rarePairsIn(word) <= word.length / 6;
}

function rarePairsIn(word: string): number {
  return [...word.slice(1)].filter((next, at) => !COMMON_PAIRS[word.charCodeAt(at) - 97]?.includes(next, 1)).length;
}

/** Whether the file system shows that a program made this folder. */
export function hasEvidence(path: string): boolean {
  // It may be all the input up to a label, and asking about that for each label would take quadratic time.
  if (path.length > LONGEST_PATH || !isAbsolute(path)) return false;
  return isPrivateFolder(path) || (dirname(path) === builtin('os').tmpdir() && isFolderMadeSince(STARTED_AT, path));
}

/** mkdtemp makes its folder for the owner alone, which few other things do. */
function isPrivateFolder(path: string): boolean {
  const stats = tolerate(UNREACHABLE, () => linkStatOf(path));
  if (!WINDOWS) return stats?.isDirectory() === true && (stats.mode & 0o777) === 0o700;
  // Windows has no such mode, and only the name is left to go by.
  return stats?.isDirectory() === true && /[-_.][A-Za-z\d]{6}$/.test(path) && /.[A-Z]|\d\D/.test(path.slice(-6));
}
