// What /proc tells about a stub's process. Where there is none, the stub copies its input for us, and prints its variables.
import type { Stats } from 'node:fs';
import { MEBIBYTE } from '../model/limits.js';
import { fs, fsConstants } from '../platform/builtins.js';
import { fileIdentity, namesIn, statOf, tolerate } from '../platform/files.js';
import { descriptorState, NOT_SHOWN, readProcFile } from '../platform/procfs.js';

const ACCESS_MODE = 0o3;

export function environmentOf(pid: number): string[] | undefined {
  return readProcFile(pid, 'environ')?.split('\0').filter(Boolean);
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
  const parent = Number(/\) \S (\d+) [^)]*$/.exec(readProcFile(pid, 'stat') ?? '')?.[1]);
  const held = own ? descriptorsOf(parent) : [];
  const readsTheSame = (each: number): boolean => {
    const stats = descriptorStats(parent, each);
    if (!own || !stats || fileIdentity(stats) !== fileIdentity(own)) return false;
    return ((descriptorState(parent, each)?.flags ?? 0) & ACCESS_MODE) !== fsConstants.O_WRONLY;
  };
  return held.length > 0 && !held.some(readsTheSame);
}
