import { MEBIBYTE } from '../../base/model/limits.js';
import type { Body } from '../../base/model/response.js';

const HEADER_BYTES = 12;
/** Up to the name, in versions 2 and 3 with SHA-1. */
const ENTRY_BYTES = 62;
const CHECKSUM_BYTES = 20;
export const LARGEST_GIT_INDEX = MEBIBYTE;

/** Whether two index files of git differ only in the times and inodes that they cache, which no two runs share. */
export function isSameGitIndex(left: Body, right: Body): boolean {
  if (left.size !== right.size || left.size > LARGEST_GIT_INDEX) return false;
  const [one, other] = [left, right].map((body) => withoutFileStatus(Buffer.from(body.read(0, body.size))));
  return one !== undefined && other !== undefined && one.equals(other);
}

/** Undefined for another file, or another form of index. */
function withoutFileStatus(bytes: Buffer): Buffer | undefined {
  const end = bytes.length - CHECKSUM_BYTES;
  if (end < HEADER_BYTES || !['DIRC\0\0\0\x02', 'DIRC\0\0\0\x03'].includes(bytes.toString('latin1', 0, 8)))
    return undefined;
  let start = HEADER_BYTES;
  for (let left = bytes.readUInt32BE(8); left > 0; left--) {
    if (start + ENTRY_BYTES > end) return undefined;
    const flags = bytes.readUInt16BE(start + ENTRY_BYTES - 2);
    const nameEnd = start + ENTRY_BYTES + (flags & 0x4000 ? 2 : 0) + (flags & 0xfff);
    if (bytes[nameEnd] !== 0) return undefined;
    // The mode, between the inode and the owner, is part of what is staged.
    bytes.fill(0, start, start + 24).fill(0, start + 28, start + 36);
    start += (nameEnd - start + 8) & ~7;
  }
  return bytes.subarray(0, end);
}
