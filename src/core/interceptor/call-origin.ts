// What the caller gave to child_process, read back from the form in which Node hands it on.

import { commandName } from '../../base/model/command-name.js';
import { UNSEEN } from '../../base/model/display.js';
import { isCmd, POSIX_SHELLS, readShellArguments } from '../../base/model/programs.js';
import type { CallOptions } from '../../base/model/public-types.js';
import { signalName } from '../../base/model/signals.js';

import type { Origin } from '../playback/virtual-process.js';

/** The line that a shell was started for, if one was. */
export function lineOf({ file, args: [, ...args] = [] }: Origin['options']): string | undefined {
  if (isCmd(file)) {
    const start = args.findIndex((word) => /^\/[ckr]$/i.test(word)) + 1;
    const line = args.slice(start).join(' ');
    return start === 0 ? undefined : args.includes('/s') ? line.replace(/^"(.*)"$/s, '$1') : line;
  }
  const { hasLine, operand } = readShellArguments(args);
  return hasLine && POSIX_SHELLS.has(commandName(file)) ? args[operand] : undefined;
}

export function optionsOf({ file: _file, args: _args, ...given }: Origin['options'], isSync: boolean): CallOptions {
  const options = Object.fromEntries(
    Object.entries(given).filter(([, value]) => value !== undefined && value !== null),
  );
  if (typeof options.killSignal === 'number') options.killSignal = signalName(options.killSignal);
  if (isSync && options.stdio) {
    const entries = (options.stdio as { type: string; fd?: number }[]).map(({ type, fd }, descriptor) =>
      fd === undefined ? type : fd === descriptor ? 'inherit' : fd,
    );
    options.stdio =
      entries.length === 3 && new Set(entries).size === 1 && typeof entries[0] === 'string' ? entries[0] : entries;
  }
  return Object.defineProperty({ shell: false, ...options }, UNSEEN, {
    value: 'stripFinalNewline' in given ? KEPT_BY_EXECA : !isSync && isOfExec(given) ? KEPT_BY_EXEC : [],
  });
}

const KEPT_BY_EXEC = ['timeout', 'maxBuffer', 'encoding', 'killSignal'];
/** execa passes its own options on, which is how we know it, and renames or reshapes these. */
const KEPT_BY_EXECA = ['timeout', 'maxBuffer'];

/** exec and execFile pass these on, given or not, and none of their own. */
function isOfExec(options: object): boolean {
  return (
    ['cwd', 'env', 'gid', 'uid', 'shell', 'signal'].every((name) => name in options) &&
    !KEPT_BY_EXEC.some((name) => name in options)
  );
}
