// A recording holds a short hash of each input file and variable, and never the content.

import { builtin, RealDate } from '../../platform/builtins.js';
import { isBinary } from './bytes-as-text.js';
import { CallMasker } from './call-masker.js';
import { secretVariables } from './credentials.js';
import { folderOccurrences } from './find-paths.js';
import { Ledger } from './ledger.js';
import { TOKEN, token } from './template.js';
import type { Values } from './values.js';

/** Stands where a value was whose label is of no concern. */
export const ANY = '{{*}}';

/** A shorter value occurs by chance, so it counts only as part of a temporary path. */
const SHORTEST_DISTINCTIVE = 6;
const MAY_HOLD_SECRET = /secret|token|passw|passphrase|credential|auth(?!or)|[\s_.-]key|apikey|:\/\/[^/\s]+:[^/\s]+@/i;
const MONTH = '(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*';
const DAYS = [
  String.raw`\d{4}[-/]\d\d[-/]\d\d`,
  String.raw`\d\d?/\d\d?/\d{4}`,
  String.raw`${MONTH} \d\d?,? \d{4}`,
  String.raw`\d\d? ${MONTH} \d{4}`,
  String.raw`1\d{9}(?:\d{3})?`,
];
const TIME_OF_DAY = String.raw`(?:T|,? )\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s[AP]M)?(?:Z| ?(?:GMT|UTC|[+-]\d\d:?\d\d)+(?: \([\w ]+\))?)?`;
const DATE = new RegExp(
  String.raw`(?:\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?(?<!\d)(${DAYS.join('|')})(?:${TIME_OF_DAY})?(?!\d)`,
  'g',
);
/** A date without a zone is today's somewhere for this long. */
const TODAY_MILLISECONDS = 38 * 3_600_000;

/** The values to look for in a text, each with its label. */
export type KnownValues = ReadonlyMap<string, string>;

/**
 * Of so few digits that a guess at a secret cannot be confirmed: 4 where the name or the text suggests one, and 8
 * elsewhere. The name goes into the hash, so that equal values in two places do not show.
 */
export function shortDigest(name: string, content: string | Buffer): string {
  const mayHoldSecret =
    MAY_HOLD_SECRET.test(` ${name}`) || (typeof content === 'string' && MAY_HOLD_SECRET.test(content));
  const hash = builtin('crypto').createHash('sha256').update(`${name}\0`).update(content);
  return hash.digest('hex').slice(0, mayHoldSecret ? 4 : 8);
}

/** Undefined for binary content. git may convert line endings on checkout, so they are all alike here. */
export function asComparableText(bytes: Buffer): string | undefined {
  return isBinary(bytes, true) ? undefined : bytes.toString().replaceAll('\r\n', '\n');
}

/** The first `count` values that a history has learned, and all that the set-up around it has. */
export function knownValues(values: Values, count = values.ledger.learned.length): Map<string, string> {
  const known = new Map<string, string>();
  for (const [owner, { learned }] of values.neighbours())
    for (const { label, value } of learned) known.set(value, `${label}@${owner}`);
  for (const { label, value } of values.ledger.learned.slice(0, count)) known.set(value, label);
  return known;
}

/**
 * The text with a label in place of each value that changes from run to run. Unlike the masking of a recording, this
 * learns nothing, and so gives the same result while recording and in replay. A value that is not known gets number 0.
 */
export function withLabels(text: string, values: Values, known: KnownValues): string {
  const { placeholders, folders } = values;
  const labelFor = (value: string, name: string): string => token(known.get(value) ?? `${name}#0`);
  let result = text;
  const replace = (replacer: (piece: string) => string): void => {
    const pieces = result.split(TOKEN);
    result = pieces.map((piece, at) => (at % 2 === 1 ? token(piece) : replacer(piece))).join('');
  };
  for (const [name, value] of placeholders.fixed) replace((piece) => piece.replaceAll(value, () => token(name)));
  // Another machine has another token in the variable, or a stand-in.
  for (const value of placeholders.secrets ? secretVariables().keys() : [])
    if (text.includes(value)) replace((piece) => piece.replaceAll(value, ANY));
  for (const [name, { all }] of placeholders.patterns)
    replace((piece) => piece.replace(all, (value) => value && labelFor(value, name)));

  const spellings = folders.all
    .flatMap(({ label }) => folders.spellings(label).map((spelling) => ({ label, spelling })))
    .filter(({ spelling }) => text.includes(spelling))
    .sort((left, right) => right.spelling.length - left.spelling.length);
  for (const { label, spelling } of spellings)
    replace((piece) =>
      [...folderOccurrences(piece, spelling)].reduceRight(
        (rest, at) => rest.slice(0, at) + token(label) + rest.slice(at + spelling.length),
        piece,
      ),
    );
  const inPaths = new Ledger();
  if (spellings.length > 0) new CallMasker({ ...values, ledger: inPaths }).learn(text);
  const generated = inPaths.learned.map(({ label, value }) => [value, known.get(value) ?? label.replace(/#.*/, '#0')]);
  const present = [...known, ...(generated as [string, string][])].filter(([value]) => result.includes(value));
  for (const [value, label] of present.sort(([left], [right]) => right.length - left.length)) {
    const word = new RegExp(`(?<=[-_./])${value.replace(/\W/g, '\\$&')}(?![A-Za-z\\d])`, 'g');
    if (value.length >= SHORTEST_DISTINCTIVE) replace((piece) => piece.replaceAll(value, () => token(label)));
    else result = result.replace(/(?<=\{\{\$TMP\}\})[^\s"']+/g, (path) => path.replace(word, () => token(label)));
  }
  return process.platform === 'win32' ? result.replace(/\}\}[^\s"']+/g, (path) => path.replace(/\\+/g, '/')) : result;
}

/** `keeps` says which learned labels stay. Those of folders and of given placeholders always do. */
export function anonymous(labelled: string, keeps: (label: string) => boolean = () => false): string {
  return labelled.replace(TOKEN, (whole, label: string) => {
    if (label.includes('#')) return keeps(label) ? whole : ANY;
    return label.startsWith('$') ? token(label.replace(/\..*/, '')) : whole;
  });
}

export function withoutDates(text: string): string {
  return text.replace(DATE, ANY);
}

/** By Date.now, since a clock that the test has faked is what its code writes. */
export function holdsToday(text: string): boolean {
  return [...text.matchAll(DATE)].some(([, day = '']) => {
    const time = /^\d+$/.test(day) ? Number(day.padEnd(13, '0')) : RealDate.parse(day);
    return Math.abs(time - Date.now()) < TODAY_MILLISECONDS;
  });
}

/**
 * The same for content that differs only in line endings, dates and values with a label, even if it comes from another
 * run. Without `values`, the bytes are in stored form and have their labels already.
 */
export function digestOf(bytes: Buffer, values?: Values): string {
  const text = asComparableText(bytes);
  if (text === undefined) return shortDigest('', bytes);
  const labelled = values ? withLabels(text, values, knownValues(values)) : text.replaceAll('{{!}}', '{{');
  // The temporary folder of an earlier run is gone, and with it the evidence of what in its name was generated.
  return shortDigest('', withoutDates(anonymous(labelled)).replace(/(?<=\{\{\$TMP\}\}\/)[^\s"'/]+/g, ANY));
}
