// Code that swallows a miss goes on, and its test may write the result into the project, as a golden file.

import type { Stats } from 'node:fs';
import { builtin, fs, fsConstants, withUnmockedFs, workingDirectory } from '../../base/platform/builtins.js';
import {
  isInside,
  linkStatOf,
  readFile,
  realPathOf,
  removeFile,
  removeIfEmpty,
  tolerate,
} from '../../base/platform/files.js';
import { dirname, join, resolve } from '../../base/platform/path.js';

/** In the private folder of `update`: the paths that the project had at its start. */
export const LISTING_FILE = 'project.json';
const NOT_FOLLOWED = /[\\/](?:node_modules|\.git|__recordings__)(?:[\\/]|$)/;
const SYSTEM_ERRORS = ['E', 'UNKNOWN'];
const MOST_BYTES = 64 * 1024 * 1024;
/** For each function of fs, which of its parameters are paths that it changes. */
const WRITERS = {
  open: [0],
  writeFile: [0],
  appendFile: [0],
  unlink: [0],
  rm: [0],
  mkdir: [0],
  copyFile: [1],
  rename: [0, 1],
};

export interface ProjectPlan {
  /** The real path of the project. */
  project: string;
  /** When this run started, on the clock of the file system. */
  startedAt: number;
  /** Private, and removed at the end. */
  folder: string;
  events: string;
}

interface Before {
  /** Undefined if the path was absent. */
  file: { copy: string; stats: Stats } | undefined;
  /** Set once the real tool has started: when the path had last changed by then. */
  changedAt?: number;
}

/** What one test process writes in the project while it replays, so that it can be undone. */
export class ProjectWrites {
  readonly #plan: ProjectPlan;
  readonly #before = new Map<string, Before>();
  readonly #unpatch: (() => void)[] = [];
  #copies: string | undefined;
  #isPaused = false;

  constructor(plan: ProjectPlan) {
    this.#plan = plan;
  }

  /** Before the tests load, since they may take the functions out of fs. */
  start(): void {
    if (this.#unpatch.length > 0) return;
    const module = builtin('fs');
    for (const [name, positions] of Object.entries(WRITERS)) {
      const note = (parameters: unknown[]): void => {
        if (name !== 'open' || opensToWrite(parameters[1]))
          for (const at of positions) this.#noteParameter(parameters[at]);
      };
      this.#patch(module, name, note);
      this.#patch(module, `${name}Sync`, note);
      this.#patch(module.promises, name, note);
    }
    builtin('module').syncBuiltinESMExports?.();
  }

  /** Call before a real path is changed. */
  note(path: string): void {
    const { project, startedAt, events } = this.#plan;
    if (this.#isPaused || this.#before.has(path) || !isInside(project, path)) return;
    if (NOT_FOLLOWED.test(path.slice(project.length))) return;
    const stats = linkStatOf(path);
    if (!stats) {
      this.note(dirname(path));
      this.#before.set(path, { file: undefined });
      // What someone else has changed in this run may be a passing state, which must not be brought back.
    } else if (stats.isFile() && stats.ctimeMs < startedAt && stats.size <= MOST_BYTES) {
      tolerate(SYSTEM_ERRORS, () => {
        this.#copies ??= fs.mkdtempSync(join(events, 'before-'));
        const copy = join(this.#copies, String(this.#before.size));
        fs.copyFileSync(path, copy);
        this.#before.set(path, { file: { copy, stats } });
      });
    }
  }

  /** Nothing that the real tool writes is undone, nor what its test goes on to write. */
  pause(): void {
    for (const [path, before] of this.#before) before.changedAt ??= changeTimeOf(path);
    this.#isPaused = true;
  }

  resume(): void {
    this.#isPaused = false;
  }

  /** Puts back what the paths held before this run. */
  undo(): void {
    const changed = [...this.#before].filter(([path, { file, changedAt }]) => {
      const now = changeTimeOf(path);
      return now !== (file?.stats.ctimeMs ?? 0) && now === (changedAt ?? now);
    });
    this.#before.clear();
    if (changed.length === 0) return;
    const listing = new Set(JSON.parse(readFile(join(this.#plan.folder, LISTING_FILE)).toString()) as string[]);
    for (const [path, { file }] of changed.reverse()) {
      // A file of the user's may only have seemed new, since the test had moved or deleted its folder.
      if (!file && listing.has(path)) continue;
      tolerate(SYSTEM_ERRORS, () => {
        if (linkStatOf(path)?.isDirectory()) removeIfEmpty(path);
        else removeFile(path);
        if (!file) return;
        fs.mkdirSync(dirname(path), { recursive: true });
        fs.copyFileSync(file.copy, path);
        fs.utimesSync(path, file.stats.atimeMs / 1000, file.stats.mtimeMs / 1000);
      });
    }
  }

  stop(): void {
    this.#isPaused = true;
    if (this.#unpatch.length === 0) return;
    for (const unpatch of this.#unpatch.splice(0)) unpatch();
    builtin('module').syncBuiltinESMExports?.();
  }

  #noteParameter(given: unknown): void {
    if (this.#isPaused) return;
    // The call itself says what is wrong with its path.
    tolerate(SYSTEM_ERRORS, () => {
      const isUrl = (given as URL | undefined)?.protocol === 'file:';
      const path = isUrl ? builtin('url').fileURLToPath(String(given)) : given;
      if (typeof path === 'string') withUnmockedFs(() => this.note(realPathOf(resolve(workingDirectory(), path))));
    });
  }

  #patch(owner: object, name: string, before: (parameters: unknown[]) => void): void {
    const original = Reflect.get(owner, name) as (...parameters: unknown[]) => unknown;
    const patched = new Proxy(original, {
      apply(_original, self, parameters) {
        before(parameters);
        return Reflect.apply(original, self, parameters);
      },
    });
    Reflect.set(owner, name, patched);
    this.#unpatch.push(() => Reflect.get(owner, name) === patched && Reflect.set(owner, name, original));
  }
}

export function listProject(folder: string): string[] {
  return (tolerate(SYSTEM_ERRORS, () => fs.readdirSync(folder, { withFileTypes: true })) ?? []).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() && !NOT_FOLLOWED.test(`/${entry.name}`) ? [path, ...listProject(path)] : path;
  });
}

function changeTimeOf(path: string): number {
  return linkStatOf(path)?.ctimeMs ?? 0;
}

function opensToWrite(flags: unknown): boolean {
  if (typeof flags === 'string') return /[wa+]/.test(flags);
  return typeof flags === 'number' && (flags & (fsConstants.O_WRONLY | fsConstants.O_RDWR)) !== 0;
}
