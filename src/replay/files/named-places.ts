// The places that a call names. `files: 'auto'` looks for changes there, and replay writes nowhere else outside the cwd.

import { type Invocation, variable } from '../../base/model/invocation.js';
import { builtin, LINUX } from '../../base/platform/builtins.js';
import { linkStatOf, realPathOf, statOf, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { basename, dirname, join, parse, relative, resolve, sep } from '../../base/platform/path.js';
import { pathsIn } from '../values/find-paths.js';
import { isWithin, type KnownFolders } from '../values/known-folders.js';

export interface NamedPlace {
  /** Real, but for its last name. */
  path: string;
  /** Behind a link that has that name. */
  real: string;
  isFolder: boolean;
  /** The nearest folder above it that exists, if that is temporary or inside the project. */
  holder: string | undefined;
}

const LONGEST_PATH = 1024;
/** A word of the input counts as a relative path if it has a slash or an extension. */
const RELATIVE_PATH = /(?<![\w./\\:@-])[\w.-]+(?:(?:[\\/]+[\w.@+-]+)+|\.[A-Za-z][A-Za-z\d]*)(?![\w:(])/g;
/** A JSON string, in which a path may have spaces and escapes. */
const QUOTED = /"(?:[^"\\\n]|\\.){1,1024}"/g;

export function namedPlaces(call: Invocation, variableNames: readonly string[], folders: KnownFolders): NamedPlace[] {
  const words = [...call.args, ...variableNames.flatMap((name) => variable(call.env, name) ?? [])];
  const pathsOfWord = (word: string): string[] =>
    /[\\/]/.test(word) ? [...pathsOf(word), ...pathsIn(word, folders)] : pathsOf(word);
  return folders.holding(() => toPlaces(words.flatMap(pathsOfWord), call.cwd, folders));
}

/** The places that a call's stdin names, as it arrives. */
export class PlacesInInput {
  readonly #cwd: string;
  readonly #folders: KnownFolders;
  readonly #written = new Set<string>();
  readonly #settled: NamedPlace[] = [];
  /** The line that has not ended, and what it names so far. Its last path may be cut off. */
  #open = { bytes: Buffer.alloc(0) as Buffer, places: [] as NamedPlace[] };

  constructor(cwd: string, folders: KnownFolders) {
    this.#cwd = cwd;
    this.#folders = folders;
  }

  get all(): NamedPlace[] {
    return this.#settled.concat(this.#open.places);
  }

  /** Returns the places that are new. */
  hear(chunk: Buffer): NamedPlace[] {
    const bytes = Buffer.concat([this.#open.bytes, chunk]);
    const end = bytes.lastIndexOf('\n') + 1;
    const isNew = (path: string): boolean => !this.#written.has(path);
    const whole = this.#pathsIn(bytes.toString('utf8', 0, end)).filter(isNew);
    for (const path of whole) this.#written.add(path);
    const settled = toPlaces(whole, this.#cwd, this.#folders);
    for (const place of settled) this.#settled.push(place);
    const places = toPlaces(this.#pathsIn(bytes.toString('utf8', end)).filter(isNew), this.#cwd, this.#folders);
    this.#open = { bytes: bytes.subarray(end), places };
    return settled.concat(places);
  }

  #pathsIn(text: string): string[] {
    const quoted = (text.match(QUOTED) ?? []).flatMap((json) =>
      /[\\/]/.test(json) ? (tolerate('SyntaxError', () => JSON.parse(json) as string) ?? []) : [],
    );
    const absolute = [...text.split(/\r?\n/), ...quoted].flatMap((line) =>
      /[\\/]/.test(line) ? [...pathsIn(line, this.#folders)] : [],
    );
    return [...absolute, ...(text.match(RELATIVE_PATH) ?? [])];
  }
}

function toPlaces(written: readonly string[], cwd: string, folders: KnownFolders): NamedPlace[] {
  const absolute = written
    .filter((path) => path && path.length < LONGEST_PATH && !/[\0\n]/.test(path))
    .map((path) => resolve(cwd, path));
  if (absolute.length === 0) return [];
  // Naming / or the home folder is no licence for all that is in it.
  const broad = [...folders.temporary, ...folders.all.filter(({ label }) => label === '$HOME')].map(({ real }) => real);
  const { packages } = folders;
  const isBroad = (path: string): boolean =>
    (broad.some((folder) => isWithin(path, folder)) ||
      (!packages.includes(path) && packages.some((project) => isWithin(path, project)))) &&
    !folders.isTemporary(path);
  // Most words of a call share their folder, and each look at the file system counts, since replay asks before each call.
  const parents = new Map<string, Pick<NamedPlace, 'real' | 'holder'>>();
  const parentOf = (folder: string): Pick<NamedPlace, 'real' | 'holder'> => {
    let existing = folder;
    while (!statOf(existing) && existing !== dirname(existing)) existing = dirname(existing);
    const nearest = realPathOf(existing);
    const holder = folders.isTemporary(nearest) || folders.isInProject(nearest) ? nearest : undefined;
    return { real: existing === folder ? nearest : join(nearest, relative(existing, folder)), holder };
  };
  return [...new Set(absolute)].flatMap((given) => {
    const parent = parents.get(dirname(given)) ?? parentOf(dirname(given));
    parents.set(dirname(given), parent);
    const path = join(parent.real, basename(given));
    if (/^\/(?:dev|proc|sys)(?:\/|$)/.test(given) && !folders.isTemporary(path)) return [];
    const stats = tolerate(UNREACHABLE, () => linkStatOf(path));
    // On other systems, a name may also be spelt in another case or in a short form.
    const real = stats && (stats.isSymbolicLink() || !LINUX) ? realPathOf(path) : path;
    const isFolder = (real === path ? stats : statOf(real))?.isDirectory() === true;
    return isBroad(real) ? [] : { path, real, isFolder, holder: parent.holder };
  });
}

/**
 * Whether a name beside a place follows from it: `out.map` from `out`, `frame1.png` from `frame%d.png`, and, by its
 * stem, `main.o` from `main.c`.
 */
export function siblingTest({ path }: NamedPlace): (name: string) => boolean {
  const toPattern = (text: string): string => text.replace(/[^\w%*]/g, '\\$&').replace(/%\d*[a-z]|\*/g, '.*');
  const { base, name: stem, ext } = parse(path);
  // A tool may add a letter to the stem, as pdftohtml makes as.html of a.pdf.
  const byStem = ext && /[^.*]/.test(stem) ? `|^${toPattern(stem)}(?:$|[^A-Za-z]|[a-z]\\.)` : '';
  const pattern = new RegExp(`^${toPattern(base)}${byStem}`);
  return (name) => pattern.test(name);
}

/** A folder of the project counts even if this run has not made it, since the recorded run may have left it behind. */
export function isAtPlace(places: readonly NamedPlace[], candidate: string): boolean {
  return places.some((place) => {
    const { path, real, holder } = place;
    if (isWithin(real, candidate) || (holder !== undefined && isWithin(holder, candidate))) return true;
    const folder = dirname(path);
    return (
      candidate !== folder &&
      isWithin(folder, candidate) &&
      siblingTest(place)(relative(folder, candidate).split(sep)[0] ?? '')
    );
  });
}

/** What an argument may name: `out`, `--to=out`, `-oout`, `type=local,dest=out` or a file URL. */
function pathsOf(word: string): string[] {
  if (word.startsWith('file:'))
    return [tolerate(['ERR_INVALID_', 'URIError'], () => builtin('url').fileURLToPath(word)) ?? ''];
  const values = word.includes('=') ? [word.slice(word.indexOf('=') + 1), ...(word.match(/(?<==)[^,=]+/g) ?? [])] : [];
  if (!word.startsWith('-')) return [word, ...values];
  return /^-[A-Za-z][^=]*[./\\]/.test(word) ? [word.slice(2)] : values;
}
