// jest drops the modules of a test file when that ends, so this entry point is loaded outside them, once for each worker.

import { builtin } from '../../base/platform/builtins.js';
import type { Registered } from '../../core/interceptor/register-command.js';
import { type GuardedCommand, guardCommands } from '../../suite/tests/guard.js';
import { wireUp } from '../wiring/wire-up.js';

const REASON = 'the test file that made this call has ended. Await the call in a test or in a hook.';

/** The number of the test file that a callback comes from. jest itself, and files without a suite, have none. */
const origin = new (builtin('async_hooks').AsyncLocalStorage)<number>();
const commands = new Map<string, GuardedCommand>();
let guards: Registered[] = [];
let count = 0;
let running: number | undefined;

/** Returns the function that marks a task as this file's. */
export function beginFile(): <Result>(task: () => Result) => Result {
  for (const { restore } of guards.splice(0)) restore();
  const own = ++count;
  running = own;
  return (task) => origin.run(own, task);
}

export function objection(): string | undefined {
  const from = origin.getStore();
  return from !== undefined && from !== running ? REASON : undefined;
}

/** Goes on refusing what the file's late callbacks run. It holds nothing of the file, which --detectLeaks would report. */
export function endFile(ended: readonly GuardedCommand[]): void {
  running = undefined;
  for (const { command, settings } of ended) {
    const { mode, onPath } = settings;
    commands.set(command, { command, settings: { mode, onPath, only: settings.only && weakly(settings.only) } });
  }
  guards = guardCommands([...commands.values()], REASON, () => objection() !== undefined);
}

function weakly<Call>(only: (call: Call) => boolean): (call: Call) => boolean {
  const reference = new WeakRef(only);
  return (call) => (reference.deref() ?? (() => true))(call);
}

wireUp();
