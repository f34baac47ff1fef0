// Whether a file holds just what a recording has seen. Only this may permit a write, so it overlooks no more than the
// spelling of today's folders, line endings, and secrets, which it lists apart.

import type { Stats } from 'node:fs';
import { shortHash } from '../../base/model/short-hash.js';
import { tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { basename } from '../../base/platform/path.js';
import { ANY, asComparableText, MAY_HOLD_SECRET, withFolderLabels } from '../values/digest.js';
import type { Secret } from '../values/known-secrets.js';
import { parseLabel } from '../values/label.js';
import { secretsInText } from '../values/placeholders.js';
import type { Rendering } from '../values/scan.js';
import { applySpans } from '../values/spans.js';
import { TOKEN, token } from '../values/template.js';
import type { Values } from '../values/values.js';
import { heldOrHashed, LARGEST_LABELLED, type Write, writerOf } from './file-digests.js';

/** Stands in `replaces` where the tests had written the file themselves, so that it may differ from run to run. */
export const BY_TEST = 'test';
/** Where a recorded output has a value that each run makes anew. */
const GAP = '\uffff';
const LONG_RUN = /[\w+/=-]{24}/;

export interface ExactContent {
  /** With `ANY` for each secret. Of a large file, its hash. */
  text: string;
  secrets: Secret[];
  /** What a recording stores. Unlike a digest of format 3, it has a dot in it. */
  digest: string;
  /** The absolute paths as it spells them, if any is in a known folder. */
  paths: string[];
}

export function exactContentOfFile(path: string, stats: Stats, values: Values): ExactContent | undefined {
  return tolerate([...UNREACHABLE, 'EISDIR'], () => exactContentOf(path, writerOf(path, stats), values));
}

export function exactContentOf(path: string, write: Write, values: Values): ExactContent {
  const { placeholders, folders, call, asInFormat4 } = values;
  let size = 0;
  const counting: Write = (output) =>
    write((chunk) => {
      size += chunk.length;
      output(chunk);
    });
  const bytes = heldOrHashed(counting, LARGEST_LABELLED);
  if (typeof bytes === 'string') return { text: bytes, secrets: [], digest: `${size}.${bytes.slice(0, 4)}`, paths: [] };
  const [secrets, search] = [[] as Secret[], new (secretsInText().SecretSearch)({ placeholders, call, asInFormat4 })];
  const rendering: Rendering = {
    secret: ({ secret }) => {
      if (!secret.label) secrets.push(secret);
      return secret.label ? token(secret.label) : ANY;
    },
    // The rest of what is encoded there must not go unseen.
    base64: ({ decoded }) => `base64(${masked(decoded).toString('base64')})`,
  };
  const masked = (given: Buffer): Buffer =>
    applySpans(given, secretsInText().scan(given.toString('latin1'), search, rendering), 0, given.length);
  const shown = masked(bytes);
  const plain = asComparableText(shown);
  const text = plain === undefined ? shown.toString('latin1') : withFolderLabels(plain, folders);
  const paths = (text !== plain && plain?.match(/\/[\w./-]+/g)) || [];
  return { text, secrets, digest: digestOf(basename(path), text), paths };
}

/** Twelve digits for the lines that suggest no secret, and for the whole only four, which cannot confirm a guess at one. */
function digestOf(name: string, text: string): string {
  const lines =
    MAY_HOLD_SECRET.test(` ${name}`) || /^\.env|\.env$|^[._]netrc$|^\.pgpass$/.test(name) ? [] : text.split('\n');
  // A value often follows on the line after its key.
  const isOpen = (line: string, at: number): boolean =>
    !LONG_RUN.test(line) && !MAY_HOLD_SECRET.test(` ${lines[at - 1] ?? ''} ${line}`);
  return `${shortHash(lines.filter(isOpen).join('\n'), 12)}.${shortHash(text, 4)}`;
}

/**
 * Whether some run may have left this text behind, where a recording has these bytes. The user may have typed a value
 * where a run puts its own, so `isExact` lets only the names in the temporary folder differ.
 */
export function fitsOutput(text: string, write: Write, isExact = false): boolean {
  const bytes = heldOrHashed(write, LARGEST_LABELLED);
  if (typeof bytes === 'string') return text === bytes;
  const toToday = (whole: string, label: string): string => {
    const { type, kind } = parseLabel(label);
    return label === '!'
      ? '{{'
      : ({ generated: GAP, folder: token(kind === '$SYSTMP' ? '$TMP' : kind), given: whole }[type as string] ?? ANY);
  };
  const recorded = (asComparableText(bytes) ?? bytes.toString('latin1')).replace(TOKEN, toToday);
  if (isExact && recorded.replace(/\{\{\$TMP\}\}[^\s"']*/g, '').includes(GAP)) return false;
  // That run may have had a temporary folder of its own inside today's.
  const [first = '', ...pieces] = recorded.replace(/(?<=\{\{\$TMP\}\})[^\s"'\uffff]*\uffff/g, GAP).split(GAP);
  let position = text.startsWith(first) ? first.length : -1;
  for (const [at, piece] of pieces.entries()) {
    const start = at === pieces.length - 1 ? text.length - piece.length : text.indexOf(piece, position);
    if (position < 0 || start < position || !text.startsWith(piece, start)) return false;
    position = /^[\w./\\:-]*$/.test(text.slice(position, start)) ? start + piece.length : -1;
  }
  return position === text.length;
}
