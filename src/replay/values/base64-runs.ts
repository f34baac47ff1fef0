import type { KnownSecrets } from './known-secrets.js';
import type { Place } from './spans.js';

/** A stretch of base64 that holds a secret in its first group of four digits, and can be decoded by itself. */
export interface Base64Run extends Place {
  encoding: string;
  decoded: Buffer;
}

type Lines = { first: number; width: number; isCrlf: boolean };

/** The digits after a secret are taken too if there are no more than this, as a value of another length shifts them. */
export const LONGEST_REST = 1024;
const LINE_WIDTH = { least: 60, most: 256 };
const DIGITS = { base64: /[A-Za-z\d+/]/, base64url: /[\w-]/ };

const WHOLE_RUN = /(?<![\w+/-])[\w+/-]{20,}(?:(?<=[\w+/-]{60})\r?\n[\w+/-]+)*/g;

/** What the base64 in a text says, where that is text too. */
export function* textsInBase64(text: string): Generator<Place & { decoded: string }> {
  const decode = (digits: string): string => Buffer.from(digits, 'base64').toString('latin1');
  for (const { 0: run, index: start } of text.matchAll(WHOLE_RUN))
    if (/^[\t\n\r -~]{15}/.test(decode(run.slice(0, 20))))
      yield { start, end: start + run.length, decoded: decode(run) };
}

/** In order. `text` has one character for each byte. */
export function findBase64Runs(known: readonly KnownSecrets[], text: string, from: number): Base64Run[] {
  const runs: Base64Run[] = [];
  for (const start of new Set(known.flatMap((each) => each.guessBase64In(text)).sort((left, right) => left - right))) {
    if (start < (runs.at(-1)?.end ?? from)) continue;
    // In the wrong alphabet, the run ends at the first digit that only the other has.
    const lengthIn = (digit: RegExp): number => readDigits(text, start, digit, 4 * LONGEST_REST).ends.length;
    const [likely, other] =
      lengthIn(DIGITS.base64url) > lengthIn(DIGITS.base64)
        ? (['base64url', 'base64'] as const)
        : (['base64', 'base64url'] as const);
    const run = runAt(known, text, start, likely) ?? runAt(known, text, start, other);
    if (run) runs.push(run);
  }
  return runs;
}

function runAt(
  known: readonly KnownSecrets[],
  text: string,
  start: number,
  alphabet: keyof typeof DIGITS,
): Base64Run | undefined {
  const margin = 2 * Math.max(...known.map(({ longest }) => longest)) + LONGEST_REST;
  for (let most = 2 * margin; ; most *= 4) {
    const { ends, lines } = readDigits(text, start, DIGITS[alphabet], most);
    const digits = ends.map((end) => text.charAt(end - 1)).join('');
    const bytes = bytesOfSecrets(known, Buffer.from(digits, 'base64').toString('latin1'));
    if (bytes === 0) return undefined;
    const needed = Math.ceil((bytes * 4) / 3);
    if (digits.length === most && most - needed < margin) continue;
    let count = digits.length - needed > LONGEST_REST ? Math.ceil(needed / 4) * 4 : digits.length;
    // What follows the run may look like digits too, and then does not survive being decoded and encoded again.
    const decoded = (): Buffer => Buffer.from(digits.slice(0, count), 'base64');
    while (count > needed && decoded().toString(alphabet).replace(/=+$/, '') !== digits.slice(0, count)) count--;
    const [last, padding] = [ends[count - 1] as number, '='.repeat(-count & 3)];
    const isPadded = padding ? text.startsWith(padding, last) : alphabet === 'base64';
    const wrap = lines && count > lines.first ? `-${lines.first}-${lines.width}${lines.isCrlf ? '-crlf' : ''}` : '';
    const encoding = alphabet + (isPadded ? '' : '-bare') + wrap;
    return { start, end: last + (isPadded ? padding.length : 0), encoding, decoded: decoded() };
  }
}

/** Where the secret that starts in the first three bytes ends, with any others that share a group of digits with it. */
function bytesOfSecrets(known: readonly KnownSecrets[], bytes: string): number {
  const sightings = known.flatMap((each) => each.findIn(bytes)).sort((left, right) => left.start - right.start);
  return sightings.reduce(
    (reach, { start, end }) => (start < Math.max(3, Math.ceil(reach / 3) * 3) ? Math.max(reach, end) : reach),
    0,
  );
}

/** Where each digit of a run ends. It goes on past a line break only while its lines are long, and equally so. */
function readDigits(
  text: string,
  start: number,
  digit: RegExp,
  most: number,
): { ends: number[]; lines: Lines | undefined } {
  const ends: number[] = [];
  let lines: Lines | undefined;
  let lineStart = start;
  while (start - lineStart < LINE_WIDTH.most && digit.test(text.charAt(lineStart - 1))) lineStart--;
  for (let at = start; ends.length < most; ) {
    if (digit.test(text.charAt(at))) {
      if (at - lineStart === lines?.width) break;
      ends.push(++at);
      continue;
    }
    const [isCrlf, width] = [text.startsWith('\r\n', at), at - lineStart];
    if ((!isCrlf && text[at] !== '\n') || width < LINE_WIDTH.least || width > LINE_WIDTH.most) break;
    lines ??= { first: ends.length, width, isCrlf };
    if (width !== lines.width || isCrlf !== lines.isCrlf) break;
    at += isCrlf ? 2 : 1;
    lineStart = at;
  }
  return { ends, lines };
}
