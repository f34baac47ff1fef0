import type { Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { showText } from '../model/display.js';
import { failure } from '../model/errors.js';
import { isUnder, linkStaysInside } from '../model/relative-path.js';
import { builtin, fs, RealDate, realpath } from '../platform/builtins.js';
import { attempt, fileIdentity, forEachChunk, isInside, linkStatOf, namesIn } from '../platform/files.js';

/** File systems stamp coarsely, so a file this fresh could change again and look the same. */
const FRESH_MILLISECONDS = 2000;

export type FoundChange =
  | { type: 'file'; path: string; executable: boolean }
  | { type: 'link'; path: string; target: string }
  | { type: 'folder' | 'deleted'; path: string };

interface Seen {
  stats: Stats;
  hash?: string | undefined;
}

/** The watched paths before a command runs. */
export class FileSnapshot {
  readonly root: string;
  readonly #paths: string[];
  readonly #isIgnored: (path: string, stats: Stats) => boolean;
  readonly #before: Map<string, Seen>;

  /** `ignored` holds absolute paths and file identities: the directory's own files, and the call's redirections. */
  constructor(cwd: string, paths: string[], ignored: string[]) {
    this.root = realpath(cwd);
    this.#paths = paths;
    this.#isIgnored = (path, stats) => ignored.includes(path) || ignored.includes(fileIdentity(stats));
    this.#before = this.#scan();
    for (const [path, seen] of this.#before) {
      if (seen.stats.isFile() && RealDate.now() - seen.stats.ctimeMs < FRESH_MILLISECONDS) seen.hash = this.#hash(path);
    }
  }

  /** Deletions first, then parents before their children. */
  changes(): FoundChange[] {
    const after = this.#scan();
    const changes: FoundChange[] = [];
    let deleted: string | undefined;
    for (const path of this.#before.keys()) {
      if (after.has(path) || (deleted !== undefined && isUnder(deleted, path))) continue;
      deleted = path;
      changes.push({ type: 'deleted', path });
    }
    for (const [path, { stats }] of after) {
      if (!this.#hasChanged(path, stats)) continue;
      if (path.includes('\\')) throw unrecordable(path, 'its name holds a backslash');
      if (stats.isDirectory()) changes.push({ type: 'folder', path });
      else if (stats.isFile()) changes.push({ type: 'file', path, executable: (stats.mode & 0o100) !== 0 });
      else changes.push(this.#link(path));
    }
    return changes;
  }

  #hasChanged(path: string, now: Stats): boolean {
    const before = this.#before.get(path);
    if (!before || now.isDirectory()) return !before?.stats.isDirectory();
    // A file written again with the same bytes counts: in a fresh folder the command would create it.
    const differs = (['ino', 'size', 'mode', 'mtimeMs', 'ctimeMs'] as const).some(
      (name) => before.stats[name] !== now[name],
    );
    return differs || (before.hash !== undefined && before.hash !== this.#hash(path));
  }

  #link(path: string): FoundChange {
    const target = fs.readlinkSync(join(this.root, path));
    if (!linkStaysInside(path, target)) throw unrecordable(path, "it is a symlink that leads outside the call's cwd");
    return { type: 'link', path, target };
  }

  #scan(): Map<string, Seen> {
    const found = new Map<string, Seen>();
    const visit = (path: string): void => {
      const absolute = join(this.root, path);
      const stats = linkStatOf(absolute);
      if (!stats || this.#isIgnored(absolute, stats)) return;
      if (path !== '' && (stats.isFile() || stats.isDirectory() || stats.isSymbolicLink())) found.set(path, { stats });
      if (stats.isDirectory()) for (const name of namesIn(absolute)) visit(path === '' ? name : `${path}/${name}`);
    };
    for (const path of this.#paths.toSorted()) {
      const parent = path === '' ? this.root : attempt(() => realpath(dirname(join(this.root, path))));
      if (parent && !isInside(this.root, parent)) throw unrecordable(path, "a symlink takes it outside the call's cwd");
      visit(path);
    }
    return found;
  }

  #hash(path: string): string | undefined {
    return attempt(() => {
      const hash = builtin('crypto').createHash('sha1');
      forEachChunk(join(this.root, path), (chunk) => hash.update(chunk));
      return hash.digest('hex');
    });
  }
}

function unrecordable(path: string, reason: string): Error {
  return failure('UNSUPPORTED', `cannot record ${showText(path)}: ${reason}. Leave it out of the option "files".`);
}
