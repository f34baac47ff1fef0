import type { RoamingLoop } from '../streams/roaming-loop.js';
// Real processes and sockets. They need an event loop, which for a sync call is a worker thread's.

import type { BlockingLoop } from '../streams/blocking-loop.js';
import type { Loop } from '../streams/loop.js';
import { type Host, localHost } from './host.js';
import { workerHost } from './worker-host.js';

export function hostFor(loop: Loop): Host {
  return loop.blocking || loop.needsWorker ? workerHost(loop as BlockingLoop | RoamingLoop) : localHost;
}
