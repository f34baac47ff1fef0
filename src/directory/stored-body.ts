import { printable } from '../model/display.js';
import { failure } from '../model/errors.js';
import { type Body, bufferBody } from '../model/response.js';
import { fs } from '../platform/builtins.js';
import { openToRead, readRange, withDescriptor } from '../platform/files.js';
import { inflatedBody } from './gzip-blocks.js';
import { notAFile } from './json.js';

export const COMPRESSED = '.gz';
const IN_MEMORY_BYTES = 256 * 1024;

/** Only content that is named for its hash is ours to decompress. A hand-written answer may well be a gzip file. */
export function isCompressed(path: string): boolean {
  return /\.content[\\/][\da-f]{20}\.gz$/.test(path);
}

/** What an open file stands for. Unless `isInMemory`, the body reads through the descriptor. */
export function storedBody(descriptor: number, path: string): { body: Body; isInMemory: boolean } {
  const stats = fs.fstatSync(descriptor);
  if (!stats.isFile()) throw notAFile(path, stats.isDirectory());
  if (stats.size <= IN_MEMORY_BYTES && !isCompressed(path))
    return { body: bufferBody(readRange(descriptor, 0, stats.size)), isInMemory: true };
  const read = (start: number, end: number): Buffer => {
    const bytes = readRange(descriptor, start, end);
    if (bytes.length < end - start) throw failure('DIRECTORY', `${printable(path)} shrank while it was being played.`);
    return bytes;
  };
  const body = { size: stats.size, read };
  return { body: isCompressed(path) ? inflatedBody(body, path) : body, isInMemory: false };
}

export function withBody<Result>(path: string, task: (body: Body) => Result): Result {
  return withDescriptor(openToRead(path), (descriptor) => task(storedBody(descriptor, path).body));
}
