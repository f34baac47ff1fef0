// A secret is also masked where a tool or the code has encoded it. The label names the encoding, so that today's value
// can be encoded in the same way.
import { printable, singleQuoted } from '../../base/model/display.js';
import { tolerate } from '../../base/platform/files.js';
import { asBytes, fromBytes, fromText, toText } from './bytes-as-text.js';

/** `escaped` finds the bytes to escape. */
const percent = (escaped: RegExp) => (text: string) =>
  asBytes(text).replace(escaped, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
const json = (text: string): string => JSON.stringify(text).slice(1, -1);
const jsonWithout = (escaped: RegExp) => (text: string) =>
  json(text).replace(escaped, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
const strict = percent(/[^\w.~-]/g);
const jsonAscii = jsonWithout(/[\x80-\uffff]/g);

/** Libraries differ in what they escape. Where two agree on a value, the first names it. */
const ESCAPES: Record<string, (text: string) => string> = {
  url: percent(/[^\w.!~*'()-]/g),
  'url-strict': strict,
  'url-lower': (text) => strict(text).replace(/%../g, (code) => code.toLowerCase()),
  'url-path': percent(/[^\w.~/-]/g),
  'url-whole': percent(/[^\w.!~*'();/?:@&=+$,#-]/g),
  'url-user': percent(/[^\w.!~*'()$&+,%-]/g),
  'url-query': (text) => strict(text).replaceAll('%20', '+'),
  'url-form': (text) => percent(/[^\w.* -]/g)(text).replaceAll(' ', '+'),
  json,
  'json-ascii': jsonAscii,
  'json-html': jsonWithout(/[<>&\u2028\u2029]/g),
  'json-slash': (text) => jsonAscii(text).replaceAll('/', '\\/'),
  'quoted-sh': (text) => singleQuoted(text).slice(1, -1),
  'quoted-js': (text) => printable(text.replace(/['\\]/g, '\\$&')),
  'quoted-controls': printable,
};

/** Base64 may be broken into lines: the length of the first, that of the others, and what ends them. */
const BASE64 = /^base64(url)?(-bare)?(?:-([1-9]\d{0,3})-([1-9]\d{0,3})(-crlf)?)?$/;
/** In binary content, a value is cut or padded to the recorded number of bytes. */
const SAME_LENGTH = /^bytes-([1-9]\d{0,6})$/;
const LONGEST_ESCAPED = 1024;

/** The escaped forms that differ from the value, each with its encoding. */
export function escapedForms(value: string): Map<string, string> {
  if (/^[\w.-]*$/.test(value)) return new Map();
  const forms = new Map(
    Object.entries(ESCAPES)
      .reverse()
      .map(([name, apply]) => [apply(value), name]),
  );
  forms.delete(value);
  return forms;
}

/** Undefined for an encoding that does not exist. */
export function encode(encoding: string, text: string): string | undefined {
  if (Object.hasOwn(ESCAPES, encoding)) return ESCAPES[encoding]?.(text);
  const [, length] = SAME_LENGTH.exec(encoding) ?? [];
  if (length) return fromBytes(asBytes(text).slice(0, Number(length)).padEnd(Number(length), 'x'));
  const [isBase64, url, bare, first, width, crlf] = BASE64.exec(encoding) ?? [];
  if (!isBase64) return undefined;
  const digits = fromText(text)
    .toString(url ? 'base64url' : 'base64')
    .replace(/=+$/, '');
  const whole = bare ? digits : digits.padEnd(Math.ceil(digits.length / 4) * 4, '=');
  if (!first) return whole;
  const rest = whole.slice(Number(first)).match(new RegExp(`.{1,${width}}`, 'g')) ?? [];
  return [whole.slice(0, Number(first)), ...rest].join(crlf ? '\r\n' : '\n');
}

export function decode(encoding: string, text: string): string | undefined {
  if (encoding.startsWith('base64')) return toText(Buffer.from(text, 'base64'));
  if (encoding.startsWith('json')) return tolerate('SyntaxError', () => JSON.parse(`"${text}"`) as string);
  const spaced = encoding === 'url-query' || encoding === 'url-form' ? text.replaceAll('+', ' ') : text;
  return fromBytes(
    asBytes(spaced).replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
  );
}

/** The stretches of text from `at` on that could be in this encoding, longest first, and what each says. */
export function decodingsAt(encoding: string, text: string, at: number): { encoded: string; decoded: string }[] {
  const isBase64 = encoding.startsWith('base64');
  const stretch = isBase64 ? /[\w+/\r\n-]*={0,2}/y : encoding.startsWith('json') ? /(?:[^"\\\n]|\\.)*/y : /[!-~]*/y;
  stretch.lastIndex = at;
  const run = (stretch.exec(text)?.[0] ?? '').slice(0, isBase64 ? 16 * LONGEST_ESCAPED : LONGEST_ESCAPED);
  const ends = [...run.matchAll(isBase64 ? /\r?\n|$/g : /\W|$/g)].map(({ index }) => index);
  return ends.reverse().flatMap((end) => {
    const decoded = decode(encoding, run.slice(0, end));
    return decoded ? { encoded: run.slice(0, end), decoded } : [];
  });
}

/** `template` is the text before it was encoded, in stored form. */
export function encodedLabel(encoding: string, template: string): string {
  const escaped = percent(/[^\w.:@=,#$!-]/g)(template);
  return `${encoding}:${escaped.replace(/%7B%7B(?!%7B)/g, '(').replaceAll('%7D%7D', ')')}`;
}

export function parseEncodedLabel(label: string): { encoding: string; template: string } {
  const colon = label.indexOf(':');
  const escaped = label
    .slice(colon + 1)
    .replaceAll('(', '{{')
    .replaceAll(')', '}}');
  return { encoding: label.slice(0, colon), template: decode('url', escaped) as string };
}
