import { isFolderMadeSince, LOADED_AT } from '../../base/model/this-run.js';
import { builtin, WINDOWS } from '../../base/platform/builtins.js';
import { processTime } from '../../base/platform/file-clock.js';
import { isInside, realPathOf, statOf, tolerate } from '../../base/platform/files.js';
import { dirname, join, resolve, sep } from '../../base/platform/path.js';
import { stubRoot } from '../../base/platform/stub-root.js';
import { parseLabel } from './label.js';

export interface KnownFolder {
  label: string;
  given: string;
  /** Behind any symlinks, which is how a tool sees its cwd. */
  real: string;
}

/** Code often spells this out, and means the home folder wherever it is today. */
const CUSTOMARY_HOME = '/root';

/** The folders that differ from one machine to the next, and are stored by name. */
export class KnownFolders {
  /** Code often spells this out, also where TMPDIR is elsewhere, as on macOS. There it is a link to /private/tmp. */
  static systemTemporary = '/tmp';
  /** When the test file or the interceptor started. */
  readonly since: number = processTime();
  readonly #anchor: string | undefined;
  readonly #cwd: string;
  #project: { folders: KnownFolder[]; isPackage: boolean } | undefined;
  #cached: { key: string; all: KnownFolder[]; temporary: KnownFolder[]; system: KnownFolder } | undefined;
  #isHeld = false;

  /** The project is the package that holds `anchor`, or else `cwd`. */
  constructor(anchor: string | undefined, cwd: string) {
    this.#anchor = anchor;
    this.#cwd = cwd;
  }

  get all(): KnownFolder[] {
    return this.#today().all;
  }

  /** The temporary folder, and the system's if that is another. */
  get temporary(): KnownFolder[] {
    return this.#today().temporary;
  }

  /** Asks the system for the folders once, for a task that looks at many paths and runs none of the user's code. */
  holding<Result>(task: () => Result): Result {
    const wasHeld = this.#isHeld;
    this.#today();
    this.#isHeld = true;
    try {
      return task();
    } finally {
      this.#isHeld = wasHeld;
    }
  }

  /** The real paths of the package and its workspace, where there is one. */
  get packages(): string[] {
    const { folders, isPackage } = this.#findProject();
    return isPackage ? folders.map(({ real }) => real) : [];
  }

  /** `label` may name a spelling, as `$TMP.real` does. */
  find(label: string): KnownFolder | undefined {
    const { kind } = parseLabel(label);
    const { all, system } = this.#today();
    return kind === system.label ? system : all.find((folder) => folder.label === kind);
  }

  /** Every way in which a call may write the folder, longest first. */
  spellings(label: string): string[] {
    const [folder, { system }] = [this.find(label), this.#today()];
    const customary = { $TMP: [system.given, system.real], $HOME: [CUSTOMARY_HOME] }[folder?.label ?? ''] ?? [];
    const all = folder ? [folder.given, folder.real, ...customary] : [];
    return [...new Set(WINDOWS ? [...all, ...all.map(inJson)] : all)].sort((left, right) => right.length - left.length);
  }

  /** The spellings of all the folders, each with its label, longest first. */
  get allSpellings(): [spelling: string, label: string][] {
    return this.all
      .flatMap(({ label }) => this.spellings(label).map((spelling): [string, string] => [spelling, label]))
      .sort(([left], [right]) => right.length - left.length);
  }

  /** Whether a real path is below a temporary folder, and not part of a project that happens to be checked out there. */
  isTemporary(path: string): boolean {
    const { temporary } = this;
    if (!temporary.some(({ real }) => isWithin(real, path)) || temporary.some(({ real }) => real === path))
      return false;
    const isProjects = (project: string): boolean =>
      isWithin(path, project) || (isWithin(project, path) && !isWithin(project, temporary[0]?.real as string));
    return !this.packages.some(isProjects);
  }

  /** Whether a real path is the run's own: temporary, or in a folder that the run made in the project. */
  isScratch(path: string): boolean {
    if (this.isTemporary(path)) return true;
    for (let folder = path; this.isInProject(folder); folder = dirname(folder))
      if (isFolderMadeSince(LOADED_AT, folder)) return true;
    return false;
  }

  /** Whether a real path is below the project or its workspace, and is not on the way from the one to the other. */
  isInProject(path: string): boolean {
    const { folders } = this.#findProject();
    return (
      folders.some(({ real }) => real !== dirname(real) && isWithin(real, path)) &&
      !folders.some(({ real }) => isWithin(path, real))
    );
  }

  /** Asked anew for each call, since a test may move the temporary folder or the home folder. */
  #today() {
    if (this.#isHeld && this.#cached) return this.#cached;
    const os = builtin('os');
    // A user of a container may have no home.
    const [path, home] = [os.tmpdir(), tolerate('ERR_SYSTEM_ERROR', os.homedir) ?? ''];
    const [stubs, { systemTemporary }] = [stubRoot.path, KnownFolders];
    const key = `${path}\0${home}\0${stubs}\0${systemTemporary}`;
    if (this.#cached?.key === key) return this.#cached;
    const own = known('$TMP', path);
    const system = {
      label: '$SYSTMP',
      given: systemTemporary,
      real: WINDOWS ? systemTemporary : realPathOf(systemTemporary),
    };
    const others =
      WINDOWS || [system.given, system.real].every((spelling) => [own.given, own.real].includes(spelling))
        ? []
        : [system];
    const all = [own, ...this.#findProject().folders, known('$HOME', home || sep), ...others];
    this.#cached = { key, all: stubs ? [known('$STUBS', stubs), ...all] : all, temporary: [own, ...others], system };
    return this.#cached;
  }

  #findProject(): { folders: KnownFolder[]; isPackage: boolean } {
    if (this.#project) return this.#project;
    const packages: string[] = [];
    for (let folder = this.#anchor ?? this.#cwd; folder !== dirname(folder); folder = dirname(folder)) {
      if (statOf(join(folder, 'package.json'))) packages.push(folder);
      if (statOf(join(folder, '.git'))) break;
    }
    const folders = [known('$PROJECT', packages[0] ?? this.#cwd), known('$WORKSPACE', packages.at(-1) ?? this.#cwd)];
    this.#project = {
      folders,
      isPackage: packages.length > 0 || statOf(join(this.#cwd, 'package.json')) !== undefined,
    };
    return this.#project;
  }
}

/** As `isInside`, and quicker, for paths that are absolute and normalised. */
export function isWithin(folder: string, path: string): boolean {
  if (WINDOWS) return isInside(folder, path);
  return path.startsWith(folder) && (path.length === folder.length || path[folder.length] === sep || folder === sep);
}

/** The path from a folder to something in it, with forward slashes. Undefined for a path outside it. */
export function nameWithin(folder: string, path: string): string | undefined {
  if (!isWithin(folder, path)) return undefined;
  const name = path.slice(folder.length + (folder.endsWith(sep) ? 0 : 1));
  return WINDOWS ? name.replaceAll(sep, '/') : name;
}

/** The nearest folder at or above this one that has a .git. */
export function repositoryOf(folder: string): string | undefined {
  if (statOf(join(folder, '.git'))) return folder;
  return folder === dirname(folder) ? undefined : repositoryOf(dirname(folder));
}

function known(label: string, path: string): KnownFolder {
  const given = resolve(path);
  return { label, given, real: realPathOf(given) };
}

export function inJson(path: string): string {
  return JSON.stringify(path).slice(1, -1);
}

/** The ways in which text may spell a folder, each with the label that output stores for it. */
export function spellingsOfFolder({ label, given, real }: KnownFolder): Map<string, string> {
  const plain: [string, string][] =
    given === real
      ? [[real, label]]
      : [
          [given, `${label}.given`],
          [real, `${label}.real`],
        ];
  if (!WINDOWS) return new Map(plain);
  // git and many others print forward slashes there, and JSON doubles the backslashes.
  const others = plain.flatMap(([path]): [string, string][] => [
    [path.replaceAll('\\', '/'), `${label}.slashes`],
    [inJson(path), `${label}.json`],
  ]);
  const all = [...plain, ...others];
  return new Map([
    ...all.map(([path, exact]): [string, string] => [path.charAt(0).toLowerCase() + path.slice(1), exact]),
    ...all,
  ]);
}
