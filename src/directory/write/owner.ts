// Locks and unfinished recordings carry their owner's name, so that the next writer can tell when it has died.
import { basename } from 'node:path';
import { builtin, fs, RealDate, realProcess } from '../../platform/builtins.js';
import { errorCode, linkStatOf, readRange, tolerate, UNREACHABLE, withDescriptor } from '../../platform/files.js';

export function shortHash(text: string): string {
  return builtin('crypto').createHash('sha256').update(text).digest('hex').slice(0, 8);
}

let own: { machine: string; name: string; started: string } | undefined;
let issued = 0;

/** Found on first use, which spares a replay the loading of crypto. */
function self(): NonNullable<typeof own> {
  if (own) return own;
  // Containers can share a folder and a host name, and still not see each other's processes.
  const container = tolerate(UNREACHABLE, () => fs.readlinkSync('/proc/self/ns/pid'));
  const machine = shortHash(`${builtin('os').hostname()} ${container}`);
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
  return RealDate.now() - (linkStatOf(path)?.mtimeMs ?? RealDate.now()) > trustFor;
}

function isRunning(pid: number, started: string): boolean {
  try {
    realProcess.kill(pid, 0);
  } catch (error) {
    if (errorCode(error) !== 'EPERM') return false;
  }
  // A killed process still answers until its parent has collected it, and then another may get its number.
  const now = statusOf(pid);
  return now.state !== 'Z' && (started === '0' || started === (now.started ?? started));
}

/** Empty where there is no /proc. */
function statusOf(pid: number): { state: string | undefined; started: string | undefined } {
  const line = tolerate([...UNREACHABLE, 'ESRCH'], () =>
    withDescriptor(fs.openSync(`/proc/${pid}/stat`, 'r'), (file) => readRange(file, 0, 1024).toString()),
  );
  const fields = line?.slice(line.lastIndexOf(') ') + 2).split(' ') ?? [];
  return { state: fields[0], started: fields[19] };
}
