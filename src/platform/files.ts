import type { Stats } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fs, fsConstants, realpath } from './builtins.js';
import { blockFor } from './clock.js';

export const CHUNK_BYTES = 64 * 1024;
const RENAME_STEP_MILLISECONDS = 5;
const RENAME_PATIENCE_MILLISECONDS = 10_000;

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** For steps whose failure has a fallback, or leaves nothing to undo. */
export function attempt<Result>(task: () => Result): Result | undefined {
  try {
    return task();
  } catch {
    return undefined;
  }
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

export function statOf(path: string): Stats | undefined {
  return attempt(() => fs.statSync(path, { throwIfNoEntry: false }));
}

export function linkStatOf(path: string): Stats | undefined {
  return attempt(() => fs.lstatSync(path, { throwIfNoEntry: false }));
}

export function namesIn(folder: string): string[] {
  return attempt(() => fs.readdirSync(folder).sort()) ?? [];
}

export function fileIdentity(stats: Stats): string {
  return `${stats.dev}:${stats.ino}`;
}

export function isInside(folder: string, path: string): boolean {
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

export function forEachChunk(path: string, visit: (chunk: Buffer) => void): void {
  withDescriptor(openToRead(path), (descriptor) => {
    for (let start = 0; ; start += CHUNK_BYTES) {
      const chunk = readRange(descriptor, start, start + CHUNK_BYTES);
      if (chunk.length === 0) return;
      visit(chunk);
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
    attempt(() => fs.unlinkSync(draft));
    createFile(draft, content, mode);
    renameFile(draft, path);
  } catch (error) {
    attempt(() => fs.unlinkSync(draft));
    throw error;
  }
}

/** Windows refuses while another process, such as a reader or a virus scanner, has either file open. */
export function renameFile(from: string, to: string): void {
  for (let waited = 0; ; waited += RENAME_STEP_MILLISECONDS) {
    try {
      return fs.renameSync(from, to);
    } catch (error) {
      const isBusy = process.platform === 'win32' && ['EPERM', 'EACCES', 'EBUSY'].includes(errorCode(error) as string);
      if (!isBusy || waited > RENAME_PATIENCE_MILLISECONDS) throw error;
      blockFor(RENAME_STEP_MILLISECONDS);
    }
  }
}

/** Removes symlinks, never what they point to. */
export function removeTree(path: string): void {
  const stats = linkStatOf(path);
  if (!stats) return;
  if (stats.isDirectory()) for (const name of namesIn(path)) removeTree(join(path, name));
  try {
    if (stats.isDirectory()) fs.rmdirSync(path);
    else fs.unlinkSync(path);
  } catch (error) {
    // Another thread or process got there first.
    if (errorCode(error) !== 'ENOENT') throw error;
  }
}

/** As far as the path exists. */
export function realPathOf(path: string): string {
  const parent = dirname(path);
  return attempt(() => realpath(path)) ?? (parent === path ? path : join(realPathOf(parent), basename(path)));
}
