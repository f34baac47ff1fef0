// Large content is stored as gzip members of 1 MiB each. Any gunzip reads that as one file, and it can be written and
// read a block at a time without an event loop. Each member's header says how long it is, in an extra field.
import { printable } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { inMebibytes, MAX_INDEX_BYTES, MAX_INFLATED_BYTES, MEBIBYTE } from '../../base/model/limits.js';
import { type Body, bufferBody } from '../../base/model/response.js';
import { builtin } from '../../base/platform/builtins.js';
import { errorCode } from '../../base/platform/files.js';

export const BLOCK_BYTES: number = MEBIBYTE;
/** With no time and no system in it, so that equal content gives equal bytes. The member's length follows. */
const HEADER = [0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 8, 0, 0x43, 0x52, 4, 0];
const LENGTHS = { plainHeader: 10, header: HEADER.length + 4, trailer: 8 };

export function compressBlock(block: Buffer): Buffer {
  const rest = builtin('zlib').gzipSync(block).subarray(LENGTHS.plainHeader);
  const member = Buffer.concat([Buffer.from(HEADER), Buffer.alloc(4), rest]);
  member.writeUInt32LE(member.length, HEADER.length);
  return member;
}

/** What the compressed `stored` holds. Only one block of it is ever in memory. */
export function inflatedBody(stored: Body, path: string): Body {
  const starts = memberStarts(stored, path);
  if (!starts) {
    // A person has edited it, and compressed it again.
    if (stored.size > MAX_INDEX_BYTES) throw tooLarge(path, MAX_INDEX_BYTES);
    return bufferBody(inflate(stored.read(0, stored.size), MAX_INDEX_BYTES, path, tooLarge(path, MAX_INDEX_BYTES)));
  }
  const lastSize = stored.read(stored.size - 4, stored.size).readUInt32LE();
  if (lastSize > BLOCK_BYTES) throw damaged(path);
  const size = (starts.length - 1) * BLOCK_BYTES + lastSize;
  let current: { position: number; bytes: Buffer } | undefined;
  const block = (position: number): Buffer => {
    if (current?.position === position) return current.bytes;
    const bytes = inflate(
      stored.read(starts[position] as number, starts[position + 1] ?? stored.size),
      BLOCK_BYTES,
      path,
    );
    if (bytes.length !== (position < starts.length - 1 ? BLOCK_BYTES : lastSize)) throw damaged(path);
    current = { position, bytes };
    return bytes;
  };
  return {
    size,
    read(start, end) {
      const pieces: Buffer[] = [];
      for (let from = start - (start % BLOCK_BYTES); from < end; from += BLOCK_BYTES)
        pieces.push(block(from / BLOCK_BYTES).subarray(Math.max(0, start - from), end - from));
      // An answer may have many such files, which are read one after another.
      if (end === size) current = undefined;
      return Buffer.concat(pieces);
    },
  };
}

/** Undefined for a file that some other program compressed. */
function memberStarts(stored: Body, path: string): number[] | undefined {
  const starts: number[] = [];
  for (let at = 0; at < stored.size || at === 0; ) {
    const header = stored.read(at, Math.min(stored.size, at + LENGTHS.header));
    const isOurs = header.length === LENGTHS.header && HEADER.every((byte, offset) => header[offset] === byte);
    if (!isOurs && at === 0) return undefined;
    const length = isOurs ? header.readUInt32LE(HEADER.length) : 0;
    if (length <= LENGTHS.header + LENGTHS.trailer || length > 2 * BLOCK_BYTES || at + length > stored.size)
      throw damaged(path);
    if (starts.push(at) * BLOCK_BYTES > MAX_INFLATED_BYTES) throw tooLarge(path, MAX_INFLATED_BYTES);
    at += length;
  }
  return starts;
}

function inflate(bytes: Buffer, maxOutputLength: number, path: string, ifLarger?: Error): Buffer {
  try {
    return builtin('zlib').gunzipSync(bytes, { maxOutputLength });
  } catch (error) {
    throw (errorCode(error) === 'ERR_BUFFER_TOO_LARGE' && ifLarger) || damaged(path);
  }
}

function damaged(path: string): Error {
  return failure(
    'DIRECTORY',
    `${printable(path)} is damaged, and cannot be decompressed. Restore it, or record this call again.`,
  );
}

function tooLarge(path: string, limit: number): Error {
  return failure('LIMIT', `${printable(path)} decompresses to more than the limit of ${inMebibytes(limit)}.`);
}
