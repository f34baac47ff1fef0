// Node's 'pipe' is a socket, which a tool can tell from the pipe that a shell would give it, and on Linux cannot open as
// /dev/stdin. Node has no pipe(2), so the tool gets a named pipe whose name is removed before it starts.

import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { systemProgram } from '../../base/model/find-program.js';
import { toStatus } from '../../base/model/signals.js';
import { builtin, fs, fsConstants, LINUX, os, WINDOWS } from '../../base/platform/builtins.js';
import { openToRead, removeTree, tolerate } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import { NOT_SHOWN } from '../../base/platform/procfs.js';
import { DescriptorSink, DescriptorSource, readAvailable } from '../../core/streams/descriptor.js';
import { type Channel, connect, nullSink, nullSource } from '../../core/streams/ends.js';
import { EventLoop } from '../../core/streams/event-loop.js';
import { Pipe } from '../../core/streams/pipe.js';
import { mayAdoptDescriptors, socketSource } from '../../core/streams/socket-ends.js';
import { isRealPipe, type StdioEntry } from './process-spec.js';
import { spawnSyncForReal } from './real-child.js';

/** How often a named pipe is checked for what no event tells. */
export const CHECK_MILLISECONDS = 5;
export const NO_TEMPORARY_FILES = ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'EROFS', 'ENOSPC', 'ERR_ACCESS_DENIED'];
/** Linux's flag for a descriptor that names a file, and neither reads nor writes it. */
const O_PATH = 0o10000000;

/** Node has no mkfifo. */
export function makePipes(paths: string[]): void {
  const made = spawnSyncForReal(systemProgram('mkfifo'), ['-m', '600', ...paths]);
  if (made && toStatus(made.ending) === 0) return;
  throw Object.assign(new Error(made?.stderr.trim() || 'mkfifo could not be started'), { code: 'EIO' });
}

/** The real pipes among a tool's descriptors. Empty if the system cannot make them, so that sockets have to do. */
export function openToolPipes(stdio: StdioEntry[]): Map<number, ToolPipe> {
  const descriptors = stdio.flatMap((entry, descriptor) => (isRealPipe(entry) ? descriptor : []));
  const pipes = new Map<number, ToolPipe>();
  if (descriptors.length === 0 || WINDOWS) return pipes;
  tolerate([...NO_TEMPORARY_FILES, 'EIO', 'ERR_CLI_REPLAY_UNSUPPORTED'], () => {
    const folder = fs.mkdtempSync(join(os.tmpdir(), 'cli-replay-'));
    const pathOf = (descriptor: number): string => join(folder, String(descriptor));
    try {
      makePipes(descriptors.map(pathOf));
      for (const descriptor of descriptors) {
        const keepsUnread = stdio[descriptor] === 'shared-pipe';
        pipes.set(descriptor, new ToolPipe(pathOf(descriptor), keepsUnread || descriptor === 0, keepsUnread));
      }
    } finally {
      removeTree(folder);
    }
  });
  return pipes;
}

/** Our end of a pipe or socket that leads to a real tool. */
export interface PipeEnd {
  readonly channel: Channel;
  /** Undefined once it is closed. */
  descriptor(): number | undefined;
  /** Whether it keeps this process alive. */
  hold(held: boolean): void;
}

class ToolPipe implements PipeEnd {
  readonly theirs: number;
  readonly channel: Channel;
  readonly #ours: number;
  readonly #loop = new EventLoop();
  readonly #isInput: boolean;
  /** A second reader of the tool's input, which starts once the tool has ended. */
  readonly #unread: { reader: number; pipe: Pipe } | undefined;
  #socket: Socket | undefined;
  /** Lets the pipe be opened again while the tool runs. */
  #name: number | undefined;
  #isOpen = true;

  constructor(path: string, isInput: boolean, keepsUnread: boolean) {
    const { O_RDONLY, O_WRONLY, O_NONBLOCK } = fsConstants;
    const reader = openToRead(path);
    this.#isInput = isInput;
    this.#ours = isInput ? fs.openSync(path, O_WRONLY | O_NONBLOCK) : reader;
    this.theirs = fs.openSync(path, isInput ? O_RDONLY : O_WRONLY);
    if (keepsUnread) this.#unread = { reader, pipe: new Pipe() };
    else if (isInput) fs.closeSync(reader);
    if (LINUX) this.#name = fs.openSync(path, O_PATH);
    this.channel = isInput
      ? {
          source: this.#unread?.pipe.openSource() ?? nullSource,
          sink: new DescriptorSink(this.#ours, this.#loop, this.#release),
        }
      : { source: this.#openSource(), sink: nullSink };
  }

  hold(held: boolean): void {
    this.#loop.keepAlive(held && this.#isOpen && !this.#isInput);
  }

  descriptor(): number | undefined {
    return this.#isOpen && !this.#socket?.destroyed ? this.#ours : undefined;
  }

  /** Call once the tool has started with `theirs`, or failed to. */
  handTo(tool: ChildProcess | { spawnError: string }): void {
    fs.closeSync(this.theirs);
    const ended = (): void => {
      if (this.#name !== undefined) fs.closeSync(this.#name);
      this.#name = undefined;
      if (!this.#unread) return;
      const { reader, pipe } = this.#unread;
      connect(new DescriptorSource(reader, this.#loop, () => fs.closeSync(reader)), pipe.openSink());
    };
    this.hold(true);
    this.#check();
    if (!('spawnError' in tool)) return void tool.once('exit', ended);
    ended();
    this.channel.source.close();
    this.channel.sink.close();
  }

  #openSource(): Channel['source'] {
    if (!mayAdoptDescriptors()) {
      // At a steady pace, since the order of stdout and stderr is the order in which they are read.
      return Object.assign(new DescriptorSource(this.#ours, this.#loop, this.#release), { longestPoll: 1 });
    }
    this.#socket = new (builtin('net').Socket)({ fd: this.#ours, readable: true, writable: false });
    return socketSource(this.#socket.unref().once('close', this.#release));
  }

  readonly #release = (): void => {
    if (!this.#socket) fs.closeSync(this.#ours);
    this.#isOpen = false;
    this.hold(false);
  };

  readonly #check = (): void => {
    if (this.#isOpen) this.#lookForEnd();
    else if (this.#name !== undefined) this.#letOpenersIn(this.#name);
    else return;
    // After Node has read the pipes that are ready, which it does in the order in which they were written.
    this.#loop.after(CHECK_MILLISECONDS, () => this.#loop.later(this.#check));
  };

  /** On macOS no event tells that the last writer of a named pipe has closed it. A read does. */
  #lookForEnd(): void {
    const socket = this.#socket;
    if (!socket || socket.destroyed || socket.isPaused() || socket.readableLength > 0) return;
    const chunk = readAvailable(this.#ours);
    if (chunk === 'end') socket.destroy();
    else if (chunk !== 'wait') socket.push(chunk);
  }

  /** On Linux, a tool that opens /dev/stdin or /dev/stdout after we have closed our end waits until it is opened again. */
  #letOpenersIn(name: number): void {
    const access = this.#isInput ? fsConstants.O_WRONLY : fsConstants.O_RDONLY;
    tolerate([...NOT_SHOWN, 'ENXIO'], () =>
      fs.closeSync(fs.openSync(`/dev/fd/${name}`, access | fsConstants.O_NONBLOCK)),
    );
  }
}
