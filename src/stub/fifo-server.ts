import type { Socket } from 'node:net';
import { join } from 'node:path';
import { toStatus } from '../model/signals.js';
import { spawnSyncForReal } from '../patch/real-child.js';
import { builtin, fs, fsConstants } from '../platform/builtins.js';
import type { Cancel } from '../platform/clock.js';
import { attempt, CHUNK_BYTES, createFile, openToRead, writeAll } from '../platform/files.js';
import type { Loop } from '../streams/loop.js';
import type { RoamingLoop } from '../streams/roaming-loop.js';
import { mayAdoptDescriptors } from '../streams/socket-ends.js';
import { parseRequest } from './fifo-request.js';
import { FifoSession } from './fifo-session.js';
import { stubScript, systemProgram } from './script.js';
import type { Accept, Transport } from './stub-call.js';
import { PATH_ROUTE } from './stub-call.js';

const SPARE_SLOTS = 4;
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
      const slot: Slot = new Slot(path, loop, acceptAndGrow, () => slots.delete(slot));
      slots.add(slot);
    }
  };
  const acceptAndGrow: Accept = (stubCall) => {
    // Without more slots, the next stubs wait for one of these.
    attempt(keepSpare);
    return accept(stubCall);
  };
  fs.mkdirSync(slotFolder);
  createFile(script, stubScript(slotFolder));
  keepSpare();
  const poll = (): boolean => [...slots].some((slot) => slot.poll());
  loop.pollers.add(poll);
  let cancelPoll: Cancel | undefined;
  const keepPolling = (): void => {
    cancelPoll = loop.after(1, keepPolling);
    while (poll());
  };
  if (!mayAdoptDescriptors()) keepPolling();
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

/** Node has no mkfifo. */
function makePipes(paths: string[]): void {
  const made = spawnSyncForReal(systemProgram('mkfifo'), ['-m', '600', ...paths]);
  if (!made || toStatus(made.ending) !== 0) throw new Error(made?.stderr.trim() || 'mkfifo could not be started');
}

const readBuffer = Buffer.allocUnsafeSlow(CHUNK_BYTES);

class Slot {
  readonly #path: string;
  readonly #loop: Loop;
  readonly #accept: Accept;
  readonly #retired: () => void;
  #ends: { up: number; down: number; socket: Socket | undefined } | undefined;
  #received: Buffer | undefined;
  #session: FifoSession | undefined;

  constructor(path: string, loop: Loop, accept: Accept, retired: () => void) {
    this.#path = path;
    this.#loop = loop;
    this.#accept = accept;
    this.#retired = retired;
    this.#open('new');
    // Stubs look for this name, so it comes last.
    fs.renameSync(`${path}.new`, `${path}.up`);
  }

  get isFree(): boolean {
    return this.#received === undefined;
  }

  /** Reads what the socket would, while a sync call keeps the event loop from turning. */
  poll(): boolean {
    const count = attempt(() => this.#ends && fs.readSync(this.#ends.up, readBuffer));
    if (count) this.#hear(Buffer.from(readBuffer.subarray(0, count)));
    else if (count === 0 && !this.isFree) this.#recycle();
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
    const parsed = parseRequest(this.#received);
    if (!parsed) return;
    const ends = this.#ends;
    const send = (line: string): void =>
      ends && ends === this.#ends ? writeAll(ends.down, Buffer.from(`${line}\n`)) : undefined;
    this.#session = new FifoSession(parsed.request, this.#path, this.#loop, send, this.#accept);
    this.#session.hear(parsed.rest);
  }

  #recycle(): void {
    const session = this.#session;
    this.close();
    this.#session = undefined;
    this.#received = undefined;
    const isReusable = session?.ended() ?? true;
    // The folder goes with its last call.
    const isReopened = isReusable && attempt(() => this.#open('up') ?? true);
    if (!isReopened) for (const name of ['up', ...PIPES]) attempt(() => fs.unlinkSync(`${this.#path}.${name}`));
    if (!isReopened) this.#retired();
    attempt(() => fs.unlinkSync(`${this.#path}.taken`));
  }
}
