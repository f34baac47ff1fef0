import type { MessagePort, Worker } from 'node:worker_threads';
import { failure } from '../model/errors.js';
import { builtin } from '../platform/builtins.js';
import { realNow } from '../platform/clock.js';
import { helperSource } from '../platform/helper-source.js';
import { BlockingLoop, type Inbox } from '../streams/blocking-loop.js';
import { Link } from '../streams/link.js';
import type { Loop } from '../streams/loop.js';
import { hasRoamingLoops, pollRoamingLoops } from '../streams/roaming-loop.js';
import type { Host } from './host.js';
import { whenWorkerStops } from './worker-lifetime.js';
import { openChannel, type Report, type Request } from './worker-protocol.js';

const START_MILLISECONDS = 30_000;
const LONGEST_WAIT_MILLISECONDS = 4;

interface Helper {
  worker: Worker;
  port: MessagePort;
  inbox: Inbox;
  link: Link<Report, Request>;
  listeners: Map<string, (report: Report) => void>;
}

let helper: Helper | undefined;
let requests = 0;

export function workerHost(owner: Loop & { inbox?: Inbox }): Host {
  if (!helper) {
    const started = startWorker();
    helper = started;
    whenWorkerStops(() => {
      started.port.close();
      void started.worker.terminate();
      helper = undefined;
    });
  }
  const { inbox, link, listeners } = helper;
  const syncCall = 'offTheClock' in owner ? (owner as BlockingLoop) : undefined;
  owner.inbox = syncCall ? withRoamingLoops(inbox, syncCall) : inbox;

  const ask = (request: Request, hear: (report: Report) => void): Report & { type: 'started' } => {
    let answer: Report | undefined;
    let late = false;
    const loop = syncCall ?? Object.assign(new BlockingLoop(), { inbox });
    listeners.set(request.id, (report) => {
      if (report.type === 'started') answer = report;
      else hear(report);
    });
    link.tell(request);
    const cancel = loop.after(START_MILLISECONDS, () => {
      late = true;
    });
    loop.offTheClock(() => loop.runUntil(() => answer !== undefined || late));
    cancel();
    if (answer?.type !== 'started') throw needsWorker('it did not answer');
    return answer;
  };

  return {
    launch(spec, exited) {
      const id = String(requests++);
      const { pid = 0, spawnError } = ask({ type: 'launch', id, spec }, (report) => {
        listeners.delete(id);
        if (report.type === 'exited') exited(report.ending);
      });
      if (spawnError) {
        listeners.delete(id);
        return { spawnError };
      }
      return {
        pid,
        pipes: spec.stdio.map((entry, index) =>
          entry === 'pipe' || entry === 'real-pipe' ? openChannel(link, `${id}.${index}`) : undefined,
        ),
        kill: (signal) => link.tell({ type: 'kill', id, signal }),
        hold() {},
        handOver(descriptor, target) {
          const request = { type: 'hand-over', id: String(requests++), child: id, descriptor, target } as const;
          const { done = false } = ask(request, () => {});
          listeners.delete(request.id);
          return done;
        },
      };
    },

    listen(path, connected) {
      const id = String(requests++);
      ask({ type: 'listen', id, path }, (report) => {
        if (report.type === 'connected') connected(openChannel(link, report.channel));
      });
      return () => {
        listeners.delete(id);
        link.tell({ type: 'unlisten', id });
      };
    },
  };
}

/** Nothing rings the bell for a stub, so the thread looks up often at first, and less as the silence lasts. */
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

function startWorker(): Helper {
  const { MessageChannel, Worker, receiveMessageOnPort } = builtin('worker_threads');
  const { port1: port, port2: workerPort } = new MessageChannel();
  const bell = new Int32Array(new SharedArrayBuffer(4));
  let worker: Worker;
  try {
    // No inherited flags or variables: the test runner's loaders have no business there.
    const options = { workerData: { port: workerPort, bell }, transferList: [workerPort], execArgv: [], env: {} };
    // With streams of its own, it leaves process.stdout and process.stderr alone.
    const source = helperSource(new URL('./worker.ts', import.meta.url));
    // Sockets take over descriptors that it opens, which Node's tracking would warn of and later close again.
    worker = new Worker(source, { ...options, eval: true, stdout: true, stderr: true, trackUnmanagedFds: false });
  } catch (error) {
    port.close();
    throw needsWorker((error as Error).message);
  }
  worker.on('error', () => {}).unref();

  const listeners = new Map<string, (report: Report) => void>();
  const link = new Link<Report, Request>(
    (message) => port.postMessage(message),
    (report) => {
      if (report.type === 'crashed') throw needsWorker(report.message);
      listeners.get(report.id)?.(report);
    },
  );
  // For a real process that goes on after the sync call that started it.
  port.on('message', (message) => link.receive(message)).unref();
  let rung = 0;
  const inbox: Inbox = {
    poll() {
      rung = Atomics.load(bell, 0);
      const received = receiveMessageOnPort(port);
      if (received) link.receive(received.message);
      return received !== undefined;
    },
    wait: (milliseconds) => void Atomics.wait(bell, 0, rung, milliseconds),
  };
  return { worker, port, inbox, link, listeners };
}

function needsWorker(cause: string): Error {
  return failure(
    'UNSUPPORTED',
    `a sync call that records, passes through or runs a whole shell line needs a worker thread, which failed: ${cause}. ` +
      'Under --permission, add --allow-worker.',
  );
}
