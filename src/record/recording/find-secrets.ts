// Looks through stored content for the secrets that masking leaves: those that it was not asked about, and those that it
// cannot replace without breaking the content.

import { LONGEST_VALUE, MEBIBYTE } from '../../base/model/limits.js';
import type { Body } from '../../base/model/response.js';
import { builtin } from '../../base/platform/builtins.js';
import { errorCode } from '../../base/platform/files.js';
import { textsInBase64 } from '../../replay/values/base64-runs.js';
import type { SecretSearch } from '../../replay/values/secret-search.js';

/** The header with the start of a key after it, which source code that only mentions the header lacks. */
const PRIVATE_KEY = /-----BEGIN[A-Z\d ]* PRIVATE KEY(?: BLOCK)?-----[\s\S]{0,400}?[A-Za-z\d+/]{40}/;
/** Three of the header's five dashes always make one group of base64. */
const DASHES_IN_BASE64 = 'LS0t';
/** So much of compressed content is read, and so much of what it holds is searched. */
const MOST_INFLATED = 16 * MEBIBYTE;
const MOST_MEMBERS = 2000;
const BLOCK_BYTES = MEBIBYTE / 4;

export interface Unmaskable {
  hasPrivateKey: boolean;
  /** The names of the secrets inside compressed content. */
  compressed: string[];
}

export function findUnmaskable(body: Body, search: SecretSearch): Unmaskable {
  let hasPrivateKey = false;
  const compressed = new Set<string>();
  for (const bytes of blocksOf(body, LONGEST_VALUE)) hasPrivateKey ||= holdsPrivateKey(bytes);
  for (const text of inflated(body)) {
    hasPrivateKey ||= holdsPrivateKey(Buffer.from(text, 'latin1'));
    for (const { name } of search.findAll(text)) compressed.add(name);
  }
  return { hasPrivateKey, compressed: [...compressed] };
}

function holdsPrivateKey(bytes: Buffer): boolean {
  if (bytes.includes(' PRIVATE KEY') && PRIVATE_KEY.test(bytes.toString('latin1'))) return true;
  const encoded = bytes.includes(DASHES_IN_BASE64) ? [...textsInBase64(bytes.toString('latin1'))] : [];
  return encoded.some(({ decoded }) => PRIVATE_KEY.test(decoded));
}

/** The names of the secrets that are there to be read, by the number of their line. */
export function findUnmasked(body: Body, search: SecretSearch): Map<number, Set<string>> {
  const found = new Map<number, Set<string>>();
  const breaksIn = (text: string): number => text.split('\n').length - 1;
  let firstLine = 1;
  for (const bytes of blocksOf(body, Math.max(LONGEST_VALUE, search.longest))) {
    const text = bytes.toString('latin1');
    let [at, line] = [0, firstLine];
    for (const { start, name } of search.findAll(text).sort((left, right) => left.start - right.start)) {
      [at, line] = [start, line + breaksIn(text.slice(at, start))];
      found.set(line, (found.get(line) ?? new Set<string>()).add(name));
    }
    firstLine += breaksIn(text.slice(0, BLOCK_BYTES));
  }
  return found;
}

function* blocksOf(body: Body, overlap: number): Generator<Buffer> {
  for (let start = 0; start < body.size; start += BLOCK_BYTES)
    yield body.read(start, Math.min(body.size, start + BLOCK_BYTES + overlap));
}

/** What a gzip file, a zip file, a git object or a git pack holds, with one character for each byte. */
function* inflated(body: Body): Generator<string> {
  const head = body.read(0, Math.min(body.size, 4)).toString('latin1');
  const isSingle = head.startsWith('\x1f\x8b') || isZlib(head);
  if (!isSingle && head !== 'PACK' && head !== 'PK\x03\x04') return;
  const bytes = body.read(0, Math.min(body.size, MOST_INFLATED));
  const starts = isSingle ? [0] : head === 'PACK' ? zlibStarts(bytes) : zipStarts(bytes);
  let [room, members] = [MOST_INFLATED, 0];
  for (const start of starts) {
    const content = inflate(bytes.subarray(start), head.startsWith('PK'), room);
    room -= content.length;
    if (content.length > 0) yield content.toString('latin1');
    if (room <= 0 || ++members === MOST_MEMBERS) return;
  }
}

/** Its first two bytes are a multiple of 31. */
function isZlib(head: string): boolean {
  return head.startsWith('\x78') && (0x7800 + head.charCodeAt(1)) % 31 === 0;
}

function* zlibStarts(bytes: Buffer): Generator<number> {
  for (let at = bytes.indexOf(0x78); at !== -1; at = bytes.indexOf(0x78, at + 1))
    if (isZlib(bytes.toString('latin1', at, at + 2))) yield at;
}

/** Each member has a header of 30 bytes, which ends with the lengths of the two fields that follow it. */
function* zipStarts(bytes: Buffer): Generator<number> {
  for (let at = 0; at !== -1 && at + 30 <= bytes.length; at = bytes.indexOf('PK\x03\x04', at + 1, 'latin1'))
    yield at + 30 + bytes.readUInt16LE(at + 26) + bytes.readUInt16LE(at + 28);
}

/** As much as fits. Empty for bytes that only looked compressed. */
function inflate(bytes: Buffer, isRaw: boolean, maxOutputLength: number): Buffer {
  const zlib = builtin('zlib');
  try {
    return (isRaw ? zlib.inflateRawSync : zlib.unzipSync)(bytes, {
      maxOutputLength,
      finishFlush: zlib.constants.Z_SYNC_FLUSH,
    });
  } catch (error) {
    if (errorCode(error) === 'ERR_BUFFER_TOO_LARGE')
      return inflate(bytes.subarray(0, bytes.length >> 2), isRaw, maxOutputLength);
    if (errorCode(error)?.startsWith('Z_')) return Buffer.alloc(0);
    throw error;
  }
}
