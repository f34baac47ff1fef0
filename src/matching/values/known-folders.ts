import { dirname, join, resolve, sep } from 'node:path';
import { builtin } from '../../platform/builtins.js';
import { isInside, realPathOf, statOf, tolerate } from '../../platform/files.js';

export interface KnownFolder {
  label: string;
  given: string;
  /** Behind any symlinks, which is how a tool sees its cwd. */
  real: string;
}

/** Code often spells these out, as in '/tmp/out', so they count as that folder wherever it is today. */
const CUSTOMARY: Record<string, string> = { $TMP: '/tmp', $HOME: '/root' };

/** The folders that differ from one machine to the next, and are stored by name. */
export class KnownFolders {
  /** The folder of the stubs, under `onPath`. */
  static stubs: string | undefined;
  readonly #anchor: string | undefined;
  readonly #cwd: string;
  #project: { folders: KnownFolder[]; isPackage: boolean } | undefined;
  #cached: { key: string; all: KnownFolder[] } | undefined;

  /** The project is the package that holds `anchor`, or else `cwd`. */
  constructor(anchor: string | undefined, cwd: string) {
    this.#anchor = anchor;
    this.#cwd = cwd;
  }

  /** Asked anew for each call, since a test may move the temporary folder or the home folder. */
  get all(): KnownFolder[] {
    const os = builtin('os');
    // A user of a container may have no home.
    const [temporary, home] = [os.tmpdir(), tolerate('ERR_SYSTEM_ERROR', os.homedir) ?? ''];
    const key = `${temporary}\0${home}\0${KnownFolders.stubs}`;
    if (this.#cached?.key !== key) {
      const all = [known('$TMP', temporary), ...this.#findProject().folders, known('$HOME', home || sep)];
      this.#cached = { key, all: KnownFolders.stubs ? [known('$STUBS', KnownFolders.stubs), ...all] : all };
    }
    return this.#cached.all;
  }

  /** The real paths of the package and its workspace, where there is one. */
  get packages(): string[] {
    const { folders, isPackage } = this.#findProject();
    return isPackage ? folders.map(({ real }) => real) : [];
  }

  /** `label` may name a spelling, as `$TMP.real` does. */
  find(label: string): KnownFolder | undefined {
    const [name] = label.split('.');
    return this.all.find((folder) => folder.label === name);
  }

  /** Every way in which a call may write the folder, longest first. */
  spellings(label: string): string[] {
    const folder = this.find(label);
    const all = folder ? [folder.given, folder.real, CUSTOMARY[folder.label] ?? folder.real] : [];
    return [...new Set(process.platform === 'win32' ? [...all, ...all.map(inJson)] : all)].sort(
      (left, right) => right.length - left.length,
    );
  }

  /** Whether a real path is below the temporary folder, and not part of a project that happens to be checked out there. */
  isTemporary(path: string): boolean {
    const { real } = this.find('$TMP') as KnownFolder;
    const isInProject = this.packages.some((project) => isInside(project, path) && !isInside(project, real));
    const holdsProject = this.packages.some((project) => isInside(path, project));
    const isBelow = (folder: string): boolean => path !== folder && isInside(folder, path);
    return (isBelow(real) || isBelow(CUSTOMARY.$TMP as string)) && path !== real && !isInProject && !holdsProject;
  }

  #findProject(): { folders: KnownFolder[]; isPackage: boolean } {
    if (this.#project) return this.#project;
    const packages: string[] = [];
    for (let folder = this.#anchor ?? this.#cwd; folder !== dirname(folder); folder = dirname(folder)) {
      if (statOf(join(folder, 'package.json'))) packages.push(folder);
      if (statOf(join(folder, '.git'))) break;
    }
    const folders = [known('$PROJECT', packages[0] ?? this.#cwd), known('$WORKSPACE', packages.at(-1) ?? this.#cwd)];
    this.#project = { folders, isPackage: packages.length > 0 };
    return this.#project;
  }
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
  if (process.platform !== 'win32') return new Map(plain);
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
