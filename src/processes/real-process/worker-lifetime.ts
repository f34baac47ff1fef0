import { registrations } from '../../core/patch/registry.js';
import { whenUnused } from '../../core/routing/registrations.js';

// The helper thread stops when the last interceptor is restored.
let holders = 0;
let stop: (() => void) | undefined;

export function whenWorkerStops(task: () => void): void {
  stop = task;
  whenUnused(stopWorker);
}

/** Keeps the worker past `stopWorker`, until the returned function is called. */
export function holdWorker(): () => void {
  holders++;
  return () => {
    if (--holders === 0 && registrations().length === 0) stopWorker();
  };
}

export function stopWorker(): void {
  if (holders > 0) return;
  stop?.();
  stop = undefined;
}
