// What /proc tells about a stub's process. Where there is none, the stub copies its input for us, and prints its variables.

import type { Stats } from 'node:fs';
import { MEBIBYTE } from '../../base/model/limits.js';
import { fs, fsConstants, realProcess } from '../../base/platform/builtins.js';
import { fileIdentity, namesIn, statOf, tolerate } from '../../base/platform/files.js';
import { descriptorState, NOT_SHOWN, readProcFile, statusOf } from '../../base/platform/procfs.js';

const ACCESS_MODE = 0o3;

export function environmentOf(pid: number): string[] | undefined {
  return readProcFile(pid, 'environ')?.split('\0').filter(Boolean);
}

/** The process and those above it, up to this one. Without /proc, only the first is known. */
export function ancestry(pid: number): number[] {
  return pid > 1 && pid !== realProcess.pid ? [pid, ...ancestry(Number(statusOf(pid).parent))] : [];
}

/** False for a descriptor that can only be written. */
export function isReadable(pid: number, descriptor: number): boolean {
  const { flags = fsConstants.O_WRONLY } = descriptorState(pid, descriptor) ?? {};
  return (flags & ACCESS_MODE) !== fsConstants.O_WRONLY;
}

function descriptorsOf(pid: number): number[] {
  return tolerate(NOT_SHOWN, () => namesIn(`/proc/${pid}/fd`).map(Number)) ?? [];
}

function descriptorStats(pid: number, descriptor: number): Stats | undefined {
  return statOf(`/proc/${pid}/fd/${descriptor}`);
}

/** Opens what another process has open, at the same position. `access` is that process's own unless it is given. */
export function borrowDescriptor(pid: number, descriptor: number, access?: number): number | undefined {
  const path = `/proc/${pid}/fd/${descriptor}`;
  const { flags = 0, position = 0 } = descriptorState(pid, descriptor) ?? {};
  // A socket cannot be opened again.
  return tolerate([...NOT_SHOWN, 'ENXIO'], () => {
    // A pipe with a name would wait for a writer, who may have gone.
    const mayBlock = statOf(path)?.isFIFO() && !fs.readlinkSync(path).startsWith('pipe:');
    const mode = (access ?? flags & ACCESS_MODE) | fsConstants.O_NOCTTY | (mayBlock ? fsConstants.O_NONBLOCK : 0);
    const borrowed = fs.openSync(path, mode);
    // Node cannot seek.
    for (let left = position, count = 1; left > 0 && count > 0; left -= count)
      count = fs.readSync(borrowed, Buffer.alloc(Math.min(left, MEBIBYTE)));
    return borrowed;
  });
}

/** Whether /proc shows that the process's parent cannot read what this descriptor reads. */
export function isUnsharedWithParent(pid: number, descriptor: number): boolean {
  const own = descriptorStats(pid, descriptor);
  const parent = Number(statusOf(pid).parent);
  const held = own ? descriptorsOf(parent) : [];
  const readsTheSame = (each: number): boolean => {
    const stats = descriptorStats(parent, each);
    if (!own || !stats || fileIdentity(stats) !== fileIdentity(own)) return false;
    return isReadable(parent, each);
  };
  return held.length > 0 && !held.some(readsTheSame);
}
