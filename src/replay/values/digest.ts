// A recording holds a short hash of each input file and variable, and never the content.

import { builtin, WINDOWS } from '../../base/platform/builtins.js';
import { isBinary, toText } from './bytes-as-text.js';
import { DATE } from './dates.js';
import { findFolders, pathsIn } from './find-paths.js';
import type { KnownFolders } from './known-folders.js';
import { isNumbered, nameOf, numbered, ownedBy, parseLabel } from './label.js';
import { Ledger } from './ledger.js';
import { learnNamesOf } from './made-folders.js';
import { Needles } from './needles.js';
import { secretsInText } from './placeholders.js';
import {
  isLostValue,
  isSecretInFormat3,
  SHORTEST_DISTINCTIVE,
  secretVariables,
  standInChoices,
} from './secret-variables.js';
import { leftmostLongest, replaceIn, settle } from './spans.js';
import { escaped } from './substitutions.js';
import { TOKEN, token } from './template.js';
import type { Values } from './values.js';

/** Stands where a value was whose label is of no concern. */
export const ANY = '{{*}}';

const STAND_IN = 'stand-in';
export const MAY_HOLD_SECRET: RegExp =
  /secret|token|passw|passphrase|credential|auth(?!or)|[\s_.-]key|apikey|:\/\/[^/\s]+:[^/\s]+@/i;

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
    for (const { label, value } of learned) known.set(value, ownedBy(label, owner));
  for (const { label, value } of values.ledger.learned.slice(0, count)) known.set(value, label);
  return known;
}

/**
 * The text with a label in place of each value that changes from run to run. Unlike the masking of a recording, this
 * learns nothing, and so gives the same result while recording and in replay. A value that is not known gets number 0.
 * `format` is that of the stored hash. `standIns` are further values to take for secrets.
 */
export function withLabels(
  text: string,
  values: Values,
  known: KnownValues,
  format = 3,
  standIns: readonly string[] = [],
): string {
  const labelFor = (value: string, name: string): string => token(known.get(value) ?? numbered(name, 0));
  const withoutSecrets =
    format < 4 ? withoutSecretsInFormat3(text, values, labelFor) : scanned(text, values, labelFor, standIns);
  // Format 3 took one value after another, and so also found /tmp in what follows the project's path.
  const inPasses = <Item>(items: Item[]): Item[][] =>
    format < 4 || items.length === 0 ? items.map((item) => [item]) : [items];
  let result = inPasses(values.folders.allSpellings).reduce(withSpellingsLabelled, withoutSecrets);
  const present = knownIn(result, known);
  const inPaths = new Ledger();
  if (result !== withoutSecrets)
    for (const path of pathsIn(text, values.folders)) learnNamesOf(path, { ...values, ledger: inPaths });
  for (const { label, value } of inPaths.learned)
    if (!present.has(value)) present.set(value, known.get(value) ?? numbered(nameOf(label), 0));
  const labelOf = (value: string): string => token(present.get(value) as string);
  const longestFirst = [...present.keys()].sort((left, right) => right.length - left.length);
  const distinctive = longestFirst.filter(({ length }) => length >= SHORTEST_DISTINCTIVE).map(escaped);
  for (const pass of inPasses(distinctive)) result = replaced(result, new RegExp(pass.join('|'), 'g'), labelOf);
  // A shorter value occurs by chance, so it counts only as part of a temporary path.
  for (const value of longestFirst.slice(distinctive.length)) {
    const word = new RegExp(`(?<=[-_./])${escaped(value)}(?![A-Za-z\\d])`, 'g');
    result = result.replace(/(?<=\{\{\$TMP\}\})[^\s"']+/g, (path) => path.replace(word, labelOf));
  }
  return WINDOWS ? result.replace(/\}\}[^\s"']+/g, (path) => path.replace(/\\+/g, '/')) : result;
}

/** The text as `withLabels` gives it, and then with each choice of variables that may hold stand-ins for secrets. */
export function* labelledForms(text: string, values: Values, known: KnownValues, format: number): Generator<string> {
  yield withLabels(text, values, known, format);
  if (format < 4 || !values.placeholders.secrets) return;
  for (const standIns of standInChoices(values.call?.env)) yield withLabels(text, values, known, format, standIns);
}

/**
 * Whether a variable that held nothing but a secret has lost it. Its text would pass for a stand-in in `labelledForms`,
 * but the recorded secret came from no variable that this machine could lack.
 */
export function isLostSecret(name: string, text: string, storedDigest: string, format: number): boolean {
  return isLostValue(text) && format > 3 && storedDigest === shortDigest(name, ANY);
}

/** Each meaning is the value's place in its map. A map is only ever added to. */
const needlesOfKnown = new WeakMap<KnownValues, { needles: Needles<number>; count: number }>();

/** The known values that the text holds, in the order that they became known. */
function knownIn(text: string, known: KnownValues): Map<string, string> {
  const { needles, count } = needlesOfKnown.get(known) ?? { needles: new Needles<number>(), count: 0 };
  if (count < known.size) [...known.keys()].slice(count).forEach((value, at) => void needles.add(value, count + at));
  needlesOfKnown.set(known, { needles, count: known.size });
  const found = needles.findIn(text).sort((left, right) => left.meaning - right.meaning);
  return new Map(found.map(({ start, end }) => text.slice(start, end)).map((value) => [value, known.get(value) ?? '']));
}

type LabelFor = (value: string, name: string) => string;

/** Another machine has another token in a variable, or a stand-in, so all of those are alike. */
function scanned(
  text: string,
  { placeholders, call }: Values,
  labelFor: LabelFor,
  standIns: readonly string[],
): string {
  const search = new (secretsInText().SecretSearch)({ placeholders, call, asInFormat4: true }, 'variables');
  search.add(standIns.map((value) => ({ name: STAND_IN, value })));
  const render = (piece: string): string =>
    replaceIn(piece, (bytes) =>
      secretsInText().scan(bytes, search, {
        secret: ({ secret: { name, value, label } }) =>
          label ? token(label) : placeholders.patterns.has(name) ? labelFor(value, name) : ANY,
        base64: ({ decoded }) => `base64(${render(toText(decoded))})`,
      }),
    );
  // A stand-in may be too short for the search, and then counts as a whole word.
  const asWord = (value: string): RegExp => new RegExp(`(?<![A-Za-z\\d])${escaped(value)}(?![A-Za-z\\d])`, 'g');
  return standIns.reduce((rest, value) => replaced(rest, asWord(value), () => ANY), render(text));
}

/** Where two values overlap, the order of these passes decides, so they cannot become one scan. */
function withoutSecretsInFormat3(text: string, { placeholders }: Values, labelFor: LabelFor): string {
  let result = text;
  for (const [name, value] of placeholders.fixed) result = replaced(result, value, () => token(name));
  for (const value of placeholders.secrets ? secretVariables([], isSecretInFormat3).keys() : [])
    result = replaced(result, value, () => ANY);
  for (const [name, { all }] of placeholders.patterns)
    result = replaced(result, all, (value) => value && labelFor(value, name));
  return result;
}

export function withFolderLabels(text: string, folders: KnownFolders): string {
  return withSpellingsLabelled(text, folders.allSpellings);
}

function withSpellingsLabelled(text: string, spellings: KnownFolders['allSpellings']): string {
  if (!spellings.some(([spelling]) => text.includes(spelling))) return text;
  return outsideLabels(text, (piece) =>
    replaceIn(piece, (bytes) => settle(leftmostLongest(findFolders(bytes, spellings, token)))),
  );
}

function replaced(text: string, wanted: string | RegExp, replacement: (value: string) => string): string {
  return outsideLabels(text, (piece) => piece.replaceAll(wanted, replacement));
}

function outsideLabels(text: string, replacer: (piece: string) => string): string {
  return text
    .split(TOKEN)
    .map((piece, at) => (at % 2 === 1 ? token(piece) : replacer(piece)))
    .join('');
}

/** `keeps` says which learned labels stay. Those of folders and of given placeholders always do. */
export function anonymous(labelled: string, keeps: (label: string) => boolean = () => false): string {
  return labelled.replace(TOKEN, (whole, label: string) => {
    if (isNumbered(label)) return keeps(label) ? whole : ANY;
    return token(parseLabel(label).kind);
  });
}

export function withoutDates(text: string): string {
  return text.replace(DATE, ANY);
}

/**
 * The same for content that differs only in line endings, dates and values with a label, even if it comes from another
 * run. Without `values`, the bytes are in stored form and have their labels already.
 */
export function digestOf(bytes: Buffer, values?: Values): string {
  const text = asComparableText(bytes);
  if (text === undefined) return shortDigest('', bytes);
  const labelled = values ? withLabels(text, values, knownValues(values), 3) : text.replaceAll('{{!}}', '{{');
  // The temporary folder of an earlier run is gone, and with it the evidence of what in its name was generated.
  return shortDigest('', withoutDates(anonymous(labelled)).replace(/(?<=\{\{\$TMP\}\}\/)[^\s"'/]+/g, ANY));
}
