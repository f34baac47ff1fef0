import { printable } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { inMebibytes, LARGEST_HOSTED_FILE } from '../../base/model/limits.js';
import { type Body, bufferBody } from '../../base/model/response.js';
import { builtin, fs } from '../../base/platform/builtins.js';
import {
  forEachChunk,
  linkStatOf,
  openToRead,
  readRange,
  tolerate,
  withDescriptor,
  writeAll,
} from '../../base/platform/files.js';

/** Bytes on their way to a directory: those in `file`, if they were too many for memory, and then `tail`. */
export interface Content {
  size: number;
  file?: string | undefined;
  tail: Buffer;
}

export function contentOf(bytes: Buffer): Content {
  return { size: bytes.length, tail: bytes };
}

/** For hashing or copying a file, neither of which needs its size. */
export function contentIn(file: string): Content {
  return { size: 0, file, tail: Buffer.alloc(0) };
}

export function bodyOf({ size, file, tail }: Content): Body {
  if (file === undefined) return bufferBody(tail);
  const inFile = size - tail.length;
  const read = (start: number, end: number): Buffer => {
    const head = withDescriptor(openToRead(file), (descriptor) =>
      readRange(descriptor, Math.min(start, inFile), Math.min(end, inFile)),
    );
    return end <= inFile ? head : Buffer.concat([head, tail.subarray(Math.max(0, start - inFile), end - inFile)]);
  };
  return { size, read };
}

export function forEachContentChunk({ file, tail }: Content, visit: (chunk: Buffer) => void): void {
  if (file !== undefined) forEachChunk(file, visit);
  visit(tail);
}

export function hashOf(content: Content, algorithm: 'md5' | 'sha256'): string {
  const hash = builtin('crypto').createHash(algorithm);
  forEachContentChunk(content, (chunk) => hash.update(chunk));
  return hash.digest('hex');
}

/** A name that equal content shares. */
export function contentName(content: Content): string {
  return hashOf(content, 'sha256').slice(0, 20);
}

/** The name that the file's content has now, which a person may have edited. Undefined for anything but a file. */
export function contentNameOf(file: string): string | undefined {
  return linkStatOf(file)?.isFile() ? contentName(contentIn(file)) : undefined;
}

/** With `mayMove`, the content cannot be used afterwards. */
export function saveContent(content: Content, path: string, mayMove: boolean): void {
  const { file, tail } = content;
  const moved =
    mayMove && file !== undefined && tolerate(['EXDEV', 'EPERM', 'EBUSY'], () => fs.renameSync(file, path) ?? true);
  withDescriptor(fs.openSync(path, moved ? 'a' : 'wx'), (descriptor) => {
    forEachContentChunk(moved ? contentOf(tail) : content, (chunk) => writeAll(descriptor, chunk));
  });
}

/** `atMost` spares looking at a file that cannot be too large. */
export function warnIfTooLarge(file: string, atMost = Number.POSITIVE_INFINITY): void {
  const size = atMost > LARGEST_HOSTED_FILE ? (linkStatOf(file)?.size ?? 0) : 0;
  if (size <= LARGEST_HOSTED_FILE) return;
  warn(
    `${printable(file)} has ${inMebibytes(size)}, and GitHub refuses a file over ${inMebibytes(LARGEST_HOSTED_FILE)}. ` +
      'Give the test less to record, or store the file with Git LFS.',
  );
}
