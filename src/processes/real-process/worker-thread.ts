import type { MessagePort, Worker } from 'node:worker_threads';
import { failure } from '../../base/model/errors.js';
import { builtin } from '../../base/platform/builtins.js';
import { nextTurn, realNow } from '../../base/platform/clock.js';
import { helperSource } from '../../base/platform/helper-source.js';
import type { Inbox } from '../../core/streams/blocking-loop.js';
import { mayAdoptDescriptors } from '../../core/streams/socket-ends.js';
import { Link, type Message } from '../streams/link.js';
import { whenWorkerStops } from './worker-lifetime.js';
import type { Report, Request } from './worker-protocol.js';

const ANSWER_MILLISECONDS = 30_000;

let current: WorkerThread | undefined;

export function workerThread(): WorkerThread {
  current ??= new WorkerThread();
  return current;
}

/** The main thread's end of the worker. */
class WorkerThread implements Inbox {
  readonly listeners = new Map<string, (report: Report) => void>();
  readonly link: Link<Report, Request>;
  readonly #port: MessagePort;
  /** Counts the worker's messages, so that a blocked thread can sleep until the count changes. */
  readonly #bell = new Int32Array(new SharedArrayBuffer(4));
  /** What came while `ask` was waiting. It goes before anything newer. */
  readonly #held: Message<Report>[] = [];
  #rung = 0;

  constructor() {
    const { port1: port, port2: workerPort } = new (builtin('worker_threads').MessageChannel)();
    const worker = startWorker(workerPort, this.#bell);
    this.#port = port;
    this.link = new Link<Report, Request>(
      (message) => port.postMessage(message),
      (report) => {
        if (report.type === 'crashed') throw needsWorker(report.message);
        this.listeners.get(report.id)?.(report);
      },
    );
    // For a real process that goes on after the sync call that started it.
    port.on('message', (message) => {
      this.#held.push(message);
      this.deliverHeld();
    });
    port.unref();
    whenWorkerStops(() => {
      port.close();
      void worker.terminate();
      this.#held.length = 0;
      current = undefined;
    });
  }

  /**
   * Waits for the answer, and runs nothing else meanwhile: a task that waited on the stack would receive a new
   * process's output and exit before the caller could listen for them.
   */
  ask(request: Request): Report & { type: 'started' } {
    this.link.tell(request);
    const deadline = realNow() + ANSWER_MILLISECONDS;
    for (;;) {
      const message = this.#receive();
      const report = message?.kind === 'control' ? message.control : undefined;
      if (report?.type === 'started' && report.id === request.id) return report;
      if (report?.type === 'crashed') throw needsWorker(report.message);
      if (message) this.#hold(message);
      else if (realNow() < deadline) this.wait(deadline - realNow());
      else throw needsWorker('it did not answer');
    }
  }

  readonly deliverHeld = (): void => {
    while (this.#held.length > 0) this.poll();
  };

  poll(): boolean {
    const message = this.#held.shift() ?? this.#receive();
    if (message) this.link.receive(message);
    return message !== undefined;
  }

  wait(milliseconds: number): void {
    Atomics.wait(this.#bell, 0, this.#rung, milliseconds);
  }

  #hold(message: Message<Report>): void {
    if (this.#held.push(message) === 1) nextTurn(this.deliverHeld);
  }

  #receive(): Message<Report> | undefined {
    this.#rung = Atomics.load(this.#bell, 0);
    return builtin('worker_threads').receiveMessageOnPort(this.#port)?.message;
  }
}

/** Tells our thread from those of the tests, in every copy of the package. */
export const OWN_THREAD: unique symbol = Symbol.for('cli-replay.own-thread');

function startWorker(port: MessagePort, bell: Int32Array): Worker {
  const workerData = { port, bell, cliReplayMayAdopt: mayAdoptDescriptors() };
  let worker: Worker;
  try {
    // No inherited flags or variables: the test runner's loaders have no business there.
    const options = { workerData, transferList: [port], execArgv: [], env: {} };
    const source = import.meta.built?.worker ?? helperSource(new URL('./worker.ts', import.meta.url));
    // With streams of its own, it leaves process.stdout and process.stderr alone.
    const streams = { stdout: true, stderr: true };
    const { Worker } = builtin('worker_threads');
    worker = new Worker(source, { ...options, ...streams, eval: true, trackUnmanagedFds: false });
  } catch (error) {
    port.close();
    throw needsWorker((error as Error).message);
  }
  Reflect.set(worker, OWN_THREAD, true);
  worker.on('error', () => {}).unref();
  return worker;
}

function needsWorker(cause: string): Error {
  return failure(
    'UNSUPPORTED',
    `a sync call that records, passes through or runs a whole shell line needs a worker thread, which failed: ${cause}. ` +
      'Under --permission, add --allow-worker.',
  );
}
