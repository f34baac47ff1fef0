import type { Invocation } from '../../base/model/invocation.js';
import { MAX_FOLLOWED } from '../../base/model/limits.js';
import type { FileChange } from '../../base/model/response.js';
import { linkStatOf, realPathOf } from '../../base/platform/files.js';
import { dirname, join, sep } from '../../base/platform/path.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { CallFiles } from '../../record/files/call-files.js';
import {
  type AuthoredVersion,
  contentOf,
  type FileVersion,
  type FileVersions,
} from '../../record/files/file-versions.js';
import { TreeLook, type Visitor } from '../../record/files/tree-look.js';
import { isWithin, type KnownFolders } from '../../replay/values/known-folders.js';

/** Dependencies, recordings, and what a desktop leaves in any folder that it shows. */
const NEVER_INPUTS = new Set(['node_modules', '__recordings__', '__pycache__', '.DS_Store', 'Thumbs.db']);
/** In a git repository the refs speak for these, and they are most of its files. */
const GIT_BULK = /^(?:objects|logs|branches)$|\.sample$/;
/** Format 3 took any folder called hooks for that of a repository. */
const BULK_OF_HOOKS = /[\\/]hooks[\\/](?:objects|logs|branches|[^\\/]*\.sample)(?:[\\/]|$)/;
/** All that counts of a repository whose own writes were not followed, since the rest holds times. */
const GIT_SETTINGS = /^(?:hooks|info|config|HEAD|shallow)$/;

/** What the code has done to one path since the call before. */
export interface InputChange {
  path: string;
  /** Undefined if it was deleted. */
  version: FileVersion | undefined;
  /** Whether another test or a running tool may have done it. */
  isDoubtful: boolean;
}

/** Where one call may read. */
export interface Reach {
  cwd: string;
  /** Real paths, none inside another. */
  roots: string[];
  /** The paths that the call names. */
  named: ReadonlySet<string>;
  files: CallFiles;
}

export interface InputHome {
  readonly folders: KnownFolders;
  readonly versions: FileVersions;
  readonly testFile: string | undefined;
}

/** Tells what the code of one test has done to the files that its calls can read, from what the tools have. */
export class InputFiles {
  readonly #home: InputHome;
  readonly #outer: InputFiles | undefined;
  readonly #isTest: boolean;
  /** The versions that its calls have had within reach. */
  readonly #view = new Map<string, AuthoredVersion>();
  readonly #runningForReal = new Set<Reach>();
  readonly #scratchRoots = new Set<string>();
  /** Versions that appeared while a real tool ran, in a folder that its call did not name. */
  readonly #doubtful = new WeakSet<FileVersion>();
  /** Versions that a real tool has written in this run. */
  readonly #written = new WeakSet<FileVersion>();

  constructor(home: InputHome, outer: InputFiles | undefined, isTest: boolean) {
    this.#home = home;
    this.#outer = outer;
    this.#isTest = isTest;
  }

  /** Follows one call to its end. `changes` are those since the call before, or undefined past the limit. */
  start(
    run: VirtualProcess,
    call: Invocation,
    variableNames: readonly string[],
  ): { reach: Reach; changes: InputChange[] | undefined } {
    const files = new CallFiles(run, call, variableNames, this.#home.folders);
    const reach = this.#reachOf(files);
    const busy = [...this.#runningForReal].flatMap(({ roots }) => roots);
    // The shell makes the file of `tool | sort > file` at about the time that it starts the tool.
    const isRacing = ({ path, version }: InputChange): boolean =>
      !reach.named.has(path) && ((run.inPipeline && version?.stats.size === 0) || isAmong(busy, path));
    const changes = this.#changesIn(reach)
      ?.filter(({ path }) => !run.peerOutputs.includes(path) && !run.unopenedOutputs?.emptied.includes(path))
      .map((change) => (isRacing(change) ? { ...change, isDoubtful: true } : change));
    run.filesChanged = (replayed) => this.#noteReplayed(reach.cwd, replayed);
    // Output that goes to a file is the tool's doing in replay too.
    const isRedirected = run.unopenedOutputs || run.stdio.stdout.kind === 'file' || run.stdio.stderr.kind === 'file';
    const noteOutput = isRedirected ? this.#watchRealRun(reach) : undefined;
    run.defer(() => {
      this.#runningForReal.delete(reach);
      files.lookAgain();
      noteOutput?.();
      // They are new to the next call, and the code's doing, whatever was seen of them while they were written.
      for (const path of run.peerOutputs) this.#drop(path);
    });
    return { reach, changes };
  }

  /** Call as the real tool starts, and call the result when it has ended. It knows nothing of the `unrelated` roots. */
  runsForReal(reach: Reach, unrelated?: ReadonlySet<string>): () => void {
    this.#runningForReal.add(reach);
    return this.#watchRealRun(reach, unrelated);
  }

  #reachOf(files: CallFiles): Reach {
    const { folders, testFile } = this.#home;
    const projects = ['$PROJECT', '$WORKSPACE'].map((label) => folders.find(label)?.real as string);
    // The rest of the machine is not the test's. Nor is `test` in `npm test` a folder, or `.` all of a project.
    const isTheTests = (path: string): boolean =>
      folders.isScratch(path) ||
      (projects.some((project) => isWithin(project, path)) &&
        ![...projects, testFile ?? ''].some((own) => isWithin(path, own)) &&
        !path.split(sep).includes('node_modules'));
    const paths = files.watches.map(({ folder, path }) => join(folder, path));
    const roots = [...new Set(paths)].filter(isTheTests);
    const named = new Set(files.places.map(({ path }) => path));
    return { cwd: files.cwd, named, roots: outermost(roots), files };
  }

  /** Undefined past the limit. */
  #changesIn({ cwd, roots, files }: Reach): InputChange[] | undefined {
    const changes: InputChange[] = [];
    const gone = this.#walk(files.look, roots, this, (path, version) => {
      if (this.#view.get(path) === version) return;
      const { stats } = version;
      // The shell has made it for the output of this call.
      if (stats.size === 0 && files.isNotTheTools(path, stats)) version.author = 'tool';
      this.#view.set(path, version);
      const { author } = version;
      if (author === 'tool' || (stats.isDirectory() && this.#isImpliedFolder(path, cwd))) return;
      contentOf(path, version);
      const isOthers = author !== this && (author as InputFiles).#isTest;
      changes.push({ path, version, isDoubtful: isOthers || this.#doubtful.has(version) });
    });
    if (!gone) return undefined;
    for (const root of roots) if (this.#home.folders.isScratch(root)) this.#scratchRoots.add(root);
    return [...outermost(gone).map((path) => ({ path, version: undefined, isDoubtful: false })), ...changes];
  }

  /** The version that is there now, whoever made it. */
  look(path: string): FileVersion | undefined {
    const now = new TreeLook().at(path);
    return now && this.#home.versions.current(path, now, this);
  }

  /** Whether a real tool has changed anything within this reach, so that the answers recorded after it are out of date. */
  wasRewritten({ roots }: Reach): boolean {
    return [...this.#view].some(([path, version]) => this.#written.has(version) && isAmong(roots, path));
  }

  /** Call as a real tool starts, and call the result after the last look: what has changed by then is the tool's doing. */
  #watchRealRun({ roots, files }: Reach, unrelated?: ReadonlySet<string>): () => void {
    // A tool may also write where only an earlier call has led it, as `git push` does.
    const known: string[] = [];
    for (let each: InputFiles | undefined = this; each; each = each.#outer) known.push(...each.#scratchRoots);
    const others = [...new Set(known)].filter((root) => !isAmong(roots, root) && !unrelated?.has(root));
    // What is new where another tool is running is that one's doing, as its own look will show.
    const idle = (): string[] =>
      others.filter((root) => ![...this.#runningForReal].some((each) => isAmong(each.roots, root)));
    const before = new Set<FileVersion>();
    this.#walk(files.look, idle(), this, (_path, version) => before.add(version), false);
    return () => {
      this.#walk(files.look, roots, 'tool', (path, version) => {
        if (version.author !== 'tool' || this.#view.get(path) === version) return;
        this.#view.set(path, version);
        this.#written.add(version);
      });
      this.#walk(
        files.look,
        idle(),
        this,
        (_path, version) => before.has(version) || this.#doubtful.add(version),
        false,
      );
    };
  }

  #noteReplayed(cwd: string, changes: readonly FileChange[]): void {
    for (const change of changes) {
      const path = join(change.folder === undefined ? cwd : realPathOf(change.folder), change.path);
      if (change.type === 'deleted') {
        for (const other of this.#view.keys()) if (isAmong([path], other)) this.#drop(other);
      } else if (!/(?:^|\/)\.git\/(?:objects|logs)\/|\.git\/hooks\/.*\.sample$/.test(change.path)) {
        const version = this.#home.versions.replayed(path, change.type === 'file' ? () => bytesOf(change) : undefined);
        if (version) this.#view.set(path, version);
      }
    }
  }

  /** The test has ended. Its files are read again if another test has them within reach. */
  release(): void {
    for (const version of this.#view.values()) Object.assign(version, { content: undefined, replayed: undefined });
  }

  #drop(path: string): void {
    this.#view.delete(path);
    this.#home.versions.forget(path);
  }

  /** A call cannot start without its cwd, and git keeps no folder of a project that is empty. */
  #isImpliedFolder(folder: string, cwd: string): boolean {
    return isAmong([folder], cwd) || !this.#home.folders.isScratch(join(folder, '..'));
  }

  /** What is new is put down to `author`. Returns the paths in view that are gone, or undefined past the limit. */
  #walk(
    look: TreeLook,
    roots: readonly string[],
    author: AuthoredVersion['author'],
    visit: (path: string, version: AuthoredVersion) => void,
    dropsGone = true,
  ): string[] | undefined {
    const { versions } = this.#home;
    const visited = new Set<string>();
    const isRepository = (folder: string): boolean =>
      ['HEAD', 'refs'].every((name) => look.namesIn(folder).includes(name));
    const enter: Visitor = (path, now) => {
      if (visited.add(path).size > MAX_FOLLOWED.paths) return;
      visit(path, versions.current(path, now, author));
      if (!now.stats.isDirectory()) return;
      const names = look.namesIn(path).filter((name) => !NEVER_INPUTS.has(name));
      const refs = isRepository(path) ? look.at(join(path, 'refs')) : undefined;
      if (refs && versions.current(join(path, 'refs'), refs, author).author !== 'tool')
        return names.filter((name) => GIT_SETTINGS.test(name));
      const isGits = refs || (path.endsWith(`${sep}hooks`) && isRepository(dirname(path)));
      return isGits ? names.filter((name) => !GIT_BULK.test(name)) : names;
    };
    for (const root of roots) look.walk(root, enter);
    if (visited.size > MAX_FOLLOWED.paths) return undefined;
    const unvisited = dropsGone ? [...this.#view.keys()].filter((path) => !visited.has(path)) : [];
    const gone = unvisited.filter((path) => isAmong(roots, path) && !linkStatOf(path));
    for (const path of gone) this.#drop(path);
    return gone;
  }
}

function bytesOf({ write }: FileChange & { type: 'file' }): Buffer {
  const chunks: Buffer[] = [];
  write((chunk) => chunks.push(chunk));
  return Buffer.concat(chunks);
}

/** Whether a call of format 3 would have had this input stored. */
export function isFollowedInFormat3({ roots }: Reach, path: string): boolean {
  const root = roots.find((each) => isWithin(each, path)) ?? path;
  return !BULK_OF_HOOKS.test(path.slice(dirname(root).length));
}

export function isAmong(roots: readonly string[], path: string): boolean {
  return roots.some((root) => isWithin(root, path));
}

function outermost(paths: readonly string[]): string[] {
  const all = new Set(paths);
  const isCovered = (path: string): boolean =>
    path !== dirname(path) && (all.has(dirname(path)) || isCovered(dirname(path)));
  return [...all].filter((path) => !isCovered(path));
}
