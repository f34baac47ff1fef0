// What /proc tells about a stub's process. Where there is none, a stub has only its three standard descriptors.
import type { Stats } from 'node:fs';
import { MEBIBYTE } from '../model/limits.js';
import { fs, fsConstants, realProcess } from '../platform/builtins.js';
import { namesIn, statOf, tolerate } from '../platform/files.js';
import { descriptorState, NOT_SHOWN, readProcFile } from '../platform/procfs.js';

const CLOSE_ON_EXEC = 0o2000000;
const ACCESS_MODE = 0o3;

let hasProc: boolean | undefined;

export function canInspectProcesses(): boolean {
  hasProc ??= readProcFile(realProcess.pid, 'stat') !== undefined;
  return hasProc;
}

export function environmentOf(pid: number): string[] | undefined {
  return readProcFile(pid, 'environ')?.split('\0').filter(Boolean);
}

/** The descriptors from 3 up that a program started in this process's place would have. */
export function extraDescriptors(pid: number): { descriptor: number; isOutput: boolean }[] {
  return namesIn(`/proc/${pid}/fd`)
    .map(Number)
    .flatMap((descriptor) => {
      const flags = descriptor > 2 ? descriptorState(pid, descriptor)?.flags : undefined;
      if (flags === undefined || (flags & CLOSE_ON_EXEC) !== 0) return [];
      const isSocket = descriptorStats(pid, descriptor)?.isSocket() === true;
      return { descriptor, isOutput: isSocket || (flags & ACCESS_MODE) === fsConstants.O_WRONLY };
    });
}

export function descriptorStats(pid: number, descriptor: number): Stats | undefined {
  return statOf(`/proc/${pid}/fd/${descriptor}`);
}

/** Opens what another process has open, at the same position. */
export function borrowDescriptor(pid: number, descriptor: number): number | undefined {
  const path = `/proc/${pid}/fd/${descriptor}`;
  const { flags = 0, position = 0 } = descriptorState(pid, descriptor) ?? {};
  // A socket cannot be opened again.
  return tolerate([...NOT_SHOWN, 'ENXIO'], () => {
    // A pipe with a name would wait for a writer, who may have gone.
    const mayBlock = statOf(path)?.isFIFO() && !fs.readlinkSync(path).startsWith('pipe:');
    const borrowed = fs.openSync(
      path,
      (flags & ACCESS_MODE) | fsConstants.O_NOCTTY | (mayBlock ? fsConstants.O_NONBLOCK : 0),
    );
    // Node cannot seek.
    for (let left = position, count = 1; left > 0 && count > 0; left -= count)
      count = fs.readSync(borrowed, Buffer.alloc(Math.min(left, MEBIBYTE)));
    return borrowed;
  });
}

/** Whether stdin looks like that of a `while read` loop: a file that is partly read, or the pipe into a subshell. */
export function isInReadLoop(pid: number, stdin: number): boolean {
  if ((descriptorState(pid, stdin)?.position ?? 0) > 0) return true;
  const parent = parentOf(pid);
  const grandparent = parentOf(parent);
  const [own, parents, grandparents] = [pid, parent, grandparent].map(
    (each) => descriptorStats(each, each === pid ? stdin : 0)?.ino,
  );
  return (
    own === parents &&
    parents !== grandparents &&
    readProcFile(parent, 'cmdline') === readProcFile(grandparent, 'cmdline')
  );
}

function parentOf(pid: number): number {
  return Number(/\) \S (\d+) [^)]*$/.exec(readProcFile(pid, 'stat') ?? '')?.[1]);
}
