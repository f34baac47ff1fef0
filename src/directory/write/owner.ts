// Locks and unfinished recordings carry their owner's name, so that the next writer can tell when it has died.
import { builtin, fs, RealDate, realProcess } from '../../platform/builtins.js';
import { attempt, errorCode, linkStatOf, readRange, withDescriptor } from '../../platform/files.js';

export function shortHash(text: string): string {
  return builtin('crypto').createHash('sha256').update(text).digest('hex').slice(0, 8);
}

let own: { machine: string; name: string } | undefined;
let issued = 0;

/** Found on first use, which spares a replay the loading of crypto. */
function self(): { machine: string; name: string } {
  if (own) return own;
  // Containers can share a folder and a host name, and still not see each other's processes.
  const machine = shortHash(`${builtin('os').hostname()} ${attempt(() => fs.readlinkSync('/proc/self/ns/pid'))}`);
  own = { machine, name: `${machine}-${realProcess.pid}-${builtin('crypto').randomBytes(4).toString('hex')}` };
  return own;
}

export function uniqueName(): string {
  return `${self().name}-${String(issued++).padStart(8, '0')}`;
}

/** `patience` is how long, in milliseconds, to trust an owner whose process cannot be seen, and one whose can. */
export function isAbandoned(path: string, name: string, patience: { unseen: number; alive: number }): boolean {
  const [ownerMachine, pid] = name.split('-');
  const local = ownerMachine === self().machine && /^[1-9]\d*$/.test(pid ?? '');
  if (local && !isRunning(Number(pid))) return true;
  const age = RealDate.now() - (linkStatOf(path)?.mtimeMs ?? RealDate.now());
  return age > (local ? patience.alive : patience.unseen);
}

function isRunning(pid: number): boolean {
  try {
    realProcess.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
  // A killed process still answers until its parent has collected it.
  const status = attempt(() =>
    withDescriptor(fs.openSync(`/proc/${pid}/stat`, 'r'), (file) => readRange(file, 0, 128)),
  );
  return !status?.includes(') Z ');
}
