import { commandName } from '../../base/model/command-name.js';
import { singleQuoted } from '../../base/model/display.js';
import { findProgram, isInstalled } from '../../base/model/find-program.js';
import { keyOf, toEnvironment } from '../../base/model/invocation.js';
import { shortHash } from '../../base/model/short-hash.js';
import { shortPath } from '../../base/model/short-path.js';
import { fs, realProcess, WINDOWS, workingDirectory } from '../../base/platform/builtins.js';
import {
  createFile,
  namesIn,
  openToRead,
  readRange,
  realPathOf,
  removeFile,
  statOf,
  tolerate,
  UNREACHABLE,
  withDescriptor,
} from '../../base/platform/files.js';
import { delimiter, dirname, join, resolve } from '../../base/platform/path.js';
import { leadExecPathToPath } from '../../processes/stub/npm-execpath.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import type { ListedCommand } from './events.js';
import { markersFolder } from './outside-runs.js';

/** Our own stubs, and most scripts, cannot start without these. */
const NEEDED = ['node', 'sh', 'bash', 'env', 'cmd', 'cat', 'mkfifo'];
/** The programs there have fixed paths for their files. */
const SYSTEM_FOLDER = /^(?:\/usr)?\/s?bin$/;

/** Keeps the real tools from the children of one test process. The runner and the scripts around it keep theirs. */
export class HiddenTools {
  readonly #folders: { folder: string; events: string };
  /** The real path of each listed command that is installed. */
  readonly #installed = new Map<string, string>();
  readonly #names = new Set<string>();
  readonly #undos: (() => void)[] = [];
  #tripwires: string | undefined;

  constructor(folders: { folder: string; events: string }) {
    this.#folders = folders;
  }

  add(listed: SuiteCommand): ListedCommand {
    const { command, name, settings } = listed;
    const cwd = workingDirectory();
    const local = findProgram(join('node_modules', '.bin', name), toEnvironment(process.env), cwd);
    const found = findProgram(command, toEnvironment(process.env), cwd, markersFolder(this.#folders.events)) ?? local;
    this.#names.add(name);
    if (found) this.#installed.set(name, realPathOf(found));
    // A package manager puts that folder on PATH again for each script.
    const inPackage = found?.includes(join('node_modules', '.bin')) ? found : local;
    const hasNeighbours = WINDOWS && found && contentOf(dirname(found), [name]).others.some(isWindowsProgram);
    const staysIn =
      NEEDED.includes(name) || (hasNeighbours && !inPackage) ? 'PATH' : inPackage && shortPath(dirname(inPackage));
    const isHidden = hidable([listed]).length > 0;
    return { name, isHidden, onPath: settings.onPath, passesThrough: passingOption(settings), staysIn };
  }

  /** The listed command that a real process is, by its name or as the script that Node is given. */
  named(program: string, scripts: readonly string[]): string | undefined {
    return this.#names.has(program) ? program : [...this.#installed].find(([, path]) => scripts.includes(path))?.[0];
  }

  /** Each tool becomes a script that notes its start and fails, so code that only looks for it goes on. */
  putBehindTripwires(commands: readonly SuiteCommand[]): void {
    this.#tripwires ??= fs.mkdtempSync(join(this.#folders.events, 'tripwires-'));
    const folder = this.#tripwires;
    fs.mkdirSync(join(folder, 'tripped'), { recursive: true });
    for (const name of hidable(commands).filter((each) => this.#installed.has(each))) {
      const mark = join(folder, 'tripped', name);
      const script = WINDOWS
        ? `@type nul >"${mark}"\r\n@exit /b 127\r\n`
        : `#!/bin/sh\n: >${singleQuoted(mark)}\nexit 127\n`;
      createFile(join(folder, WINDOWS ? `${name}.cmd` : name), script, 0o755);
      this.#undos.push(leadExecPathToPath(name, folder));
    }
    this.#changePath((path) => [folder, ...path]);
  }

  /** The tools that some process has tried to start since this was last asked. */
  takeTripped(): string[] {
    if (!this.#tripwires) return [];
    const folder = join(this.#tripwires, 'tripped');
    const names = namesIn(folder);
    for (const name of names) removeFile(join(folder, name));
    return names;
  }

  /** As on a machine without the tools: a folder that holds one gives way to a folder that leads to all else in it. */
  takeAway(commands: readonly SuiteCommand[]): void {
    const hidden = hidable(commands);
    const scripts = fs.mkdtempSync(join(this.#folders.events, 'scripts-'));
    for (const name of hidden) this.#undos.push(leadExecPathToPath(name, scripts));
    this.#changePath((path) =>
      path.flatMap((folder) => {
        const { names, others } = contentOf(folder, hidden);
        if (others.length === names.length) return folder;
        if (!WINDOWS) return this.#withOnly(resolve(workingDirectory(), folder), others);
        return others.some(isWindowsProgram) ? folder : [];
      }),
    );
    if (WINDOWS) this.putBehindTripwires(commands.filter(({ command }) => isInstalled(command)));
  }

  restore(): void {
    for (const undo of this.#undos.splice(0).reverse()) undo();
  }

  /** The test processes share these, so each appears whole, under a name that its content gives. */
  #withOnly(folder: string, names: readonly string[]): string {
    const links = join(this.#folders.folder, `path-${shortHash([folder, ...names].join('/'))}`);
    if (statOf(links)) return links;
    const draft = fs.mkdtempSync(`${links}-`);
    for (const name of names) {
      const [real, own] = [join(folder, name), join(draft, name)];
      if (needsItsOwnPath(folder, name)) createFile(own, `#!/bin/sh\nexec ${singleQuoted(real)} "$@"\n`, 0o755);
      else fs.symlinkSync(real, own);
    }
    tolerate(['EEXIST', 'ENOTEMPTY'], () => fs.renameSync(draft, links));
    return links;
  }

  #changePath(change: (folders: string[]) => string[]): void {
    // Under jest, the tests see one copy of the variables, and child_process passes on another.
    for (const env of new Set([process.env, realProcess.env])) {
      const key = keyOf(env, 'PATH');
      const before = env[key];
      if (before === undefined) continue;
      env[key] = change(before.split(delimiter)).join(delimiter);
      this.#undos.push(() => Object.assign(env, { [key]: before }));
    }
  }
}

/**
 * Through a link, a program may look for its files beside the link, as a Python venv or a script of pnpm does. Node follows
 * links itself, and code may hand it the script that it has found on PATH.
 */
function needsItsOwnPath(folder: string, name: string): boolean {
  const path = join(folder, name);
  if (SYSTEM_FOLDER.test(folder) || NEEDED.includes(name) || !findProgram(path, [], folder)) return false;
  const start = tolerate(UNREACHABLE, () =>
    withDescriptor(openToRead(realPathOf(path)), (file) => readRange(file, 0, 80)),
  );
  return !/^#!.*\bnode\b/.test(String(start));
}

function contentOf(folder: string, hidden: readonly string[]): { names: string[]; others: string[] } {
  const names = (statOf(folder)?.isDirectory() && tolerate(['EACCES', 'EPERM'], () => namesIn(folder))) || [];
  return { names, others: names.filter((name) => !hidden.includes(commandName(name))) };
}

/** Nothing can stand in for an .exe, which loads its files from its own folder. So a folder with other programs stays on PATH. */
function isWindowsProgram(name: string): boolean {
  return /\.(?:exe|com|cmd|bat)$/i.test(name);
}

function passingOption({ mode, onMiss, only }: SuiteCommand['settings']): string | undefined {
  return mode === 'live' ? "mode: 'live'" : onMiss === 'passthrough' ? "onMiss: 'passthrough'" : only && 'only';
}

function hidable(commands: readonly SuiteCommand[]): string[] {
  return commands.flatMap(({ command, name, settings }) =>
    command === name && !passingOption(settings) && !NEEDED.includes(name) ? name : [],
  );
}
