// A long random value is a secret if the name beside it or above it says so. All text has one character for each byte.

import { isRandom } from './generated-names.js';
import { namesSecret } from './secret-variables.js';
import type { Place } from './spans.js';

const QUOTE = String.raw`(?:\\?["'])?`;
const COLOURS = String.raw`(?:\x1b\[[\d;]{0,20}m){0,4}`;
const GAP = String.raw`${COLOURS}[ \t]{0,40}${COLOURS}`;
/** What stands between a name and its value in a header, JSON, YAML, INI or a shell. */
export const IS = String.raw`${QUOTE}${GAP}(?:=>|[:=])${GAP}(?:[|>][+-]?\r?\n {1,80})?\[?${QUOTE}`;
/** What parts the cells of a table: a bar, which may be the box-drawing one, a tab, or several spaces. */
const BETWEEN_CELLS = / {0,200}(?:(?:\|+|\xe2\x94\x82|\t) {0,200}|(?<= {2}))/;
/** The end of a key that may say so, which is quicker to search for than its start. */
const KEY_END = String.raw`(?:token|secret|pass|pwd|credential|key|auth)[\w.-]{0,40}`;
/** As Kubernetes, ECS and Azure list variables. */
const THEN_VALUE = String.raw`${QUOTE}[,\s]\s{0,80}${QUOTE}value`;
/** A single space is a separator only after a flag, in a .netrc, and in a sentence such as "Your key is: …". */
const SPACE = String.raw` (?<=(?:--[\w-]{1,40}|(?:^|\n|login \S{1,80} )[ \t]{0,8}password) )| is: `;
/** As in XML, and in a property list. */
const AFTER_TAG = String.raw`(?:</key>\s{0,80}<string)?>`;
const VALUE = String.raw`(?<=["'])[!#-&(-[\]-~]{16,}(?=\\?["'])|[\w.~+/!@#$%^*-]{15,}[\w~+/!@#$%^*-]={0,2}(?![\w(])`;
/** In `arn:…:secret:name` and in `vault/secret:tag`, the word before the colon is no key. */
const KEYED = new RegExp(
  `(${KEY_END})(?:(?:${THEN_VALUE})?${IS}|${BETWEEN_CELLS.source}|${SPACE}|${AFTER_TAG})(?<![:/][\\w.-]{1,100}:)(${VALUE})`,
  'gi',
);
const HEADING = new RegExp(String.raw`${KEY_END}(?:${BETWEEN_CELLS.source}|"?[,;]|"?\r?\n)`, 'gi');
const CELL = /[^\s|\xe2]+(?: [^\s|\xe2]+)*|\xe2../g;
const CSV_CELL = /(?<=(?:^|[,;]) ?")[^"]*|(?<=(?:^|[,;]) ?)(?![" ])[^,;\r\n]*/g;
const HAS_TEXT = /[A-Za-z\d]/;
const BYTE_ORDER_MARK = '\xef\xbb\xbf';
/**
 * These tokens say where a list goes on or which request this is, and these values only refer to a secret or a source
 * file. Helm's checksum/ annotations hold the digest of a secret, and not the secret.
 */
const OPENS_NOTHING =
  /^checksum\/|NEXT_.*TOKEN|(?:PAGE|PAGINATION|CONTINUATION|STARTING|SYNC|IDEMPOTENCY|REQUEST|CREATION|CHANGE|UPDATE|LOCK)_TOKEN|_(?:VERSION|REF|SHA\d*|MD5|DIGEST|CHECKSUM|FINGERPRINT)$|IMAGE_PULL_SECRETS?$|\.(?:[cm]?[jt]sx?|py|go|rb|rs|java)$/i;
/** A PEM file in base64, which must still parse; an address, a digest, a path or a version; a constant's name; a filler. */
const NO_TOKEN =
  /^(?:LS0tLS1CRUdJTi|\w+:\/\/|arn:|[~^v]?\d+\.\d+\.\d+(?:$|[+-])|sha\d+[:-]|\.{0,2}\/[a-z]+\/|[A-Z][A-Z\d]*(?:_+[A-Z\d]+)+$|(.)\1+$)/;

export function findKeyedSecrets(text: string): Place[] {
  const found: Place[] = [];
  for (let match = KEYED.exec(text); match; match = KEYED.exec(text)) {
    const [, keyEnd = '', value = ''] = match;
    const head = /(?<!\\)(?:checksum\/)?[\w.-]*$/.exec(text.slice(Math.max(0, match.index - 60), match.index))?.[0];
    if (saysSecret(head + keyEnd) && isLongAndRandom(value))
      found.push({ start: KEYED.lastIndex - value.length, end: KEYED.lastIndex });
    // The value may hold the next key.
    else KEYED.lastIndex = match.index + keyEnd.length;
  }
  for (let match = HEADING.exec(text); match; match = HEADING.exec(text))
    HEADING.lastIndex = readTable(text, text.lastIndexOf('\n', match.index) + 1, found);
  return found;
}

/** Adds the secrets in the columns below the line at `start`, and returns where the table ends. */
function readTable(text: string, start: number, found: Place[]): number {
  let at = text.startsWith(BYTE_ORDER_MARK, start) ? start + 3 : start;
  const heading = lineAt(text, at);
  const isCsv = /[,;]/.test(heading);
  const titles = cellsOf(heading, isCsv).map(([cell]) => cell);
  const isHeading = titles.length > 1 && titles.every((title) => /^(?:[A-Za-z][\w ()/-]*)?$/.test(title));
  const isSecret = isHeading ? titles.map((title) => saysSecret(title.trim().replaceAll(' ', '_'))) : [];
  at += heading.length;
  if (!isSecret.includes(true)) return at;
  while (at < text.length) {
    const line = lineAt(text, at);
    const cells = cellsOf(line, isCsv);
    if (cells.length > 0 && cells.length !== titles.length) break;
    for (const [column, { 0: cell, index }] of cells.entries())
      if (isSecret[column] && isLongAndRandom(cell)) found.push({ start: at + index, end: at + index + cell.length });
    at += line.length;
  }
  return at;
}

function lineAt(text: string, start: number): string {
  return text.slice(start, text.indexOf('\n', start) + 1 || text.length);
}

function cellsOf(line: string, isCsv: boolean): RegExpExecArray[] {
  // A line with no letters or digits is empty, or a rule.
  if (!HAS_TEXT.test(line)) return [];
  return isCsv ? [...line.matchAll(CSV_CELL)] : [...line.matchAll(CELL)].filter(([cell]) => HAS_TEXT.test(cell));
}

/** AWS's ClientToken names a request, while Vault's client_token is a secret. */
function saysSecret(key: string): boolean {
  const name = key.replace(/(?<=[a-z\d])(?=[A-Z])|-/g, '_');
  return name.length <= 100 && namesSecret(name) && !OPENS_NOTHING.test(name) && !/^[Cc]lientToken$/.test(key);
}

function isLongAndRandom(value: string): boolean {
  return value.length >= 16 && !value.includes(' ') && !NO_TOKEN.test(value) && isRandom(value);
}
