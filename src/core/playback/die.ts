import { signalNumber } from '../../base/model/signals.js';
import { realProcess, WINDOWS } from '../../base/platform/builtins.js';
import { tolerate } from '../../base/platform/files.js';

/** Ends this process as the recorded one ended. */
export function dieBySignal(signal: string): never {
  // Node ignores SIGPIPE and keeps SIGUSR1 for itself; removing a listener brings back the system's default.
  // SIGKILL takes no listener.
  tolerate(['EINVAL', 'ENOSYS'], () => realProcess.on(signal, () => {}).removeAllListeners(signal));
  if (!WINDOWS) realProcess.kill(realProcess.pid, signal);
  return realProcess.exit(128 + (signalNumber(signal) ?? 0));
}
