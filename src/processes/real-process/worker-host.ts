import { realNow } from '../../base/platform/clock.js';
import type { BlockingLoop, Inbox } from '../../core/streams/blocking-loop.js';
import type { Loop } from '../../core/streams/loop.js';
import { hasRoamingLoops, pollRoamingLoops } from '../streams/roaming-loop.js';
import type { Host } from './host.js';
import { isRealPipe } from './process-spec.js';
import { openChannel } from './worker-protocol.js';
import { workerThread } from './worker-thread.js';

const LONGEST_WAIT_MILLISECONDS = 4;

let requests = 0;

export function workerHost(owner: Loop & { inbox?: Inbox }): Host {
  const thread = workerThread();
  const { link, listeners } = thread;
  owner.inbox = 'deadline' in owner ? withRoamingLoops(thread, owner as BlockingLoop) : thread;

  return {
    launch(spec, exited) {
      const id = String(requests++);
      const { pid = 0, spawnError } = thread.ask({ type: 'launch', id, spec });
      if (spawnError) return { spawnError };
      listeners.set(id, (report) => {
        listeners.delete(id);
        if (report.type === 'exited') exited(report.ending);
      });
      return {
        pid,
        pipes: spec.stdio.map((entry, index) =>
          entry === 'pipe' || isRealPipe(entry) ? openChannel(link, `${id}.${index}`) : undefined,
        ),
        kill: (signal) => link.tell({ type: 'kill', id, signal }),
        hold() {},
        handOver(descriptor, target) {
          const request = { type: 'hand-over', id: String(requests++), child: id, descriptor, target } as const;
          const { done = false } = thread.ask(request);
          // The output that the worker had already read is still ours to pass on.
          thread.deliverHeld();
          return done;
        },
      };
    },

    listen(path, connected) {
      const id = String(requests++);
      thread.ask({ type: 'listen', id, path });
      listeners.set(id, (report) => {
        if (report.type === 'connected') connected(openChannel(link, report.channel));
      });
      return () => {
        listeners.delete(id);
        link.tell({ type: 'unlisten', id });
      };
    },
  };
}

/**
 * The worker can wake a blocked thread, but a stub cannot. So while stubs may call, the thread sleeps in short slices
 * and checks for them in between. The slices grow as long as nothing happens.
 */
function withRoamingLoops(inbox: Inbox, loop: BlockingLoop): Inbox {
  let lastEvent = realNow();
  return {
    poll() {
      const found = inbox.poll() || pollRoamingLoops(loop);
      if (found) lastEvent = realNow();
      return found;
    },
    wait(milliseconds) {
      const patience = Math.min(LONGEST_WAIT_MILLISECONDS, 0.03 + (realNow() - lastEvent) / 16);
      inbox.wait(hasRoamingLoops() ? Math.min(milliseconds, patience) : milliseconds);
    },
  };
}
