import type { Stats } from 'node:fs';
import { MAX_FOLLOWED } from '../../base/model/limits.js';
import { realPathOf } from '../../base/platform/files.js';
import { join, relative, sep } from '../../base/platform/path.js';
import { contentOf, type FileVersion, isExecutable } from '../../record/files/file-versions.js';
import type { TreeLook } from '../../record/files/tree-look.js';
import { type Cache, cached } from '../../replay/files/file-digests.js';
import { asComparableText, shortDigest } from '../../replay/values/digest.js';
import { isWithin, type KnownFolders } from '../../replay/values/known-folders.js';
import { IgnoreRules } from './ignore-rules.js';

/** Where `update` keeps a folder of leftovers during one of its runs. */
export const SET_ASIDE = '.cli-replay-aside';
/** Dependencies, recordings, and what a desktop leaves in any folder that it shows. */
export const NEVER_INPUTS: ReadonlySet<string> = new Set([
  'node_modules',
  '__recordings__',
  '__pycache__',
  '.DS_Store',
  'Thumbs.db',
  SET_ASIDE,
]);

export interface RunOfFile {
  /** When the code of the test file may have begun to run, on the clock of the file system. */
  since: number;
  /** Where the runner loads all its files before it runs any: from when to when it did. */
  loading: [start: number, end: number];
  /** Set while `update` has the clock ahead: the files that were written since this time look newer by so much. */
  filesAhead: [since: number, offset: number] | undefined;
  /** The folder of its index. */
  recordings: string;
}

/** What one test file knows of the files of its project, without git and without a recording. */
export class ProjectFiles {
  readonly folders: KnownFolders;
  readonly #run: RunOfFile;
  readonly #digests: Cache = new Map();
  readonly #sizes = new Map<string, boolean>();
  #rules: IgnoreRules | undefined;
  #recordings: string | undefined;

  constructor(folders: KnownFolders, run: RunOfFile) {
    this.folders = folders;
    this.#run = run;
  }

  get root(): string {
    return this.folders.find('$PROJECT')?.real as string;
  }

  get workspace(): string {
    return this.folders.find('$WORKSPACE')?.real as string;
  }

  get recordings(): string {
    this.#recordings ??= realPathOf(this.#run.recordings);
    return this.#recordings;
  }

  holds(path: string): boolean {
    return isWithin(this.workspace, path) && !this.folders.isTemporary(path);
  }

  isIgnored(path: string, isFolder = false): boolean {
    this.#rules ??= IgnoreRules.of(this.workspace);
    return this.#rules.ignores(path, isFolder);
  }

  /** Whether it was there, as it is, before the test file began. A folder goes by its birth, where that is kept. */
  isOld(stats: Stats): boolean {
    return this.#realTime(stats.isDirectory() ? stats.birthtimeMs : stats.ctimeMs) < this.#realTime(this.#run.since);
  }

  /** Whether the run has made it or written to it, and has not just changed its mode or its links. */
  wasWritten(stats: Stats): boolean {
    const time = Math.max(stats.birthtimeMs, stats.isDirectory() ? 0 : stats.mtimeMs);
    return !this.isOld(stats) && this.#realTime(time) >= this.#realTime(this.#run.since);
  }

  /** Whether this test file or another may have written it as it loaded. */
  isFromLoading({ ctimeMs }: Stats): boolean {
    const [start, end] = this.#run.loading.map((time) => this.#realTime(time)) as [number, number];
    return this.#realTime(ctimeMs) >= start && this.#realTime(ctimeMs) < end;
  }

  /** As the lists of a recording have it: from the root, with forward slashes. */
  nameOf(path: string): string {
    return relative(this.root, path).split(sep).join('/');
  }

  /** Today's path of a stored name that is in the project, and has no label of its own. */
  pathOf(name: string, cwd = ''): string | undefined {
    const whole = name.startsWith('{{') ? name : `${cwd}/${name}`;
    const [, label, rest = ''] = /^\{\{(\$PROJECT|\$WORKSPACE)[.\w]*\}\}((?:(?!\{\{).)*)$/s.exec(whole) ?? [];
    return label && join(this.folders.find(label)?.real as string, rest);
  }

  /** Without labels, which a file that git tracks has no need of, and so quick enough for thousands. */
  digestOf(path: string, version: FileVersion): string {
    return cached(this.#digests, path, version.stats, () => {
      const content = contentOf(path, version);
      if (!content) return 'varies';
      return shortDigest('', asComparableText(content) ?? content) + (isExecutable(version.stats) ? '+x' : '');
    });
  }

  /** Whether an ignored folder is worth a look. A larger one holds dependencies or a cache. */
  isSmall(folder: string, look: TreeLook): boolean {
    return this.isWithinLimit('', folder, MAX_FOLLOWED.paths, look);
  }

  /** Whether a walk that `enters` these paths stays within the limit. It is counted once for each `key`. */
  isWithinLimit(
    key: string,
    root: string,
    limit: number,
    look: TreeLook,
    enters = (_path: string, _stats: Stats): boolean => true,
  ): boolean {
    const id = `${root}\0${limit}\0${key}`;
    if (!this.#sizes.has(id)) {
      let count = 0;
      look.walk(root, (path, { stats }) =>
        enters(path, stats) && ++count <= limit && stats.isDirectory()
          ? look.namesIn(path).filter((name) => !NEVER_INPUTS.has(name) && name !== '.git')
          : undefined,
      );
      this.#sizes.set(id, count <= limit);
    }
    return this.#sizes.get(id) as boolean;
  }

  #realTime(time: number): number {
    const [since, offset] = this.#run.filesAhead ?? [0, 0];
    return time > since + offset / 2 ? time - offset : time;
  }
}
