// Subscribers to diagnostics_channel hear of each of the caller's spawns once, and of none of ours.

import { builtin, realProcess } from '../../base/platform/builtins.js';

const { channel } = builtin('diagnostics_channel');
const traced = {
  start: channel('tracing:child_process.spawn:start'),
  end: channel('tracing:child_process.spawn:end'),
  error: channel('tracing:child_process.spawn:error'),
};
const channels = [channel('child_process'), ...Object.values(traced)];
const nodeTraces = Number.parseInt(realProcess.versions.node, 10) >= 24;

export function unannounced<Result>(task: () => Result): Result {
  const muted = channels.filter((each) => each.hasSubscribers && !Object.hasOwn(each, 'publish'));
  for (const each of muted) each.publish = () => {};
  try {
    return task();
  } finally {
    for (const each of muted) Reflect.deleteProperty(each, 'publish');
  }
}

/** Publishes what Node's own spawn would have, on the Node lines that do. */
export function trace(phase: keyof typeof traced, message: () => object): void {
  if (nodeTraces && traced[phase].hasSubscribers) traced[phase].publish(message());
}
