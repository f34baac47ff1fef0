import type { Stats } from 'node:fs';
import { fs, fsConstants, realpath, WINDOWS } from './builtins.js';
import { blockFor } from './clock.js';
import { basename, dirname, isAbsolute, join, relative, sep } from './path.js';

export const CHUNK_BYTES = 64 * 1024;
const RETRY_MILLISECONDS = { step: 5, look: 100, change: 10_000 };
/** Nothing is at the path, or nothing could be. */
export const ABSENT: readonly string[] = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP', 'EINVAL', 'ERR_INVALID_ARG'];
/** Or we may not look. Windows has the last three for files that are in use, and for drives that are not there. */
export const UNREACHABLE: readonly string[] = [...ABSENT, 'EACCES', 'ERR_ACCESS_DENIED', 'EPERM', 'EBUSY', 'UNKNOWN'];

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/**
 * Undefined if the task fails in one of the `expected` ways. Any other error is thrown.
 * A way is an error's code or name, or the start of one: 'ENOENT', 'SyntaxError' or 'ERR_CLI_REPLAY_'.
 */
export function tolerate<Result>(expected: string | readonly string[], task: () => Result): Result | undefined {
  try {
    return task();
  } catch (error) {
    const way = String(errorCode(error) ?? (error as Error | undefined)?.name);
    if ([expected].flat().some((start) => way.startsWith(start))) return undefined;
    throw error;
  }
}

/** For a path that is only a guess, such as an argument or a folder on PATH: what we cannot reach counts as absent. */
export function statOf(path: string): Stats | undefined {
  return tolerate(UNREACHABLE, () => fs.statSync(path, { throwIfNoEntry: false }));
}

/** Undefined only if nothing is there. */
export function linkStatOf(path: string): Stats | undefined {
  return unlessAbsent(() => fs.lstatSync(path, { throwIfNoEntry: false }));
}

/** Empty for a folder that is absent. One that cannot be read is an error. */
export function namesIn(folder: string): string[] {
  return unlessAbsent(() => fs.readdirSync(folder).sort()) ?? [];
}

export function unlessAbsent<Result>(task: () => Result): Result | undefined {
  return tolerate(ABSENT, () => retryWhileBusy(RETRY_MILLISECONDS.look, task));
}

/** Windows refuses while another process, such as a reader or a virus scanner, has the file open or is deleting it. */
function retryWhileBusy<Result>(patience: number, task: () => Result): Result {
  for (let waited = 0; ; waited += RETRY_MILLISECONDS.step) {
    try {
      return task();
    } catch (error) {
      const isBusy = WINDOWS && ['EPERM', 'EACCES', 'EBUSY'].includes(errorCode(error) as string);
      if (!isBusy || waited > patience) throw error;
      blockFor(RETRY_MILLISECONDS.step);
    }
  }
}

export function fileIdentity(stats: Stats): string {
  return `${stats.dev}:${stats.ino}`;
}

export function isInside(folder: string, path: string): boolean {
  // The usual case, which needs no resolving.
  if (path.startsWith(folder) && path[folder.length] === sep && !path.includes('..', folder.length)) return true;
  const route = relative(folder, path);
  return route !== '..' && !route.startsWith(`..${sep}`) && !isAbsolute(route);
}

/** Non-blocking, because opening a FIFO that someone left in a fixture would otherwise hang. */
export function openToRead(path: string): number {
  return fs.openSync(path, fsConstants.O_RDONLY | (fsConstants.O_NONBLOCK ?? 0));
}

export function withDescriptor<Result>(descriptor: number, task: (descriptor: number) => Result): Result {
  try {
    return task(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

export function readRange(descriptor: number, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(end - start);
  let filled = 0;
  while (filled < bytes.length) {
    const count = fs.readSync(descriptor, bytes, filled, bytes.length - filled, start + filled);
    if (count === 0) return bytes.subarray(0, filled);
    filled += count;
  }
  return bytes;
}

export function readFile(path: string): Buffer {
  return withDescriptor(openToRead(path), (descriptor) => readRange(descriptor, 0, fs.fstatSync(descriptor).size));
}

let scratch: Buffer | undefined;

export function forEachChunk(path: string, visit: (chunk: Buffer) => void): void {
  withDescriptor(openToRead(path), (descriptor) => {
    for (let start = 0; ; ) {
      // Most files are small, and a buffer of the full size for each would cost more than reading it.
      scratch ??= Buffer.allocUnsafeSlow(CHUNK_BYTES);
      const count = fs.readSync(descriptor, scratch, 0, CHUNK_BYTES, start);
      if (count === 0) return;
      start += count;
      visit(Buffer.from(scratch.subarray(0, count)));
    }
  });
}

export function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length; ) written += fs.writeSync(descriptor, bytes, written);
}

/** Refuses an existing path, so that a symlink there is never followed. */
export function createFile(path: string, content: Uint8Array | string, mode?: number): void {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  withDescriptor(fs.openSync(path, 'wx', mode), (descriptor) => writeAll(descriptor, bytes));
}

/** Readers see the old content or the new, never a part. The caller must be the path's only writer. */
export function replaceFile(path: string, content: Uint8Array | string, mode?: number): void {
  const draft = `${path}.draft`;
  try {
    removeFile(draft);
    createFile(draft, content, mode);
    renameFile(draft, path);
  } catch (error) {
    removeFile(draft);
    throw error;
  }
}

export function renameFile(from: string, to: string): void {
  retryWhileBusy(RETRY_MILLISECONDS.change, () => fs.renameSync(from, to));
}

/** Looks first, as an error costs ten times what a look does. */
export function removeFile(path: string): void {
  if (linkStatOf(path)) unlink(path);
}

function unlink(path: string): void {
  tolerate(ABSENT, () => retryWhileBusy(RETRY_MILLISECONDS.change, () => fs.unlinkSync(path)));
}

/** Only tidies, so a folder that is in use or not ours to remove stays. Returns whether it went. */
export function removeIfEmpty(folder: string): boolean {
  return tolerate([...UNREACHABLE, 'ENOTEMPTY', 'EEXIST', 'EROFS'], () => fs.rmdirSync(folder) ?? true) ?? false;
}

/** Removes symlinks, never what they point to. Another thread or process may be removing the same tree. */
export function removeTree(path: string): void {
  const stats = linkStatOf(path);
  if (!stats?.isDirectory()) return stats && unlink(path);
  for (const name of namesIn(path)) removeTree(join(path, name));
  unlessAbsent(() => fs.rmdirSync(path));
}

/** As far as the path exists. */
export function realPathOf(path: string): string {
  // Most words of a call name nothing, and realpath would throw for each.
  const real = statOf(path) && tolerate([...UNREACHABLE, 'EISDIR'], () => realpath(path));
  if (real) return real;
  const parent = dirname(path);
  return parent === path ? path : join(realPathOf(parent), basename(path));
}
