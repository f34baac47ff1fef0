import type { Loop } from '../../core/streams/loop.js';
import { type Host, localHost } from './host.js';
import { workerHost } from './worker-host.js';

export function hostFor(loop: Loop): Host {
  return loop.blocking || loop.needsWorker ? workerHost(loop) : localHost;
}
