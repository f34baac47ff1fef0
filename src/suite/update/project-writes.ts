// Code that swallows a miss goes on, and its test may write the result into the project, as a golden file. So a test
// process tells `update` what each path held before it changed it, and undo-writes.ts puts that back.

import { builtin, fs, fsConstants, withUnmockedFs, workingDirectory } from '../../base/platform/builtins.js';
import { isInside, linkStatOf, namesIn, realPathOf, tolerate } from '../../base/platform/files.js';
import { basename, dirname, join, resolve } from '../../base/platform/path.js';

export const NOT_FOLLOWED = /[\\/](?:node_modules|\.git|__recordings__)(?:[\\/]|$)/;
export const SYSTEM_ERRORS: readonly string[] = ['E', 'UNKNOWN'];
const MOST = { bytes: 64 * 1024 * 1024, pathsInFolder: 1000 };
/** A change time that no path has. */
const NEVER = -1;
const WRITERS = [
  'open',
  'writeFile',
  'appendFile',
  'truncate',
  'mkdir',
  'unlink',
  'rm',
  'copyFile',
  'cp',
  'rename',
] as const;
type Writer = (typeof WRITERS)[number];

export interface ProjectPlan {
  /** The real path of the project. */
  project: string;
  /** When this run started, on the clock of the file system. */
  startedAt: number;
  /** Private, and removed at the end. */
  events: string;
}

export interface WrittenPath {
  path: string;
  /** Undefined if the path was absent. */
  before: { copy: string; mtimeMs: number } | undefined;
  /** Its change time as the test left it, where that is known. With any other, someone else has written it since. */
  changedAt?: number | undefined;
}

/** Follows what one test process writes in the project while it replays. */
export class ProjectWrites {
  readonly #plan: ProjectPlan;
  readonly #tell: (written: WrittenPath) => void;
  /** Null for a path that must be left as the run leaves it. */
  readonly #paths = new Map<string, WrittenPath | null>();
  readonly #unpatch: (() => void)[] = [];
  #copies: string | undefined;
  #isPaused = false;

  /** The last word that `tell` gets on a path counts. */
  constructor(plan: ProjectPlan, tell: (written: WrittenPath) => void) {
    this.#plan = plan;
    this.#tell = tell;
  }

  /** Before the tests load, since they may take the functions out of fs. */
  start(): void {
    if (this.#unpatch.length > 0) return;
    const module = builtin('fs');
    for (const writer of WRITERS) {
      this.#patch(module, writer, writer);
      this.#patch(module, `${writer}Sync`, writer);
      this.#patch(module.promises, writer, writer);
    }
    builtin('module').syncBuiltinESMExports?.();
  }

  /** Call before a real path is changed. */
  note(path: string): void {
    if (this.#isPaused || !this.#isFollowed(path)) return;
    if (!this.#paths.has(path)) this.#paths.set(path, tolerate(SYSTEM_ERRORS, () => this.#look(path)) ?? null);
    this.#setChangeTime(path, undefined);
  }

  /** Another process may write from now on, and its work is not ours to undo. */
  seal(): void {
    for (const [path, written] of this.#paths)
      if (written && written.changedAt === undefined) this.#setChangeTime(path, changeTimeOf(path));
  }

  /** Nor is what a test writes once the real tool has answered it. */
  pause(): void {
    this.seal();
    this.#isPaused = true;
  }

  resume(): void {
    this.#isPaused = false;
  }

  stop(): void {
    this.#isPaused = true;
    if (this.#unpatch.length === 0) return;
    for (const unpatch of this.#unpatch.splice(0)) unpatch();
    builtin('module').syncBuiltinESMExports?.();
  }

  #isFollowed(path: string): boolean {
    const { project } = this.#plan;
    return isInside(project, path) && !NOT_FOLLOWED.test(path.slice(project.length));
  }

  #look(path: string): WrittenPath | undefined {
    const stats = linkStatOf(path);
    if (!stats) {
      this.note(dirname(path));
      return { path, before: undefined };
    }
    // What someone else has changed in this run may be a passing state, which must not be brought back.
    if (!stats.isFile() || stats.ctimeMs >= this.#plan.startedAt || stats.size > MOST.bytes) return undefined;
    this.#copies ??= fs.mkdtempSync(join(this.#plan.events, 'before-'));
    const copy = join(this.#copies, String(this.#paths.size));
    fs.copyFileSync(path, copy);
    return { path, before: { copy, mtimeMs: stats.mtimeMs } };
  }

  #setChangeTime(path: string, changedAt: number | undefined): void {
    const written = this.#paths.get(path);
    if (written) this.#tell(Object.assign(written, { changedAt }));
  }

  /** Notes the paths that a call of this function is about to change, and returns them. */
  #noteCall(writer: Writer, [first, second]: unknown[]): string[] {
    const path = pathOf(first, !['unlink', 'rm', 'rename'].includes(writer));
    const target = ['copyFile', 'cp', 'rename'].includes(writer) ? pathOf(second, writer !== 'rename') : undefined;
    if (!path || ![path, target ?? path].some((each) => this.#isFollowed(each))) return [];
    const inside = ['rm', 'cp', 'rename'].includes(writer) ? treeOf(path) : [''];
    const sources = writer === 'copyFile' || writer === 'cp' ? [] : inside.map((rest) => path + rest);
    for (const source of sources) this.note(source);
    if (!target) return sources;
    // What cannot be put back where it came from must stay where it goes.
    const canReturn = (source: string): boolean =>
      Boolean(this.#paths.get(source) || linkStatOf(source)?.isDirectory());
    const mayUndo = inside.length <= MOST.pathsInFolder && sources.every(canReturn);
    const targets = inside.map((rest) => target + rest);
    for (const each of targets) {
      if (mayUndo) this.note(each);
      else if (!this.#paths.has(each)) this.#paths.set(each, null);
      else this.#setChangeTime(each, NEVER);
    }
    return mayUndo ? [...sources, ...targets] : sources;
  }

  #patch(owner: object, name: string, writer: Writer): void {
    const original = Reflect.get(owner, name) as (...parameters: unknown[]) => unknown;
    // The call itself says what is wrong with its paths.
    const safely = <Result>(task: () => Result): Result | undefined =>
      this.#isPaused ? undefined : tolerate(SYSTEM_ERRORS, () => withUnmockedFs(task));
    const apply = (_original: unknown, self: unknown, parameters: unknown[]): unknown => {
      const isRead = writer === 'open' && !opensToWrite(parameters[1]);
      const paths = (!isRead && safely(() => this.#noteCall(writer, parameters))) || [];
      const result = Reflect.apply(original, self, parameters);
      // Only here is the writing known to be over.
      if (paths.length > 0 && name.endsWith('Sync') && writer !== 'open')
        safely(() => {
          for (const path of paths) this.#setChangeTime(path, changeTimeOf(path));
        });
      return result;
    };
    const patched = new Proxy(original, { apply });
    Reflect.set(owner, name, patched);
    this.#unpatch.push(() => Reflect.get(owner, name) === patched && Reflect.set(owner, name, original));
  }
}

/** Zero for a path that is absent. */
export function changeTimeOf(path: string): number {
  return linkStatOf(path)?.ctimeMs ?? 0;
}

function pathOf(given: unknown, followsLink: boolean): string | undefined {
  const name = (given as URL | undefined)?.protocol === 'file:' ? builtin('url').fileURLToPath(String(given)) : given;
  if (typeof name !== 'string') return undefined;
  const path = resolve(workingDirectory(), name);
  return followsLink ? realPathOf(path) : join(realPathOf(dirname(path)), basename(path));
}

/** What follows `root` in its own path, and in those under it. It stops just past the limit. */
function treeOf(root: string): string[] {
  const found = [''];
  for (const rest of found)
    if (found.length <= MOST.pathsInFolder && linkStatOf(root + rest)?.isDirectory())
      for (const name of namesIn(root + rest).slice(0, MOST.pathsInFolder))
        found.push(join(root + rest, name).slice(root.length));
  return found;
}

function opensToWrite(flags: unknown): boolean {
  if (typeof flags === 'string') return /[wa+]/.test(flags);
  return typeof flags === 'number' && (flags & (fsConstants.O_WRONLY | fsConstants.O_RDWR)) !== 0;
}
