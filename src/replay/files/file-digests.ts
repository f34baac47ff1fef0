// Loose hashes of files, for matching. They overlook dates and generated names, so they never permit a write.

import type { Stats } from 'node:fs';
import { MEBIBYTE } from '../../base/model/limits.js';
import { builtin, fs } from '../../base/platform/builtins.js';
import { forEachChunk, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { isBinary } from '../values/bytes-as-text.js';
import { digestOf } from '../values/digest.js';
import type { Values } from '../values/values.js';
import { hasSameStamp, isRecent } from './file-times.js';

/** Larger content is hashed as it streams by, with no labels put in. */
export const LARGEST_LABELLED: number = 4 * MEBIBYTE;

export type Write = (output: (chunk: Buffer) => void) => void;
export type Cache<Result = string> = Map<string, { stats: Stats; result: Result }>;

/** For each test file or interceptor, since labels depend on it. */
const labelledDigests = new WeakMap<object, Cache>();
/** For the whole process, since a large file is often that of many test files. */
const [largeDigests, largeInputs]: [Cache, Cache] = [new Map(), new Map()];

/** Without `values`, the content is in stored form. */
export function digestOfContent(write: Write, values?: Values): string {
  const whole = heldOrHashed(write, LARGEST_LABELLED);
  return typeof whole === 'string' ? whole.slice(0, 8) : digestOf(whole, values);
}

/** Of a file or a link. Undefined for anything else, and for what cannot be read. */
export function digestOfFile(path: string, stats: Stats, values: Values): string | undefined {
  if (!stats.isFile() && !stats.isSymbolicLink()) return undefined;
  const cache = labelledDigests.get(values.folders) ?? new Map();
  labelledDigests.set(values.folders, cache);
  return tolerate([...UNREACHABLE, 'EISDIR'], () =>
    cached(stats.size > LARGEST_LABELLED ? largeDigests : cache, path, stats, () =>
      digestOfContent(writerOf(path, stats), values),
    ),
  );
}

export function writerOf(path: string, stats: Stats): Write {
  return (output) => (stats.isFile() ? forEachChunk(path, output) : output(Buffer.from(fs.readlinkSync(path))));
}

/** git may convert line endings on checkout, so text is hashed without its carriage returns. */
export function hashOfLargeInput(path: string, stats: Stats): string {
  let isText: boolean | undefined;
  const write: Write = (output) =>
    forEachChunk(path, (chunk) => {
      isText ??= !isBinary(chunk, false);
      output(
        isText && chunk.includes('\r') ? Buffer.from(chunk.toString('latin1').replaceAll('\r', ''), 'latin1') : chunk,
      );
    });
  return cached(largeInputs, path, stats, () => heldOrHashed(write, -1) as string);
}

/** The bytes, or their hash if they are more than `limit`. */
export function heldOrHashed(write: Write, limit: number): Buffer | string {
  const hash = builtin('crypto').createHash('sha1');
  const held: Buffer[] = [];
  let size = 0;
  write((chunk) => {
    size += chunk.length;
    held.push(chunk);
    if (size > limit) for (const piece of held.splice(0)) hash.update(piece);
  });
  return size > limit ? hash.digest('hex') : Buffer.concat(held);
}

export function cached<Result>(cache: Cache<Result>, path: string, stats: Stats, compute: () => Result): Result {
  const known = cache.get(path);
  if (known && hasSameStamp(known.stats, stats)) return known.result;
  const isSettled = !isRecent(stats);
  const result = compute();
  if (isSettled) cache.set(path, { stats, result });
  return result;
}
