import { printable } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { builtin } from '../../base/platform/builtins.js';

/** Decodes a JSON file as editors and PowerShell save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Buffer, file: string): string {
  const encoding = detectEncoding(bytes);
  const problem = (cause: string): Error => failure('DIRECTORY', `${printable(file)}${cause} Save it as UTF-8.`);
  if (encoding === 'utf-32') throw problem(' is in UTF-32.');
  if (encoding === 'utf-8') {
    const text = bytes.toString();
    const line = text.includes('\ufffd') ? firstInvalidLine(bytes) : undefined;
    if (line) throw problem(`, line ${line}: not valid UTF-8; the file is probably in a legacy code page.`);
    return text.replace(/^\ufeff+/, '');
  }
  if (bytes.length % 2 === 1) throw problem(' is in UTF-16, and is cut off in the middle of a character.');
  return (encoding === 'utf-16be' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le').replace(/^\ufeff+/, '');
}

/** JSON starts with an ASCII character, so the place of the zero bytes tells, even without a mark. */
function detectEncoding(bytes: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32' {
  const [first, second, third, fourth] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  if (littleEndian) return third === 0 && fourth === 0 ? 'utf-32' : 'utf-16le';
  if (first === 0 && second === 0) return third === 0 && fourth === 0 ? 'utf-8' : 'utf-32';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

function firstInvalidLine(bytes: Buffer): number | undefined {
  const { isUtf8 } = builtin('buffer');
  if (isUtf8(bytes)) return undefined;
  const lines = bytes.toString('latin1').split('\n');
  return lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1'))) + 1;
}

/** Whether JSON can hold these bytes as lines that a person can read. */
export function isText(bytes: Buffer): boolean {
  return builtin('buffer').isUtf8(bytes) && !bytes.includes(0);
}
