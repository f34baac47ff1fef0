// Locks and unfinished recordings carry their owner's name, so that the next writer can tell when it has died.

import { shortHash } from '../../base/model/short-hash.js';
import { builtin, fs, os, realProcess } from '../../base/platform/builtins.js';
import { onFileClock } from '../../base/platform/file-clock.js';
import { linkStatOf, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { basename } from '../../base/platform/path.js';
import { isRunning, statusOf } from '../../base/platform/procfs.js';

let own: { machine: string; name: string; started: string } | undefined;
let issued = 0;

/** Found on first use, which spares a replay the loading of crypto. */
function self(): NonNullable<typeof own> {
  if (own) return own;
  // Containers can share a folder and a host name, and still not see each other's processes.
  const container = tolerate(UNREACHABLE, () => fs.readlinkSync('/proc/self/ns/pid'));
  const machine = shortHash(`${os.hostname()} ${container}`);
  const name = `${machine}-${realProcess.pid}-${builtin('crypto').randomBytes(4).toString('hex')}`;
  own = { machine, name, started: statusOf(realProcess.pid).started ?? '0' };
  return own;
}

export function uniqueName(): string {
  return `${self().name}-${String(issued++).padStart(8, '0')}-${self().started}`;
}

/** An owner whose process we can see is trusted for as long as it runs, and any other for so many milliseconds. */
export function isAbandoned(path: string, trustFor: number): boolean {
  const [machine, pid = '', , , started = '0'] = basename(path).split('-');
  if (machine === self().machine && /^[1-9]\d{0,8}$/.test(pid)) return !isRunning(Number(pid), started);
  return onFileClock() - (linkStatOf(path)?.mtimeMs ?? onFileClock()) > trustFor;
}
