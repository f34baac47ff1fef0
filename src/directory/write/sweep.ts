// Files are deleted only by name, and only when no entry uses them. The names are noted first, for the next writer
// to finish the job after a crash.

import { basename, dirname, join } from 'node:path';
import { safeSegments } from '../../model/relative-path.js';
import { fs, realpath } from '../../platform/builtins.js';
import {
  attempt,
  errorCode,
  isInside,
  linkStatOf,
  namesIn,
  readFile,
  removeTree,
  replaceFile,
  statOf,
} from '../../platform/files.js';
import { INPUT_NAME } from '../answer-files.js';
import type { Entry, Index } from '../entry.js';
import { CHANGE_NAME, PENDING, pendingFolder } from '../pending.js';
import { filesInUse, neighboursOf } from '../references.js';
import { isAbandoned, shortHash } from './owner.js';

const NOTE_PREFIX = 'sweep.';
const PATIENCE = { unseen: 24 * 3_600_000, alive: 24 * 3_600_000 };

export class Sweeper {
  readonly #index: Index;
  readonly #note: string;
  #suspects: string[];

  constructor(index: Index) {
    this.#index = index;
    this.#note = join(pendingFolder(index.responseDir), NOTE_PREFIX + shortHash(basename(index.file)));
    const noted: unknown = attempt(() => JSON.parse(readFile(this.#note).toString()));
    this.#suspects = Array.isArray(noted) ? noted.filter((file) => typeof file === 'string') : [];
  }

  /** Call before a step that may leave these files unused. */
  suspect(files: string[]): void {
    this.#suspects = this.#suspects.concat(files);
    fs.mkdirSync(dirname(this.#note), { recursive: true });
    replaceFile(this.#note, JSON.stringify(this.#suspects));
  }

  /** `entries` must be what the index on disk holds. */
  sweep(entries: readonly Entry[]): void {
    if (this.#suspects.length === 0) return;
    const inUse = filesInUse(this.#index, entries);
    for (const file of this.#suspects) if (!inUse.has(file.toLowerCase())) this.#remove(file);
    this.forget();
  }

  forget(): void {
    this.#suspects = [];
    attempt(() => fs.unlinkSync(this.#note));
  }

  /** Removes the saved input of the entries that have gone. */
  removeInputs(before: readonly Entry[], after: readonly Entry[]): void {
    const hashesOf = (entries: readonly Entry[]): string[] => entries.flatMap(({ inputHash }) => inputHash ?? []);
    const kept = new Set(hashesOf(after));
    const dropped = hashesOf(before).filter((hash) => !kept.has(hash));
    if (dropped.length === 0) return;
    const shared = new Set(neighboursOf(this.#index).flatMap(({ entries }) => hashesOf(entries)));
    for (const folder of dropped.filter((hash) => !shared.has(hash)).map((hash) => join(this.#index.inputDir, hash))) {
      if (linkStatOf(folder)?.isDirectory()) attempt(() => fs.unlinkSync(join(folder, INPUT_NAME)));
      attempt(() => fs.rmdirSync(folder));
    }
  }

  /** Removes committed stages, and those whose command was still running when its recorder died. */
  clearStages(committed: string[]): void {
    for (const folder of committed) {
      fs.unlinkSync(join(folder, CHANGE_NAME));
      removeTree(folder);
    }
    const pending = dirname(this.#note);
    attempt(() => fs.unlinkSync(`${this.#note}.draft`));
    for (const name of namesIn(pending).filter((other) => !other.startsWith(NOTE_PREFIX))) {
      const folder = join(pending, name);
      if (isAbandoned(folder, name, PATIENCE) && !statOf(join(folder, CHANGE_NAME))) attempt(() => removeTree(folder));
    }
    attempt(() => fs.rmdirSync(pending));
  }

  #remove(file: string): void {
    const segments = safeSegments(file) ?? [];
    if (segments.length === 0 || segments[0] === PENDING) return;
    const root = realpath(this.#index.responseDir);
    let folder = attempt(() => realpath(join(root, ...segments.slice(0, -1))));
    if (folder === undefined || !isInside(root, folder)) return;
    try {
      fs.unlinkSync(join(folder, segments.at(-1) as string));
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR', 'EISDIR'].includes(errorCode(error) as string)) throw error;
    }
    for (; folder !== root && namesIn(folder).length === 0 && statOf(folder)?.isDirectory(); folder = dirname(folder)) {
      fs.rmdirSync(folder);
    }
  }
}
