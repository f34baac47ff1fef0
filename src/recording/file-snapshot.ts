import type { Stats } from 'node:fs';
import { basename, join } from 'node:path';
import { INDEX_NAME } from '../directory/locate.js';
import { hashOf } from '../directory/write/content.js';
import type { KnownFolders } from '../matching/values/known-folders.js';
import { printable } from '../model/display.js';
import { failure } from '../model/errors.js';
import { MAX_CAPTURED, MEBIBYTE } from '../model/limits.js';
import { RealDate } from '../platform/builtins.js';
import { attempt, fileIdentity, isInside, linkStatOf, namesIn } from '../platform/files.js';
import type { Watch } from './watched-places.js';

/** A file this fresh could change again and look the same: some file systems stamp whole seconds, and none every instant. */
const FRESH_MILLISECONDS = { coarse: 2000, fine: 40 };
const NEVER_ENTERED = new Set(['node_modules', '__recordings__']);

/** `absolute` lies in `folder`, which is that of the watch that found it. */
export type FoundChange = { absolute: string; folder: string } & (
  | { type: 'file'; executable: boolean; size: number }
  | { type: 'link' | 'folder' | 'deleted' }
);

interface Seen {
  stats: Stats;
  folder: string;
  hash?: string | undefined;
}

export interface ScanRules {
  /** Absolute paths and file identities: the directory's own files, and the call's redirections. */
  ignored: string[];
  /** Set under `files: 'auto'`, which stays out of dependencies, recordings and the project's repository. */
  folders: KnownFolders | undefined;
}

/** The watched paths, as they were when last asked. */
export class FileSnapshot {
  readonly #watches: readonly Watch[];
  readonly #rules: ScanRules;
  /** The folders that were there before the call, and are not entered. */
  readonly #passedOver = new Set<string>();
  #before: Map<string, Seen>;

  constructor(watches: readonly Watch[], rules: ScanRules) {
    this.#watches = watches;
    this.#rules = rules;
    this.#before = withFreshHashes(this.#scan(true));
  }

  /** Deletions first, then parents before their children. With `again`, the next call goes on from here. */
  changes(again: boolean): FoundChange[] {
    const after = this.#scan(false);
    const changes: FoundChange[] = [];
    let deleted: string | undefined;
    for (const [absolute, { folder }] of this.#before) {
      if (after.has(absolute) || (deleted !== undefined && isInside(deleted, absolute))) continue;
      deleted = absolute;
      changes.push({ type: 'deleted', absolute, folder });
    }
    for (const [absolute, { stats, folder }] of after) {
      if (!this.#hasChanged(absolute, stats)) continue;
      if (!stats.isFile()) changes.push({ type: stats.isDirectory() ? 'folder' : 'link', absolute, folder });
      else changes.push({ type: 'file', absolute, folder, executable: (stats.mode & 0o100) !== 0, size: stats.size });
    }
    if (again) this.#before = withFreshHashes(after);
    return changes;
  }

  #hasChanged(path: string, now: Stats): boolean {
    const before = this.#before.get(path);
    if (!before || now.isDirectory()) return !before?.stats.isDirectory();
    // A file written again with the same bytes counts: in a fresh folder the command would create it.
    const differs = (['ino', 'size', 'mode', 'mtimeMs', 'ctimeMs'] as const).some(
      (name) => before.stats[name] !== now[name],
    );
    return differs || (before.hash !== undefined && before.hash !== hashFile(path));
  }

  #scan(isFirst: boolean): Map<string, Seen> {
    const { ignored, folders } = this.#rules;
    const found = new Map<string, Seen>();
    const entered = new Set<string>();
    const listings = new Map<string, string[]>();
    // A depth of 0 enters only folders that are new.
    const visit = (absolute: string, watch: Watch, depth: number): void => {
      const stats = found.get(absolute)?.stats ?? linkStatOf(absolute);
      if (!stats || ignored.includes(absolute) || ignored.includes(fileIdentity(stats))) return;
      if (folders && NEVER_ENTERED.has(basename(absolute))) return;
      const isKept = stats.isFile() || stats.isDirectory() || stats.isSymbolicLink();
      if (absolute !== watch.folder && isKept && !found.has(absolute))
        found.set(absolute, { stats, folder: watch.folder });
      if (found.size > MAX_CAPTURED.paths)
        throw tooMuch(join(watch.folder, watch.path), `over ${MAX_CAPTURED.paths} files`);
      if (!stats.isDirectory() || entered.has(absolute)) return;
      const isOffLimits = depth === 0 || (basename(absolute) === '.git' && folders?.isTemporary(absolute) === false);
      if (isOffLimits && isFirst) this.#passedOver.add(absolute);
      if (isOffLimits && this.#passedOver.has(absolute)) return;
      const names = namesIn(absolute);
      if (folders && absolute !== watch.folder && names.includes(INDEX_NAME)) return void found.delete(absolute);
      const inner = depth === 1 ? 0 : Number.POSITIVE_INFINITY;
      if (inner > 0) entered.add(absolute);
      for (const name of names) visit(join(absolute, name), watch, inner);
    };
    for (const watch of this.#watches) {
      const { folder, path, siblings, shallow } = watch;
      visit(join(folder, path), watch, shallow ? 1 : Number.POSITIVE_INFINITY);
      if (!siblings || entered.has(folder)) continue;
      if (!listings.has(folder)) listings.set(folder, namesIn(folder));
      for (const name of listings.get(folder) ?? [])
        if (name !== path && siblings.test(name)) visit(join(folder, name), watch, 0);
    }
    return found;
  }
}

export function tooMuch(path: string, amount: string): Error {
  return failure(
    'LIMIT',
    `cannot record the files of this call: ${printable(path)} takes them to ${amount}. ` +
      "List only what the test needs, as in files: ['dist/main.js'], or record none with files: [].",
  );
}

function withFreshHashes(scan: Map<string, Seen>): Map<string, Seen> {
  for (const [path, seen] of scan) {
    // Writing more than this takes longer than one tick of the file system's clock.
    const isSmall = seen.stats.isFile() && seen.stats.size <= 16 * MEBIBYTE;
    const { ctimeMs } = seen.stats;
    if (isSmall && RealDate.now() - ctimeMs < FRESH_MILLISECONDS[ctimeMs % 1000 === 0 ? 'coarse' : 'fine'])
      seen.hash = hashFile(path);
  }
  return scan;
}

function hashFile(file: string): string | undefined {
  return attempt(() => hashOf({ size: 0, file, tail: Buffer.alloc(0) }, 'md5'));
}
