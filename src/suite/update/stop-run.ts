import { spawnSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { WINDOWS } from '../../base/platform/builtins.js';
import { namesIn, tolerate } from '../../base/platform/files.js';
import { hasProcFs, isRunning, statusOf } from '../../base/platform/procfs.js';

const GRACE_MILLISECONDS = 2000;
const POLL_MILLISECONDS = 20;

/** Ends the test command and all that it has started. `events` is the folder that its test processes write to. */
export async function stopRun(pid: number, events: string, signal: NodeJS.Signals): Promise<void> {
  const testProcesses = namesIn(events).flatMap((name) => {
    const [, own, started] = /^process-(\d+)-(\d+)$/.exec(name) ?? [];
    return own && isRunning(Number(own), started) ? Number(own) : [];
  });
  // First, since a test process that finds it gone starts no tool and saves nothing.
  removeFolder(events);
  if (WINDOWS) return void spawnSync('taskkill', ['/pid', String(pid), '/t', '/f']);
  const family = withDescendants([pid, ...testProcesses]);
  signalAll(family, signal);
  const living = (): number[] => family.filter((each) => isRunning(each));
  for (let waited = 0; waited < GRACE_MILLISECONDS && living().length > 0; waited += POLL_MILLISECONDS)
    await setTimeout(POLL_MILLISECONDS);
  signalAll(withDescendants([pid, ...living()]), 'SIGKILL');
}

/** A test may have left a folder that cannot be emptied, or a process that still writes there. */
export function removeFolder(folder: string): void {
  tolerate(['EACCES', 'EPERM', 'EBUSY', 'ENOTEMPTY'], () =>
    rmSync(folder, { recursive: true, force: true, maxRetries: 2 }),
  );
}

function signalAll(pids: readonly number[], signal: NodeJS.Signals): void {
  for (const pid of pids) tolerate(['ESRCH', 'EPERM'], () => process.kill(pid, signal));
}

/** Parents come first. A process whose parent has gone is still known by its group, if one of them leads that. */
function withDescendants(roots: readonly number[]): number[] {
  const [all, family] = [listProcesses(), new Set(roots)];
  for (const member of family)
    for (const [pid, parent, group] of all) if (pid && (parent === member || group === member)) family.add(pid);
  return [...family];
}

/** The pid, the parent and the group of each. A container often has no ps. */
function listProcesses(): number[][] {
  if (hasProcFs())
    return readdirSync('/proc')
      .filter((name) => /^\d+$/.test(name))
      .map((name) => {
        const { parent, group } = statusOf(Number(name));
        return [name, parent, group].map(Number);
      });
  const { stdout } = spawnSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid='], { encoding: 'utf8' });
  return (stdout ?? '').split('\n').map((line) => line.trim().split(/\s+/).map(Number));
}
