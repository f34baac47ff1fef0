import { showArgument } from '../../base/model/display.js';
import { closeAll, explain } from '../../base/model/errors.js';
import { DEFAULT_PATH } from '../../base/model/find-program.js';
import { keyOf } from '../../base/model/invocation.js';
import { fs, fsConstants, realProcess } from '../../base/platform/builtins.js';
import { createFile, removeTree } from '../../base/platform/files.js';
import { delimiter, join } from '../../base/platform/path.js';
import type { Answerer } from '../../core/playback/virtual-process.js';
import { leadExecPathToPath } from './npm-execpath.js';
import { PATH_ROUTE } from './stub-call.js';
import { Stubs } from './stubs.js';

const installed = new Map<string, { users: number; undo(): void }>();

/** Puts a stub of the command first on PATH. Returns its folder, and the undo. */
export function putOnPath(name: string, answer: Answerer): { folder: string; remove(): void } {
  const stubs = Stubs.open();
  // A folder for each, so that a real tool can be kept from its own stub and still find the others.
  const folder = join(stubs.folder, 'bin', name);
  const stub = installed.get(folder) ?? { users: 0, undo: install(stubs, folder, name) };
  installed.set(folder, stub);
  stub.users++;
  stubs.routes.set(PATH_ROUTE, answer);
  stubs.loop.needsWorker = true;
  const remove = (): void => {
    if (--stub.users > 0) return;
    installed.delete(folder);
    stub.undo();
  };
  return { folder, remove };
}

export function withoutFolders(path: string, folders: readonly string[]): string {
  return path
    .split(delimiter)
    .filter((folder) => !folders.includes(folder))
    .join(delimiter);
}

function install(stubs: Stubs, folder: string, name: string): () => void {
  const release = stubs.hold();
  const { extension, text } = stubs.transport.executable(name);
  const file = join(folder, name + extension);
  try {
    fs.mkdirSync(folder, { recursive: true });
    createFile(file, text, 0o700);
    // Otherwise the search would go on along PATH, to the real tool.
    fs.accessSync(file, fsConstants.X_OK);
  } catch (error) {
    release();
    throw explain(error, `cannot put ${showArgument(name)} on PATH. TMPDIR must be a folder that allows executables`);
  }
  // Under jest, the tests see one copy of the variables, and child_process passes on another.
  const undos = [...new Set([process.env, realProcess.env])].map((env) => prepend(env, folder));
  const restoreExecPath = leadExecPathToPath(name, folder);
  return () => closeAll([...undos, restoreExecPath, () => removeTree(folder), release]);
}

/** The undo takes out only this folder, so that other changes to PATH since then stay. */
function prepend(env: NodeJS.ProcessEnv, folder: string): () => void {
  const key = keyOf(env, 'PATH');
  const before = env[key];
  env[key] = [folder, ...(before === undefined ? DEFAULT_PATH : [before])].join(delimiter);
  return () => {
    const now = env[key];
    if (now === undefined) return;
    const rest = withoutFolders(now, [folder]);
    if (before === undefined && rest === DEFAULT_PATH.join(delimiter)) delete env[key];
    else env[key] = rest;
  };
}
