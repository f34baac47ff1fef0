import type { Loop } from '../streams/loop.js';
import { mayAdoptDescriptors } from '../streams/socket-ends.js';
import type { StdioEntry } from './host.js';
import { type Host, localHost } from './host.js';
import { workerHost } from './worker-host.js';

export function hostFor(loop: Loop, stdio: readonly StdioEntry[]): Host {
  const cannotPipe = stdio.includes('real-pipe') && !mayAdoptDescriptors();
  return loop.blocking || loop.needsWorker || cannotPipe ? workerHost(loop) : localHost;
}
