import type { Stats } from 'node:fs';
import { MAX_FOLLOWED, MEBIBYTE } from '../../base/model/limits.js';
import { fs } from '../../base/platform/builtins.js';
import { linkStatOf, readFile, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { hashOfLargeInput } from '../../replay/files/file-digests.js';
import { hasSameStamp, isRecent } from '../../replay/files/file-times.js';

/** A larger file is hashed as it streams by, with no labels put in. */
const LARGEST_HELD = MEBIBYTE;
/** Writing more than this takes longer than one tick of the file system's clock. */
const LARGEST_FRESH = 16 * MEBIBYTE;
/** Replay plays a larger file from a descriptor, which it closes when the call ends. */
const LARGEST_REPLAYED = 64 * 1024;

/** A file, link or folder, from one change to the next. */
export interface FileVersion {
  stats: Stats;
  /** Whether its time stamps alone cannot show later that it is unchanged. */
  isFresh: boolean;
  /** The bytes, a link's target, or the hash of a large file. Undefined until it is needed, or if it cannot be read. */
  content?: Buffer | undefined;
}

export interface AuthoredVersion extends FileVersion {
  /** The tool, or the test or set-up that first saw this version, whose code made it or found it there. */
  author: 'tool' | object;
  /** What replay has written into it. */
  replayed?: (() => Buffer) | undefined;
}

/** Who made the latest version of each path that the calls of one test file have had within reach. */
export class FileVersions {
  readonly #latest = new Map<string, AuthoredVersion>();

  /** The known version if its content is unchanged, and otherwise a new one by `author`. */
  current(path: string, now: FileVersion, author: AuthoredVersion['author']): AuthoredVersion {
    const known = this.#latest.get(path);
    if (known?.stats.isDirectory() && now.stats.isDirectory()) return known;
    const isSameStamp = known !== undefined && hasSameStamp(known.stats, now.stats);
    if (known && isSameStamp && !known.isFresh) return known;
    const content = now.isFresh || known?.isFresh || (author !== 'tool' && known) ? contentOf(path, now) : undefined;
    const before = known?.content ?? (content && known?.replayed?.());
    const isSame =
      content && before
        ? content.equals(before) && isExecutable(now.stats) === isExecutable(known?.stats)
        : isSameStamp;
    const version =
      known && isSame ? Object.assign(known, now, { content: content ?? known.content }) : { author, ...now };
    this.#latest.set(path, version);
    return version;
  }

  /** For a path that replay has just written. */
  replayed(path: string, content: (() => Buffer) | undefined): AuthoredVersion | undefined {
    let stats = linkStatOf(path);
    if (stats?.isFile()) {
      // Off the clock's tick by a hundredth of a millisecond, so that any later write shows, and no scan has to read it.
      fs.utimesSync(path, stats.atimeMs / 1000, (stats.mtimeMs + 0.01) / 1000);
      stats = linkStatOf(path);
    }
    if (!stats) return undefined;
    const isFresh = stats.isFile() && stats.ctimeMs % 1000 === 0;
    const replayed = stats.size <= LARGEST_REPLAYED ? content : undefined;
    const version: AuthoredVersion = { stats, author: 'tool', isFresh, replayed };
    this.#latest.set(path, version);
    return version;
  }

  latest(path: string): AuthoredVersion | undefined {
    return this.#latest.get(path);
  }

  forget(path: string): void {
    this.#latest.delete(path);
  }
}

export function newVersion(stats: Stats | undefined): FileVersion | undefined {
  if (!stats || !(stats.isFile() || stats.isDirectory() || stats.isSymbolicLink())) return undefined;
  return { stats, isFresh: isRecent(stats) && !stats.isDirectory() && stats.size <= LARGEST_FRESH, content: undefined };
}

/** Reads it now, if that has not been done. */
export function contentOf(path: string, version: FileVersion): Buffer | undefined {
  const { stats } = version;
  if (stats.isDirectory() || stats.size > MAX_FOLLOWED.fileBytes) return undefined;
  version.content ??= tolerate([...UNREACHABLE, 'EISDIR'], () => {
    if (stats.isSymbolicLink()) return Buffer.from(`link to ${fs.readlinkSync(path)}`);
    return stats.size <= LARGEST_HELD ? readFile(path) : Buffer.from(hashOfLargeInput(path, stats));
  });
  return version.content;
}

/** Whether anybody has written to the path since, even the same bytes. A fresh `earlier` needs its content. */
export function wasWrittenSince(path: string, earlier: FileVersion, now: FileVersion): boolean {
  if (!hasSameStamp(earlier.stats, now.stats)) return true;
  return earlier.isFresh && earlier.content !== undefined && !contentOf(path, now)?.equals(earlier.content);
}

export function isExecutable(stats: Stats | undefined): boolean {
  return stats?.isFile() === true && (stats.mode & 0o100) !== 0;
}
