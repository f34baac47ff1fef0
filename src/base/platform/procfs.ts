// What Linux tells about a process. Other systems have no /proc, and there each answer is undefined.
import { realProcess } from './builtins.js';
import { errorCode, forEachChunk, tolerate } from './files.js';

/** No /proc, a process that has ended or belongs to another user, or Node's --permission. */
export const NOT_SHOWN: readonly string[] = ['ENOENT', 'ESRCH', 'EACCES', 'EPERM', 'ERR_ACCESS_DENIED'];

/** With '.', the file is about the system as a whole. */
export function readProcFile(pid: number | 'self' | '.', name: string): string | undefined {
  const chunks: Buffer[] = [];
  return tolerate(NOT_SHOWN, () => {
    forEachChunk(`/proc/${pid}/${name}`, (chunk) => chunks.push(chunk));
    return Buffer.concat(chunks).toString();
  });
}

let isMounted: boolean | undefined;

export function hasProcFs(): boolean {
  isMounted ??= readProcFile('self', 'stat') !== undefined;
  return isMounted;
}

export function descriptorState(
  pid: number | 'self',
  descriptor: number,
): { position: number; flags: number } | undefined {
  const [, position, flags] =
    /pos:\s*(\d+)\s+flags:\s*(\d+)/.exec(readProcFile(pid, `fdinfo/${descriptor}`) ?? '') ?? [];
  return flags === undefined ? undefined : { position: Number(position), flags: Number.parseInt(flags, 8) };
}

interface Status extends Record<'state' | 'parent' | 'group' | 'started', string | undefined> {
  flags: number;
  /** Its time on the processor, in hundredths of a second. */
  ticks: number;
}

export function statusOf(pid: number): Status {
  const line = readProcFile(pid, 'stat');
  const fields = line?.slice(line.lastIndexOf(') ') + 2).split(' ') ?? [];
  const [flags, ticks] = [Number(fields[6]), Number(fields[11]) + Number(fields[12])];
  return { state: fields[0], parent: fields[1], group: fields[2], started: fields[19], flags, ticks };
}

/** This works on each system. `started` is from `statusOf`, or '0' if it is not known. */
export function isRunning(pid: number, started = '0'): boolean {
  try {
    realProcess.kill(pid, 0);
  } catch (error) {
    if (errorCode(error) !== 'EPERM') return false;
  }
  // A killed process still answers until its parent has collected it, and then another may get its number.
  const now = statusOf(pid);
  return now.state !== 'Z' && (started === '0' || started === (now.started ?? started));
}
