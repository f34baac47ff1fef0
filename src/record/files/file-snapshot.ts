import type { Stats } from 'node:fs';
import { printable } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { MAX_CAPTURED } from '../../base/model/limits.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { basename, join } from '../../base/platform/path.js';
import { INDEX_NAME } from '../../replay/directory/locate.js';
import { BY_TEST, exactContentOfFile } from '../../replay/files/exact-content.js';
import { type Cache, cached } from '../../replay/files/file-digests.js';
import {
  FRESH_MILLISECONDS,
  isExpendable,
  wasWrittenInThisRun,
  writtenByTools,
} from '../../replay/files/file-times.js';
import { isWithin } from '../../replay/values/known-folders.js';
import { secretVariables } from '../../replay/values/secret-variables.js';
import type { Values } from '../../replay/values/values.js';
import type { CallFiles } from './call-files.js';
import { contentOf, type FileVersion, wasWrittenSince } from './file-versions.js';
import type { Visitor } from './tree-look.js';
import type { Watch } from './watched-places.js';

const NEVER_ENTERED = new Set(['node_modules', '__recordings__']);

/** `absolute` lies in `folder`, which is that of the watch that found it. What was deleted has no `stats`. */
export interface ScannedChange {
  absolute: string;
  folder: string;
  stats?: Stats;
  mode?: number | undefined;
  /** The digests of what was there before, with a space between those of a folder's files. */
  replaces?: string | undefined;
  /** The secrets that the file held before. */
  secrets?: string[] | undefined;
}

interface Seen {
  version: FileVersion;
  watch: Watch;
  given?: Given | undefined;
}

/** One pass over the watched places. `isFirst` is set where the tool has not run in them yet. */
type Scan = { found: Map<string, Seen>; entered: Set<string>; isFirst: boolean; passesOver(path: string): boolean };

/** What is kept of content that replay must know again before it overwrites or deletes it. */
type Given = { digest: string; secrets: string[]; isByTest?: boolean };

/** For each test file or interceptor, and by the secrets among a call's variables. */
const caches = new WeakMap<object, Map<string, Cache<Given | undefined>>>();

/** Tells what a real tool has changed in the watched places, from one look at its files to the next. */
export class FileSnapshot {
  readonly #files: CallFiles;
  readonly #values: Values;
  readonly #isAutomatic: boolean;
  #watches: readonly Watch[];
  /** The folders that were there before the call, and are not entered. */
  readonly #passedOver = new Set<string>();
  /** Of a place that was closed to us from the start, nothing is known that could seem deleted. */
  readonly #unreadable = new Set<string>();
  #before: Map<string, Seen>;
  #cache: Cache<Given | undefined> | undefined;

  /** `isAutomatic` keeps it out of dependencies, recordings and the project's repository. */
  constructor(files: CallFiles, watches: readonly Watch[], values: Values, isAutomatic: boolean) {
    [this.#files, this.#watches, this.#values, this.#isAutomatic] = [files, watches, values, isAutomatic];
    this.#before = this.#remember(this.#scan(watches, true));
  }

  /** Watches more from now on. What the earlier watches cover is still compared with how it was before. */
  add(watches: readonly Watch[]): void {
    this.#files.lookAgain();
    const found = this.#scan(watches, true);
    for (const path of found.keys()) if (this.#before.has(path)) found.delete(path);
    if (found.size > 0) for (const path of this.#scan(this.#watches, false).keys()) found.delete(path);
    for (const [path, seen] of this.#remember(found)) this.#before.set(path, seen);
    this.#watches = [...this.#watches, ...watches];
  }

  /** By the latest look. Deletions first, then parents before their children. With `again`, it goes on from here. */
  changes(again: boolean): ScannedChange[] {
    const after = this.#scan(this.#watches, false);
    const changes = this.#deletions(after);
    for (const [absolute, { version, watch }] of after) {
      const [before, { stats }] = [this.#before.get(absolute), version];
      // A file written again with the same bytes counts: in a fresh folder the command would create it.
      const isSame = stats.isDirectory()
        ? before?.version.stats.mode === stats.mode
        : before && !wasWrittenSince(absolute, before.version, version);
      if (isSame) continue;
      // Replay knows the new content anyway, and so recording over an earlier output changes nothing.
      const [given, written] = [before?.given, before?.given && this.#given(absolute, stats)];
      if (written) writtenByTools(this.#values.folders).set(absolute, written.digest);
      const isLeftOver =
        before && given?.secrets.length === 0 && this.#files.project?.isLeftOver(absolute, before.version.stats);
      const replaces = isLeftOver || given?.digest === written?.digest ? undefined : digestsOf(given).join(' ');
      changes.push({
        absolute,
        folder: watch.folder,
        stats,
        mode: chosenMode(stats, before?.version.stats),
        replaces,
        secrets: given?.secrets,
      });
    }
    const narrowed = new Map(this.#watches.map((watch) => [watch, watch.narrowed?.()]));
    const counts = ({ absolute }: ScannedChange): boolean => {
      const { watch } = (after.get(absolute) ?? this.#before.get(absolute)) as Seen;
      return narrowed.get(watch)?.some((folder) => isWithin(folder, absolute)) ?? true;
    };
    const counted = changes.filter(counts);
    if (again) this.#before = this.#remember(after);
    return counted;
  }

  /** A folder that is gone is one deletion, which replaces all that was in it. */
  #deletions(after: ReadonlyMap<string, Seen>): ScannedChange[] {
    const deletions: (ScannedChange & { digests: Set<string> })[] = [];
    for (const [absolute, { watch, given }] of this.#before) {
      if (after.has(absolute)) continue;
      if (!isWithin(deletions.at(-1)?.absolute ?? '\0', absolute))
        deletions.push({ absolute, folder: watch.folder, digests: new Set() });
      for (const digest of digestsOf(given)) deletions.at(-1)?.digests.add(digest);
    }
    return deletions.map(({ digests, ...change }) => ({ ...change, replaces: [...digests].join(' ') || undefined }));
  }

  /** Reads now what the tool may be about to overwrite. */
  #remember(scan: Map<string, Seen>): Map<string, Seen> {
    for (const [path, seen] of scan) {
      if (seen.version.isFresh) contentOf(path, seen.version);
      seen.given = this.#given(path, seen.version.stats);
    }
    return scan;
  }

  #given(path: string, stats: Stats): Given | undefined {
    const { folders, call } = this.#values;
    if (stats.isDirectory() || isExpendable(path, stats, folders)) return undefined;
    if (!this.#cache) {
      const [all, key] = [caches.get(folders) ?? new Map(), [...secretVariables(call?.env).keys()].join()];
      this.#cache = (all.get(key) ?? new Map()) as Cache<Given | undefined>;
      caches.set(folders, all.set(key, this.#cache));
    }
    const given = cached(this.#cache, path, stats, () => {
      const content = exactContentOfFile(path, stats, this.#values);
      return content && { digest: content.digest, secrets: content.secrets.map(({ value }) => value) };
    });
    const isNew = wasWrittenInThisRun(stats, folders, FRESH_MILLISECONDS.fine);
    return given && { ...given, isByTest: isNew && writtenByTools(folders).get(path) !== given.digest };
  }

  #scan(watches: readonly Watch[], isFirst: boolean): Map<string, Seen> {
    // Taken for an empty folder, one that has been closed since would be stored as the deletion of all that was there.
    const passesOver = (path: string): boolean => (isFirst ? this.#unreadable.add(path) : this.#unreadable).has(path);
    const scan: Scan = { found: new Map(), entered: new Set(), isFirst, passesOver };
    for (const watch of watches) {
      const { folder, path, siblings, shallow } = watch;
      this.#walk(join(folder, path), watch, shallow ? 1 : Number.POSITIVE_INFINITY, scan);
      if (!siblings || scan.entered.has(folder)) continue;
      for (const name of this.#files.look.namesIn(folder, passesOver))
        if (name !== path && siblings(name)) this.#walk(join(folder, name), watch, 0, scan);
    }
    return scan.found;
  }

  /** At the depth `limit`, only folders that are new are entered. */
  #walk(root: string, watch: Watch, limit: number, scan: Scan): void {
    const { folder, path: watched } = watch;
    const [{ look }, { found, entered, isFirst, passesOver }] = [this.#files, scan];
    const visit: Visitor = (path, version, depth) => {
      if (this.#isLeftOut(path, version.stats)) return;
      if (path !== folder && !found.has(path)) found.set(path, { version, watch });
      if (found.size > MAX_CAPTURED.paths) throw tooMuch(join(folder, watched), `over ${MAX_CAPTURED.paths} files`);
      if (!version.stats.isDirectory() || entered.has(path) || this.#skipOldFolder(path, depth === limit, isFirst))
        return;
      const names = look.namesIn(path, passesOver);
      const holdsRecordings = this.#isAutomatic && path !== folder && names.includes(INDEX_NAME);
      if (holdsRecordings) return void found.delete(path);
      if (depth + 1 !== limit) entered.add(path);
      return names;
    };
    look.walk(root, visit, passesOver);
  }

  #isLeftOut(path: string, stats: Stats): boolean {
    return this.#files.isNotTheTools(path, stats) || (this.#isAutomatic && NEVER_ENTERED.has(basename(path)));
  }

  /** Notes the folders that are off limits before the call, and returns whether this is one of them. */
  #skipOldFolder(path: string, isAtLimit: boolean, isFirst: boolean): boolean {
    const isOffLimits =
      isAtLimit || (this.#isAutomatic && basename(path) === '.git' && !this.#values.folders.isScratch(path));
    if (isOffLimits && isFirst) this.#passedOver.add(path);
    return isOffLimits && this.#passedOver.has(path);
  }
}

function digestsOf(given: Given | undefined): string[] {
  return given ? [given.digest, ...(given.isByTest ? [BY_TEST] : [])] : [];
}

/** The permissions that the tool chose. Those that a umask gave it differ from one machine to the next, and are left out. */
function chosenMode({ mode }: Stats, before: Stats | undefined): number | undefined {
  if (WINDOWS) return undefined;
  const [access, forAll] = [mode & 0o777, ((mode >> 6) & 0o7) * 0o111];
  const isGivenBy = (umask: number): boolean => access === (forAll & ~umask);
  // A file that keeps its permissions may have them from a checkout under one of the usual umasks.
  const isUsual = before?.mode === mode ? [process.umask(), 0o022, 0o002].some(isGivenBy) : isGivenBy(process.umask());
  if (!isUsual) return access;
  // A file that is only to be read, as git makes its objects.
  if (forAll < 0o666) return forAll;
  // Replay keeps the permissions of an existing file, so it must be told when the tool gave up narrower ones.
  return before && before.mode !== mode && (before.mode & 0o044) < (mode & 0o044) ? access : undefined;
}

export function tooMuch(path: string, amount: string): Error {
  return failure(
    'LIMIT',
    `cannot record the files of this call: ${printable(path)} takes them to ${amount}. ` +
      "List only what the test needs, as in files: ['dist/main.js'], or record none with files: [].",
  );
}
