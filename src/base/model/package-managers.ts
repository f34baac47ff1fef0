import { readFile, statOf, tolerate } from '../platform/files.js';
import { dirname, join } from '../platform/path.js';
import { commandName } from './command-name.js';
import type { Invocation } from './invocation.js';

/** The scripts that package managers name in npm_execpath. */
const EXECUTABLE_SCRIPT = /(?:^|[\\/])(?:(np[mx])-cli|(yarn|pnp[mx])(?:-\d[\w.-]*)?)\.[cm]?js$/;

/** `node $npm_execpath install` as the call of a package manager that it is. Undefined for any other call. */
export function asPackageManagerCall(call: Invocation): Invocation | undefined {
  const [script = '', ...args] = commandName(call.file) === 'node' ? call.args : [call.file, ...call.args];
  const [, npm, other] = EXECUTABLE_SCRIPT.exec(script) ?? [];
  const file = npm ?? other;
  return file ? { ...call, file, args } : undefined;
}

/** The name of the script that this call runs, if the package has one of that name. */
export function scriptRunBy(command: string, args: readonly string[]): string | undefined {
  const [first = '', second] = args.filter((word) => !word.startsWith('-'));
  if (!['npm', 'yarn', 'pnpm'].includes(command)) return undefined;
  if (['run', 'run-script'].includes(first)) return second;
  return first === 't' ? 'test' : command !== 'npm' || /^(?:test|start|stop|restart)$/.test(first) ? first : undefined;
}

/** The nearest package.json at or above the folder. One that is not valid counts as empty. */
export function nearestPackage(folder: string): { folder: string; manifest: Record<string, unknown> } | undefined {
  const file = join(folder, 'package.json');
  if (!statOf(file)?.isFile()) return folder === dirname(folder) ? undefined : nearestPackage(dirname(folder));
  return {
    folder,
    manifest:
      tolerate(['SyntaxError', 'EACCES'], () =>
        JSON.parse(
          readFile(file)
            .toString()
            .replace(/^\uFEFF/, ''),
        ),
      ) ?? {},
  };
}

export function packageScripts(folder: string): Record<string, string | undefined> {
  const scripts = Object.entries(nearestPackage(folder)?.manifest.scripts ?? {});
  return Object.assign(Object.create(null), Object.fromEntries(scripts.filter(([, text]) => typeof text === 'string')));
}
