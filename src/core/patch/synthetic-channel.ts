// `send`, `disconnect` and their events are Node's own. Only the pipe beneath them is ours.

import type { ChildProcess } from 'node:child_process';
import { failure } from '../../base/model/errors.js';
import { builtin, realProcess } from '../../base/platform/builtins.js';
import type { IpcChannel } from '../playback/channel.js';
import { PIPE_CAPACITY } from '../streams/ends.js';
import { unannounced } from './diagnostics.js';
import type { SocketOwner } from './socket.js';
import type { SpawnMethod, SpawnOptions } from './spawn-options.js';

/** What Node's channel code asks of libuv's pipe. */
interface PipeHandle {
  write(bytes: Buffer): void;
  close(): void;
  setReferenced(referenced: boolean): void;
  queuedBytes(): number;
}

/** A ChildProcess, as that code sees it. */
type Endpoint = Pick<ChildProcess, 'on' | 'send'> & Record<string, unknown>;

export interface ChannelOwner extends SocketOwner {
  /** Node counts a channel towards 'close' only if the child closed it, so after the caller's `disconnect` none comes. */
  channelClosed(counts: boolean): void;
}

export class SyntheticChannel implements IpcChannel {
  readonly descriptor: number;
  readonly serialization: string | undefined;
  readonly received: unknown[] = [];
  isOpen = true;
  onChange: (() => void) | undefined;
  onRefusal: ((error: Error) => void) | undefined;
  readonly #owner: ChannelOwner;
  readonly #toCaller: (bytes?: Buffer) => void;
  /** Stands for `process` in the child, so that Node also serializes and parses on that side. */
  readonly #peer = new (builtin('events').EventEmitter)() as unknown as Endpoint;
  #serialized: Buffer | undefined;
  #unreadBytes = 0;
  #referenced = true;
  #callersEnd: 'open' | 'ending' | 'closed' = 'open';

  /** Gives the child its `send`, or throws Node's own error for bad options. */
  constructor(
    child: ChildProcess,
    entries: unknown[],
    options: SpawnOptions,
    original: SpawnMethod,
    owner: ChannelOwner,
  ) {
    this.descriptor = entries.indexOf('ipc');
    this.serialization = options.serialization;
    this.#owner = owner;
    const stdio = entries.map((entry) => (entry === 'ipc' ? entry : 'ignore'));
    const attach = (endpoint: Endpoint, handle: PipeHandle): ((bytes?: Buffer) => void) =>
      attachChannel(endpoint, { file: options.file, stdio, serialization: options.serialization }, original, handle);
    this.#toCaller = attach(child as unknown as Endpoint, {
      write: (bytes) => this.#callerWrote(bytes, toPeer),
      close: () => this.#callerClosed(),
      setReferenced: (referenced) => {
        this.#referenced = referenced;
        owner.refresh();
      },
      queuedBytes: () => Math.max(0, this.#unreadBytes - PIPE_CAPACITY),
    });
    const toPeer = attach(this.#peer, {
      write: (bytes) => {
        this.#serialized = bytes;
      },
      close() {},
      setReferenced() {},
      queuedBytes: () => 0,
    });
    this.#peer.on('message', (message) => this.received.push(message));
    this.#refuseHandles(child as unknown as Endpoint);
  }

  /** Whether a real channel in this state would keep the parent from exiting. */
  get holds(): boolean {
    return this.#referenced && this.#callersEnd === 'open';
  }

  prepare(message: unknown): () => void {
    catchTicks(() => this.#peer.send(message as object));
    const bytes = this.#serialized;
    return () => {
      if (this.isOpen) this.#owner.loop.notify(() => this.#callersEnd === 'open' && this.#toCaller(bytes));
    };
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#owner.loop.notify(() => {
      if (this.#callersEnd !== 'open') return;
      this.#callersEnd = 'ending';
      this.#toCaller();
      this.#owner.channelClosed(true);
    });
    this.onChange?.();
  }

  #callerWrote(bytes: Buffer, toPeer: (bytes: Buffer) => void): void {
    this.#unreadBytes += bytes.length;
    this.#owner.loop.later(() => {
      this.#unreadBytes -= bytes.length;
      this.onChange?.();
    });
    // At once, so that `messages` has it when `send` returns.
    for (const tick of catchTicks(() => toPeer(bytes))) tick();
  }

  #callerClosed(): void {
    if (this.#callersEnd !== 'open') return;
    this.#callersEnd = 'closed';
    this.isOpen = false;
    this.#owner.channelClosed(false);
    this.#owner.loop.later(() => this.onChange?.());
  }

  /** Before Node sees the handle, since it would take a socket away from its owner. */
  #refuseHandles(child: Endpoint): void {
    const send = child._send as (...details: unknown[]) => boolean;
    child._send = (message: unknown, handle: unknown, ...rest: unknown[]): boolean => {
      if (!handle) return send.call(child, message, handle, ...rest);
      const error = failure(
        'UNSUPPORTED',
        'send() was given a socket or a server, which an intercepted child cannot receive. Leave this call out with the option only.',
      );
      this.onRefusal?.(error);
      throw error;
    };
  }
}

/**
 * Node sets a channel up only at the end of its own spawn, so that runs on a process handle which starts nothing.
 * Returns the function that hands it bytes, or without any, the end.
 */
function attachChannel(
  endpoint: Endpoint,
  options: SpawnOptions,
  original: SpawnMethod,
  handle: PipeHandle,
): (bytes?: Buffer) => void {
  const { _handle: own } = endpoint;
  let pipe: { onread(bytes?: Buffer): void; close(): void };
  const spawn = (): number => {
    // By now Node has put a pipe that it has not opened in the place of 'ipc'.
    pipe = (options.stdio as { ipc?: boolean; handle: typeof pipe }[]).find(({ ipc }) => ipc)?.handle as typeof pipe;
    pipe.close();
    Object.defineProperties(pipe, Object.getOwnPropertyDescriptors(imitationOf(handle)));
    return 0;
  };
  endpoint._handle = { spawn };
  try {
    // Its only tick would announce the spawn.
    catchTicks(() => unannounced(() => original.call(endpoint as unknown as ChildProcess, options)));
  } finally {
    endpoint._handle = own;
  }
  // Node slices what it gets by numbers in its internal streamBaseState, which we cannot set. Those apply only to an
  // ArrayBuffer, so a Buffer arrives whole.
  return (bytes) => pipe.onread(bytes);
}

function imitationOf({ write, close, setReferenced, queuedBytes }: PipeHandle): object {
  const accept = (request: { oncomplete?(): void }, content: string | Buffer): number => {
    write(Buffer.from(content));
    // Node reads from its internal streamBaseState whether a write was async, and so may see the flag of an earlier,
    // real one. It then waits for this callback.
    realProcess.nextTick(() => request.oncomplete?.());
    return 0;
  };
  return {
    onread: undefined,
    fd: -1,
    readStart: () => 0,
    writeUtf8String: accept,
    writeBuffer: accept,
    close,
    ref: () => setReferenced(true),
    unref: () => setReferenced(false),
    get writeQueueSize(): number {
      return queuedBytes();
    },
  };
}

/** Returns what the task has asked `process.nextTick` for, without running it. */
function catchTicks(task: () => void): (() => void)[] {
  const { nextTick } = realProcess;
  const ticks: (() => void)[] = [];
  realProcess.nextTick = (tick, ...details) => void ticks.push(() => tick(...details));
  try {
    task();
  } finally {
    realProcess.nextTick = nextTick;
  }
  return ticks;
}
