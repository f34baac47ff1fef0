import { printable } from '../../base/model/display.js';
import { explain } from '../../base/model/errors.js';
import { errorCode, linkStatOf, namesIn, UNREACHABLE } from '../../base/platform/files.js';
import { sep } from '../../base/platform/path.js';
import { type FileVersion, newVersion } from './file-versions.js';

/** Returns the names in this folder to go on to. `depth` is 0 where the walk starts. */
export type Visitor = (path: string, version: FileVersion, depth: number) => string[] | undefined;
/** Whether a path that is closed to us may count as absent, as it does by default. */
type PassesOver = (path: string) => boolean;

/** The files as they are at one moment. Recording and `strict` share it, so the disk is asked once for each path. */
export class TreeLook {
  readonly #versions = new Map<string, FileVersion | undefined>();
  readonly #names = new Map<string, string[]>();

  /** Undefined unless it is a file, a folder or a link. */
  at(path: string, passesOver?: PassesOver): FileVersion | undefined {
    return read(this.#versions, path, passesOver, () => newVersion(linkStatOf(path)));
  }

  namesIn(folder: string, passesOver?: PassesOver): string[] {
    return read(this.#names, folder, passesOver, () => namesIn(folder)) ?? [];
  }

  /** Parents before their children. */
  walk(path: string, visit: Visitor, passesOver?: PassesOver, depth = 0): void {
    const version = this.at(path, passesOver);
    const start = path.endsWith(sep) ? path : path + sep;
    for (const name of (version && visit(path, version, depth)) ?? [])
      this.walk(start + name, visit, passesOver, depth + 1);
  }
}

function read<Result>(
  known: Map<string, Result>,
  path: string,
  passesOver: PassesOver | undefined,
  task: () => Result,
): Result | undefined {
  try {
    if (!known.has(path)) known.set(path, task());
    return known.get(path);
  } catch (error) {
    if (UNREACHABLE.includes(errorCode(error) as string) && passesOver?.(path) !== false) return undefined;
    throw explain(error, `cannot list ${printable(path)} to see what the call changed`);
  }
}
