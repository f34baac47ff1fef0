// What replay prints in place of a credential that the tool issued. Code may parse it, so it has the real one's form.

import { tolerate } from '../../base/platform/files.js';
import { findCredentials, isMarked, markedAt } from './credential-formats.js';
import { isMadeOfWords } from './generated-names.js';
import { madeUpLike, madeUpValue } from './made-up-value.js';

const SCHEME = /^[a-z][\w+.:-]*:\/\//i;
const BASE64 = /^(?:[A-Za-z\d+/]{4})+(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;
/** What stays in a URL or a file: escapes, the armour of PEM, and the names of parameters and settings. */
const FRAME = String.raw`\\u[\dA-Fa-f]{4}|\\.|%[\dA-Fa-f]{2}|-----[A-Z\d ]+-----`;
const NAMES = {
  url: String.raw`^[A-Za-z][\w+.:-]*:\/\/|(?<=[?&;])[\w.\-]+(?==[^=&;])`,
  settings: String.raw`(?<=^|[; ])[A-Za-z][\w ]{0,40}(?==)`,
  file: String.raw`(?<=^[ \t\-]*)[\w.\-]+(?= ?(?::(?:\s|$)|=[^=\r\n]))|(?<![\w+.\-])[a-z][\w+.\-]*:\/\/`,
};

/** Undefined if nothing else fits the issuer's format. */
export function madeUpCredential(label: string, real: string): string | undefined {
  const [found] = findCredentials(real);
  const kind = found?.start === 0 && found.end === real.length && isMarked(found.kind) ? found.kind : undefined;
  if (!kind) return withForm(label, real);
  const mark = real.slice(0, markedAt(kind, real, 0)?.mark);
  const rest = madeUpValue(
    label,
    real.slice(mark.length),
    (value) => markedAt(kind, mark + value, 0)?.value === mark + value,
  );
  return rest && mark + rest;
}

function withForm(label: string, real: string): string {
  // It may be a number in JSON.
  if (/^\d+$/.test(real)) return likeNumber(label, real);
  if (/^\s*[[{]/.test(real) && tolerate('SyntaxError', () => JSON.parse(real))) return likeJson(label, real);
  if (real.trim().includes('\n')) return withPunctuation(label, real, NAMES.file);
  if (SCHEME.test(real)) return withPunctuation(label, real, NAMES.url);
  // A connection string.
  if (/^[A-Za-z][\w ]*=[^;]*[; ][A-Za-z]\w*(?: \w+)?=/.test(real)) return withPunctuation(label, real, NAMES.settings);
  if (isMadeOfWords(real)) return withPunctuation(label, real);
  // As in Docker's `auth`, which the code takes apart.
  const [, user, password = ''] = /^([\w.@-]+):(\S+)$/.exec(real) ?? [];
  if (user) return `${likePart(`${label}/user`, user)}:${likePart(label, password)}`;
  const decoded = real.length >= 8 && BASE64.test(real) ? Buffer.from(real, 'base64').toString('latin1') : '';
  if (/^[\t\n\r -~]{6,}$/.test(decoded)) return btoa(likePart(label, decoded));
  // Where a password has its punctuation is part of the secret. Azure's mark is in the middle of its secrets.
  const shape = real.replace(/[^\s=-]/gu, /^[\da-f-]+$/.test(real) ? '0' : 'x');
  const value = madeUpLike(label, /^...\dQ~/.test(real) ? `xxx8Q~${shape.slice(6)}` : shape);
  // A strict decoder wants no bits set beyond the last byte.
  return decoded ? Buffer.from(value, 'base64').toString('base64') : value;
}

function likePart(label: string, real: string): string {
  return madeUpCredential(label, real) ?? withForm(label, real);
}

function likeJson(label: string, real: string): string {
  return real.replace(/("(?:[^"\\]|\\.)*")(\s*:)?|\d+/g, (token, text?: string, colon?: string, at?: number) => {
    if (colon) return token;
    return text ? JSON.stringify(likePart(`${label}/${at}`, JSON.parse(text))) : likeNumber(`${label}/${at}`, token);
  });
}

function withPunctuation(label: string, real: string, names = '$^'): string {
  const pieces = new RegExp(String.raw`(${names})|(${FRAME})|[\p{L}\p{N}]+`, 'gmu');
  return real.replace(pieces, (piece, name: string | undefined, frame: string | undefined, at: number) => {
    // A random word in the place of a name may be the secret itself.
    if (name && !name.endsWith('://') && !isMadeOfWords(name)) return withPunctuation(`${label}/${at}`, name);
    if (name !== undefined || frame) return piece;
    if (/^\d+$/.test(piece)) return likeNumber(`${label}/${at}`, piece);
    // Letters alone, since YAML would take some mixtures for numbers.
    return madeUpLike(`${label}/${at}`, (/^[\da-f]+$/.test(piece) ? 'f' : 'b').repeat(piece.length));
  });
}

/** It serves as a port, and as a part of an IP address. */
function likeNumber(label: string, digits: string): string {
  const number = madeUpLike(label, 'd'.repeat(digits.length).replace(/^d(?=d)/, '1'));
  return number === digits ? likeNumber(`${label}+`, digits) : number;
}
