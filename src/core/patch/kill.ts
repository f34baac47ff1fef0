import { signalName } from '../../base/model/signals.js';
import { realProcess, WINDOWS } from '../../base/platform/builtins.js';
import { errorNumber } from '../../base/platform/system-error.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import { replaceMethod } from './replace-method.js';

// Linux stops at 2^22 and other systems lower. Windows uses only multiples of four.
const FIRST_PID = 2 ** 30 + 1;
const PID_STEP = 2;

/** SIGINT, SIGQUIT, SIGKILL and SIGTERM. */
const ON_WINDOWS = [2, 3, 9, 15];

interface PidTable {
  runs: Map<number, VirtualProcess>;
  holders: number;
  undo(): void;
}

const TABLE = Symbol.for('cli-replay.pids');
const home = realProcess as unknown as { [TABLE]?: PidTable; _kill(pid: number, signal: number): number };

// A random start keeps the pids of two copies of the package apart.
let nextPid = FIRST_PID + PID_STEP * Math.floor(Math.random() * 2 ** 27);

export function allocatePid(): number {
  nextPid += PID_STEP;
  return nextPid;
}

/** Lets process.kill reach a run, also after restore. Returns the undo. */
export function listPid(pid: number, run: VirtualProcess): () => void {
  const release = holdKillPatch();
  const { runs } = home[TABLE] as PidTable;
  runs.set(pid, run);
  return () => {
    runs.delete(pid);
    release();
  };
}

export function holdKillPatch(): () => void {
  const table = home[TABLE] ?? install();
  table.holders++;
  return () => {
    if (--table.holders > 0) return;
    table.undo();
    delete home[TABLE];
  };
}

/** Returns 0 or a negative error number, as Node's handles do. */
export function sendSignal(run: VirtualProcess, signal: number, delivered = false): number {
  // Node ends a process on Windows with SIGKILL in place of any signal that libuv lacks.
  const name = signal === 0 ? undefined : WINDOWS && !ON_WINDOWS.includes(signal) ? 'SIGKILL' : signalName(signal);
  if (name) run.signal(name, delivered);
  return name || signal === 0 ? 0 : errorNumber('EINVAL');
}

function signalReplayedRun(run: VirtualProcess, signal: number): number {
  if (WINDOWS && signal !== 0) {
    if (!ON_WINDOWS.includes(signal)) return errorNumber('ENOSYS');
    run.terminatedAs = { exitCode: 1 };
  }
  return sendSignal(run, signal);
}

function signalReplayedGroup(leader: VirtualProcess, signal: number): number {
  // Only a detached child leads a process group, and Windows has no such groups.
  if (WINDOWS || !leader.launch.detached) return errorNumber('ESRCH');
  const result = sendSignal(leader, signal);
  for (const member of leader.group ?? []) if (member.signals.at(-1) !== signalName(signal)) sendSignal(member, signal);
  return result;
}

/** process.kill validates, then calls `_kill`; patching that also catches references taken earlier. */
function install(): PidTable {
  const runs = new Map<number, VirtualProcess>();
  const undo = replaceMethod(home, '_kill', (original) => (pid, signal) => {
    const run = runs.get(Math.abs(pid));
    if (run && !run.backing) return pid < 0 ? signalReplayedGroup(run, signal) : signalReplayedRun(run, signal);
    const result = original.call(home, pid, signal);
    if (run && result === 0) sendSignal(run, signal, true);
    return result;
  });
  const table: PidTable = { runs, holders: 0, undo };
  Object.defineProperty(home, TABLE, { value: table, configurable: true });
  return table;
}
