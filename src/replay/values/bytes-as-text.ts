// Patterns work on text, and output is bytes. A byte that is not UTF-8 travels as a lone surrogate, so none is lost.

import { builtin } from '../../base/platform/builtins.js';

const SEQUENCE_OR_STRAY =
  /((?:[\xc2-\xdf][\x80-\xbf]|\xe0[\xa0-\xbf][\x80-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]{2}|\xed[\x80-\x9f][\x80-\xbf]|\xf0[\x90-\xbf][\x80-\xbf]{2}|[\xf1-\xf3][\x80-\xbf]{3}|\xf4[\x80-\x8f][\x80-\xbf]{2}))|[\x80-\xff]/g;
const STRAY = /([\udc80-\udcff])/u;
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what tells binary from text.
const BINARY = /[\x01-\x06\x0e-\x1a]|\0\0\0|^%PDF-|(?:^|[\n}])Content-Length: \d+\r\n/i;

export function toText(bytes: Buffer): string {
  if (builtin('buffer').isUtf8(bytes)) return bytes.toString();
  return bytes
    .toString('latin1')
    .replace(SEQUENCE_OR_STRAY, (stray, sequence: string | undefined) =>
      sequence ? Buffer.from(sequence, 'latin1').toString() : String.fromCharCode(0xdc00 + stray.charCodeAt(0)),
    );
}

export function fromText(text: string): Buffer {
  if (!STRAY.test(text)) return Buffer.from(text);
  const pieces = text.split(STRAY);
  return Buffer.concat(
    pieces.map((piece, position) =>
      position % 2 === 0 ? Buffer.from(piece) : Buffer.of(piece.charCodeAt(0) - 0xdc00),
    ),
  );
}

/** Whether a path in it could not change its length: a binary format, or text that counts its own bytes. */
export function isBinary(bytes: Buffer, isWhole: boolean): boolean {
  let [start, end] = [0, bytes.length];
  // A block may be cut inside a character.
  while (!isWhole && start < 3 && ((bytes[start] ?? 0) & 0xc0) === 0x80) start++;
  while (!isWhole && end > bytes.length - 3 && ((bytes[end - 1] ?? 0) & 0xc0) === 0x80) end--;
  if (!isWhole && (bytes[end - 1] ?? 0) >= 0xc0) end--;
  return !builtin('buffer').isUtf8(bytes.subarray(start, end)) || countsItsBytes(bytes.toString('latin1'));
}

/** Unlike `isBinary`, this is false for text in an encoding other than UTF-8. */
export function countsItsBytes(bytes: string): boolean {
  return BINARY.test(bytes);
}

/** The text with one character for each of its bytes, so that a position in one is a position in the other. */
export function asBytes(text: string): string {
  return /[\x80-\uffff]/.test(text) ? fromText(text).toString('latin1') : text;
}

export function fromBytes(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? toText(Buffer.from(bytes, 'latin1')) : bytes;
}
