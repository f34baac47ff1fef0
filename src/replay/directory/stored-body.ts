import { printable } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { type Body, bufferBody, forEachBodyChunk } from '../../base/model/response.js';
import { builtin, fs } from '../../base/platform/builtins.js';
import { openToRead, readRange, withDescriptor } from '../../base/platform/files.js';
import { inflatedBody } from './gzip-blocks.js';
import { currentVersion, notAFile } from './json.js';

export const COMPRESSED = '.gz';
const IN_MEMORY_BYTES = 256 * 1024;
/** A file in a content folder is named for the start of its SHA-256. */
const HASH_IN_NAME = /(?<=\.content[\\/])[\da-f]{20}(?=(?:\.gz)?$)/;

/** The large files that this process has found to be whole, each with its version. */
const verified = new Set<string>();

/** Only content that is named for its hash is ours to decompress. A hand-written answer may well be a gzip file. */
export function isCompressed(path: string): boolean {
  return path.endsWith(COMPRESSED) && HASH_IN_NAME.test(path);
}

/** False for such a file that has been edited or cut since it got its name. */
export function fitsItsName(path: string, body: Body): boolean {
  const name = HASH_IN_NAME.exec(path)?.[0];
  const id = name && body.size > IN_MEMORY_BYTES ? `${path}\0${currentVersion(path)}` : undefined;
  if (!name || (id && verified.has(id))) return true;
  const hash = builtin('crypto').createHash('sha256');
  forEachBodyChunk(body, (chunk) => hash.update(chunk));
  const fits = hash.digest('hex').startsWith(name);
  if (fits && id) verified.add(id);
  return fits;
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
