import type { Stats } from 'node:fs';
import type { Invocation } from '../../base/model/invocation.js';
import type { FileChange } from '../../base/model/response.js';
import { linkStatOf, realPathOf } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { CallFiles } from '../../record/files/call-files.js';
import {
  type AuthoredVersion,
  contentOf,
  type FileVersion,
  type FileVersions,
} from '../../record/files/file-versions.js';
import { TreeLook } from '../../record/files/tree-look.js';
import { isWithin, type KnownFolders } from '../../replay/values/known-folders.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import type { Origin } from '../project/project-reach.js';
import { type Visit, walkInputs } from './input-walk.js';
import { isAmong, isGitsBulk, outermost, type Reach, type ReachHome, reachOf } from './reach.js';

/** What the code has done to one path since the call before. */
export interface InputChange {
  path: string;
  /** Undefined if it was deleted. */
  version: FileVersion | undefined;
  /** Whether another test or a running tool may have done it. */
  isDoubtful: boolean;
  /** Set for a path of the project, unless the test has an older recording. */
  origin?: Origin | undefined;
}

export interface InputHome extends ReachHome {
  readonly folders: KnownFolders;
  readonly versions: FileVersions;
}

/** Tells what the code of one test has done to the files that its calls can read, from what the tools have. */
export class InputFiles {
  readonly #home: InputHome;
  readonly #outer: InputFiles | undefined;
  readonly #isTest: boolean;
  /** The versions that its calls have had within reach. */
  readonly #view = new Map<string, AuthoredVersion>();
  readonly #runningForReal = new Set<Reach>();
  /** Of the real calls, by their roots. */
  readonly #reachesInProject = new Map<string, Reach>();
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
    settings: SuiteCommand['settings'],
    isByRule: boolean,
  ): { reach: Reach; changes: InputChange[] | undefined } {
    const files = new CallFiles(run, call, settings.env, this.#home.folders);
    const reach = reachOf(files, call.args, this.#home, settings, isByRule);
    const busy = [...this.#runningForReal].flatMap(({ roots }) => roots);
    // The shell makes the file of `tool | sort > file` at about the time that it starts the tool.
    const isRacing = ({ path, version }: InputChange): boolean =>
      !reach.named.has(path) && ((run.inPipeline && version?.stats.size === 0) || isAmong(busy, path));
    const changes = this.#changesIn(reach)
      ?.filter(({ path }) => !run.peerOutputs.includes(path) && !run.unopenedOutputs?.emptied.includes(path))
      .map((change) => (isRacing(change) ? { ...change, isDoubtful: true } : change));
    run.filesChanged = (replayed) => this.#noteReplayed(reach, replayed);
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
    if (reach.project) this.#reachesInProject.set(reach.roots.join('\0'), reach);
    return this.#watchRealRun(reach, unrelated);
  }

  /** Undefined past the limit. */
  #changesIn(reach: Reach): InputChange[] | undefined {
    const { cwd, roots, files, isByRule } = reach;
    const changes: InputChange[] = [];
    this.#noteFoldersOnTheWay(reach);
    const visit: Visit = (path, version, project) => {
      const { stats } = version;
      const isFolder = stats.isDirectory();
      if (isFolder) project?.folders.set(path, version);
      if (this.#view.get(path) === version) return;
      // The shell has made it for the output of this call.
      if (stats.size === 0 && files.isNotTheTools(path, stats)) version.author = 'tool';
      const origin = isByRule ? project?.originOf(path, stats) : undefined;
      // A later call may name it.
      if (origin !== 'ignored') this.#view.set(path, version);
      const { author } = version;
      if (author === 'tool' || (isFolder && this.#isImpliedFolder(path, cwd, origin))) return;
      // The code may remove what it wrote before the call is compared. The other files are read once they are needed.
      if (!origin || origin === 'written') contentOf(path, version);
      const isOthers = author !== this && (author as InputFiles).#isTest;
      changes.push({ path, version, origin, isDoubtful: isOthers || this.#doubtful.has(version) });
    };
    const gone = this.#walk(reach, roots, this, visit);
    if (!gone) return undefined;
    for (const root of roots) if (this.#home.folders.isScratch(root)) this.#scratchRoots.add(root);
    const deletions = outermost([...gone.keys()]).map((path): InputChange => {
      const project = isByRule && reach.project?.holds(path) ? reach.project : undefined;
      return { path, version: undefined, origin: project?.originOf(path, gone.get(path) as Stats), isDoubtful: false };
    });
    return [...deletions, ...changes];
  }

  /** Those above the paths that the call names. */
  #noteFoldersOnTheWay({ project, files }: Reach): void {
    const { versions } = this.#home;
    for (const folder of new Set(files.places.flatMap(({ path }) => project?.foldersAbove(path) ?? []))) {
      const now = files.look.at(folder);
      // A tool that is still running may have made it.
      const isToolsWork = now && !this.#home.project.isOld(now.stats) && this.#mayMake(folder);
      if (now?.stats.isDirectory())
        project?.folders.set(folder, versions.current(folder, now, isToolsWork ? 'tool' : this));
      else versions.forget(folder);
    }
  }

  #mayMake(folder: string): boolean {
    return [...this.#runningForReal].some(({ named }) => [...named].some((path) => isWithin(folder, path)));
  }

  /** For a path that a tool has written: the folders above it that were not there before are the tool's too. */
  #noteToolsFolders({ project }: Reach, path: string): void {
    const { versions } = this.#home;
    for (const folder of project?.foldersAbove(path) ?? []) {
      if (versions.latest(folder)) return;
      const stats = linkStatOf(folder);
      if (!stats || this.#home.project.isOld(stats)) return;
      versions.replayed(folder, undefined);
    }
  }

  /** The version that is there now, whoever made it. */
  look(path: string): AuthoredVersion | undefined {
    const now = new TreeLook().at(path);
    return now && this.#home.versions.current(path, now, this);
  }

  /** Whether a real tool has changed anything within this reach, so that the answers recorded after it are out of date. */
  wasRewritten({ roots }: Reach): boolean {
    return [...this.#view].some(([path, version]) => this.#written.has(version) && isAmong(roots, path));
  }

  /** Call as a real tool starts, and call the result after the last look: what has changed by then is the tool's doing. */
  #watchRealRun(reach: Reach, unrelated?: ReadonlySet<string>): () => void {
    const { roots } = reach;
    // A tool may also write where only an earlier call has led it, as `git push` does.
    const known: string[] = [];
    for (let each: InputFiles | undefined = this; each; each = each.#outer) known.push(...each.#scratchRoots);
    const others = [...new Set(known)].filter((root) => !isAmong(roots, root) && !unrelated?.has(root));
    // What is new where another tool is running is that one's doing, as its own look will show.
    const idle = (): string[] =>
      others.filter((root) => ![...this.#runningForReal].some((each) => isAmong(each.roots, root)));
    const before = new Set<FileVersion>();
    this.#walk(reach, idle(), this, (_path, version) => before.add(version), false);
    return () => {
      this.#walk(reach, roots, 'tool', (path, version, project) => {
        if (version.author !== 'tool' || this.#view.get(path) === version) return;
        this.#view.set(path, version);
        this.#written.add(version);
        project?.written.set(path, version);
        if (project) this.#noteToolsFolders(reach, path);
      });
      this.#walk(reach, idle(), this, (_path, version) => before.has(version) || this.#doubtful.add(version), false);
    };
  }

  #noteReplayed(reach: Reach, changes: readonly FileChange[]): void {
    for (const change of changes) {
      const path = join(change.folder === undefined ? reach.cwd : realPathOf(change.folder), change.path);
      if (change.type === 'deleted') {
        for (const other of this.#view.keys()) if (isAmong([path], other)) this.#drop(other);
      } else if (!isGitsBulk(change.path)) {
        const version = this.#home.versions.replayed(path, change.type === 'file' ? () => bytesOf(change) : undefined);
        if (version) this.#view.set(path, version);
        this.#noteToolsFolders(reach, path);
      }
    }
  }

  /** The test has ended. Its files are read again if another test has them within reach. */
  release(): void {
    // What it has written in the project since its last call is its own, and a later test must not come to need it.
    for (const reach of this.#runningForReal.size === 0 ? this.#reachesInProject.values() : []) {
      reach.files.lookAgain();
      const roots = reach.roots.filter((root) => reach.project?.holds(root));
      this.#walk(reach, roots, this, () => {}, false);
    }
    for (const version of this.#view.values()) Object.assign(version, { content: undefined, replayed: undefined });
  }

  #drop(path: string): void {
    this.#view.delete(path);
    this.#home.versions.forget(path);
  }

  /** A call cannot start without its cwd. A folder that the project had before counts only for what a call writes in it. */
  #isImpliedFolder(folder: string, cwd: string, origin: Origin | undefined): boolean {
    return (
      isAmong([folder], cwd) || (origin ? origin !== 'written' : !this.#home.folders.isScratch(join(folder, '..')))
    );
  }

  /** What is new is put down to `author`. Returns the paths in view that are gone, or undefined past the limit. */
  #walk(
    reach: Reach,
    roots: readonly string[],
    author: AuthoredVersion['author'],
    visit: Visit,
    dropsGone = true,
  ): Map<string, Stats> | undefined {
    const visited = walkInputs(reach, roots, this.#home.versions, author, visit);
    if (!visited) return undefined;
    const gone = new Map<string, Stats>();
    for (const [path, { stats }] of dropsGone ? this.#view : [])
      if (!visited.has(path) && isAmong(roots, path) && !linkStatOf(path)) gone.set(path, stats);
    for (const path of gone.keys()) this.#drop(path);
    return gone;
  }
}

function bytesOf({ write }: FileChange & { type: 'file' }): Buffer {
  const chunks: Buffer[] = [];
  write((chunk) => chunks.push(chunk));
  return Buffer.concat(chunks);
}
