import { warn } from '../../base/model/errors.js';
import { nodeBinding } from '../../base/platform/builtins.js';
import { errorCode } from '../../base/platform/files.js';
import { onDemand } from '../../base/platform/on-demand.js';
import { FOR_REAL } from './for-real.js';
import { replaceMethod } from './replace-method.js';
import type { Router } from './route.js';
import { toInvocation } from './spawn-options.js';
import { runSync, type SyncOptions, type SyncResult } from './sync-call.js';

interface Binding {
  spawn(options: SyncOptions): SyncResult;
}

const fallback = onDemand<typeof import('./sync-exports.js')>(() => require('./sync-exports.js'));
let binding: Binding | 'unreachable' | undefined;

/** spawnSync, execSync and execFileSync all end in this binding. */
export function patchSync(route: Router): () => void {
  binding ??= findBinding();
  if (binding === 'unreachable') return fallback().patchSyncExports(route);
  return replaceMethod(binding, 'spawn', (original) => (options) => {
    if (FOR_REAL in options) return original(options);
    const call = toInvocation(options);
    const found = route(call, false);
    return found ? keepOwnError(runSync(options, call, found.program)) : original(options);
  });
}

function findBinding(): Binding | 'unreachable' {
  try {
    const found = nodeBinding<Partial<Binding> | undefined>('spawn_sync');
    if (typeof found?.spawn === 'function') return found as Binding;
  } catch (error) {
    // Under --permission a copied function is stopped by the lack of --allow-child-process, and needs no notice.
    if (errorCode(error) === 'ERR_ACCESS_DENIED') return 'unreachable';
  }
  warn(
    `Node ${process.version} has no process.binding('spawn_sync'), so a sync function of child_process that was copied ` +
      'before the first intercept() runs commands for real. Call it as a property of the module, or upgrade cli-replay.',
  );
  return 'unreachable';
}

/** Node reads `error` once, to turn a number into an Error. Ours is one already, so it appears after that read. */
function keepOwnError(result: SyncResult): SyncResult {
  const { error } = result;
  if (typeof error !== 'object') return result;
  return Object.defineProperty(result, 'error', {
    get() {
      Object.defineProperty(result, 'error', { value: error, writable: true });
      return undefined;
    },
  });
}
