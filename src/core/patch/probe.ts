import type { ChildProcess } from 'node:child_process';
import { builtin } from '../../base/platform/builtins.js';
import { unannounced } from './diagnostics.js';
import { movedPatchPoint } from './replace-method.js';
import type { Registration } from './route.js';

/** No such file can exist, so a spawn of it that reaches the system starts nothing. */
export const IMPOSSIBLE_FILE = '/dev/null/cli-replay-probe';

let confirmed = false;

/** Sends one call down each path, once per process, to see that this Node still passes through our patches. */
export function assertPatchesWork(setProbe: (probe: Registration | undefined) => void): void {
  if (confirmed) return;
  let caught = false;
  const route = (): never => {
    caught = true;
    throw new Error('caught');
  };
  setProbe({ route, restore() {} });
  try {
    for (const names of [['spawn', 'execFile'] as const, ['spawnSync', 'execFileSync'] as const]) {
      const name = names.find(isNodesOwn);
      if (!name) continue;
      caught = false;
      try {
        const result: unknown = unannounced(() => builtin('child_process')[name](IMPOSSIBLE_FILE));
        (result as Partial<ChildProcess>).on?.('error', () => {});
      } catch {
        // Our route throws, and a call that gets past it may fail in any way. Only `caught` tells them apart.
      }
      if (!caught) throw movedPatchPoint(`child_process.${name} no longer passes through the point that we patch`);
    }
  } finally {
    setProbe(undefined);
  }
  confirmed = true;
}

/** A user's spy must not see the probe, and a user's stub would hide it from us. */
function isNodesOwn(name: 'spawn' | 'execFile' | 'spawnSync' | 'execFileSync'): boolean {
  return Function.prototype.toString.call(builtin('child_process')[name]).startsWith(`function ${name}(`);
}
