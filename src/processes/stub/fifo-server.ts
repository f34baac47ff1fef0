// On Linux, /proc gives us a stub's input and variables; all else the stub says itself, on every system. What we rely on for macOS
// was read in Apple's source of xnu, shell_cmds, file_cmds and bash. Not checked are libuv's paths there, System Integrity
// Protection, a case-insensitive disk, and the size of a socket's buffer.

import type { Socket } from 'node:net';
import { builtin, fs, fsConstants } from '../../base/platform/builtins.js';
import type { Cancel } from '../../base/platform/clock.js';
import { createFile, openToRead, tolerate, writeAll } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import { readAvailable } from '../../core/streams/descriptor.js';
import type { Loop } from '../../core/streams/loop.js';
import { mayAdoptDescriptors } from '../../core/streams/socket-ends.js';
import { CHECK_MILLISECONDS, makePipes } from '../real-process/named-pipes.js';
import type { RoamingLoop } from '../streams/roaming-loop.js';
import { parseRequest } from './fifo-request.js';
import { FifoSession } from './fifo-session.js';
import { stubScript } from './script.js';
import type { Accept, Transport } from './stub-call.js';
import { PATH_ROUTE } from './stub-call.js';

const SPARE_SLOTS = 4;
const CANNOT_OPEN = ['ENOENT', 'EMFILE', 'ENFILE', 'EIO'];
const PIPES = ['down', 'data', 'in', 'new'];

/** Serves the sh stubs, each on a slot of named pipes that it has to itself while it runs. */
export function openFifoTransport(folder: string, loop: RoamingLoop, accept: Accept): Transport {
  const [slotFolder, script] = [join(folder, 'slots'), join(folder, 'stub')];
  const slots = new Set<Slot>();
  let made = 0;
  const keepSpare = (): void => {
    if ([...slots].filter(({ isFree }) => isFree).length > 1) return;
    const paths = Array.from({ length: Math.max(SPARE_SLOTS, slots.size) }, () => join(slotFolder, String(made++)));
    makePipes(paths.flatMap((path) => PIPES.map((name) => `${path}.${name}`)));
    for (const path of paths) {
      const slot: Slot = new Slot(path, loop, {
        accept: acceptAndGrow,
        taken: () => keepPolling(),
        retired: () => slots.delete(slot),
      });
      slots.add(slot);
    }
  };
  const acceptAndGrow: Accept = (stubCall) => {
    // If the system has no room for more slots, the next stubs wait for one of these.
    tolerate(CANNOT_OPEN, keepSpare);
    return accept(stubCall);
  };
  fs.mkdirSync(slotFolder);
  createFile(script, stubScript(slotFolder));
  keepSpare();
  const poll = (): boolean => [...slots].some((slot) => slot.poll());
  loop.pollers.add(poll);
  let cancelPoll: Cancel | undefined;
  // A worker thread gets no events from the pipes, and on macOS none tells that a stub has ended.
  const keepPolling = (): void => {
    if (cancelPoll || (mayAdoptDescriptors() && [...slots].every(({ isFree }) => isFree))) return;
    cancelPoll = loop.after(mayAdoptDescriptors() ? CHECK_MILLISECONDS : 1, () => {
      cancelPoll = undefined;
      keepPolling();
      while (poll());
    });
  };
  keepPolling();
  return {
    // Through sh, because the temporary folder may not allow executables.
    launcher: ['/bin/sh', script],
    executable: (command) => ({ extension: '', text: stubScript(slotFolder, [PATH_ROUTE, 'shared', command]) }),
    close() {
      cancelPoll?.();
      for (const slot of slots) slot.close();
      slots.clear();
    },
  };
}

interface SlotOwner {
  accept: Accept;
  /** A stub has begun to describe its call. */
  taken(): void;
  retired(): void;
}

class Slot {
  readonly #path: string;
  readonly #loop: Loop;
  readonly #owner: SlotOwner;
  #ends: { up: number; down: number; socket: Socket | undefined } | undefined;
  #received: Buffer | undefined;
  #session: FifoSession | undefined;

  constructor(path: string, loop: Loop, owner: SlotOwner) {
    this.#path = path;
    this.#loop = loop;
    this.#owner = owner;
    this.#open('new');
    // Stubs look for this name, so it comes last.
    fs.renameSync(`${path}.new`, `${path}.up`);
  }

  get isFree(): boolean {
    return this.#received === undefined;
  }

  /** Reads without waiting for an event. Returns whether anything had happened. */
  poll(): boolean {
    const chunk = this.#ends ? readAvailable(this.#ends.up) : 'wait';
    if (typeof chunk !== 'string') this.#hear(chunk);
    else if (chunk === 'end' && !this.isFree) this.#recycle();
    else return false;
    return true;
  }

  close(): void {
    if (!this.#ends) return;
    fs.closeSync(this.#ends.down);
    if (this.#ends.socket) this.#ends.socket.removeAllListeners('end').destroy();
    else fs.closeSync(this.#ends.up);
    this.#ends = undefined;
  }

  #open(name: string): void {
    const up = openToRead(`${this.#path}.${name}`);
    const down = fs.openSync(`${this.#path}.down`, fsConstants.O_RDWR | fsConstants.O_NONBLOCK);
    const socket = mayAdoptDescriptors()
      ? new (builtin('net').Socket)({ fd: up, readable: true, writable: false }).unref()
      : undefined;
    socket?.on('data', (chunk: Buffer) => this.#hear(chunk));
    socket?.on('end', () => this.#recycle()).on('error', () => this.#recycle());
    this.#ends = { up, down, socket };
  }

  #hear(chunk: Buffer): void {
    if (this.#session) return this.#session.hear(chunk.toString());
    this.#received = this.#received ? Buffer.concat([this.#received, chunk]) : chunk;
    this.#owner.taken();
    const parsed = parseRequest(this.#received);
    if (!parsed) return;
    const ends = this.#ends;
    const send = (line: string): void =>
      ends && ends === this.#ends ? writeAll(ends.down, Buffer.from(`${line}\n`)) : undefined;
    this.#session = new FifoSession(parsed.request, this.#path, this.#loop, send, this.#owner.accept);
    this.#session.hear(parsed.rest);
  }

  #recycle(): void {
    const session = this.#session;
    this.close();
    this.#session = undefined;
    this.#received = undefined;
    const isReusable = session?.ended() ?? true;
    // The end of the last call removes the folder.
    const isReopened = isReusable && tolerate(CANNOT_OPEN, () => this.#open('up') ?? true);
    if (!isReopened) this.#owner.retired();
    for (const name of isReopened ? ['taken'] : ['up', ...PIPES, 'taken'])
      tolerate('ENOENT', () => fs.unlinkSync(`${this.#path}.${name}`));
  }
}
