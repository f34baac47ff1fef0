import type { ChildProcess } from 'node:child_process';
import type { Socket as NodeSocket } from 'node:net';
import { fs, WINDOWS } from '../../base/platform/builtins.js';
import type { Stdio } from '../playback/virtual-process.js';
import { DescriptorSink } from '../streams/descriptor.js';
import { nullSink, nullSource, type Sink, type Source } from '../streams/ends.js';
import { inheritedInput } from '../streams/inherited-input.js';
import type { Loop } from '../streams/loop.js';
import { Pipe } from '../streams/pipe.js';
import { socketSink, socketSource } from '../streams/socket-ends.js';
import { unannounced } from './diagnostics.js';
import { holdDescriptor } from './hold-descriptor.js';
import { isLendable } from './mixed-stdio.js';
import { LEND, Socket, type SocketOwner } from './socket.js';
import type { SpawnMethod } from './spawn-options.js';

/** The child's side of one descriptor. */
export interface End {
  source?: Source;
  sink?: Sink;
}

interface Handle {
  fd: number;
  setBlocking?(blocking: boolean): void;
  close(closed?: () => void): void;
}

const ALL_PIPES = ['pipe', 'pipe', 'pipe'];

/** The `stdio` option as a list, with Node's own error for a bad one. */
export function listStdio(stdio: unknown, child: ChildProcess, original: SpawnMethod): unknown[] {
  if (!stdio || stdio === 'pipe' || stdio === 'overlapped') return ALL_PIPES;
  if (stdio === 'ignore' || stdio === 'inherit') return [stdio, stdio, stdio];
  if (!Array.isArray(stdio)) return rehearse(stdio, child, original) as never;
  const list = Array.from({ length: Math.max(3, stdio.length) }, (_, descriptor) => {
    const entry = stdio[descriptor] ?? (descriptor < 3 ? 'pipe' : 'ignore');
    return entry === 'overlapped' || (typeof entry === 'number' && entry < 0) ? 'pipe' : entry;
  });
  const foreign = list.map((entry) => (isOurs(entry) ? 'ignore' : entry));
  if (foreign.some((entry) => entry !== 'ignore')) rehearse(foreign, child, original);
  return list;
}

/** Opens the child's side of one entry and, for a pipe, the caller's side too. */
export function openEnd(entry: unknown, descriptor: number, owner: SocketOwner): End & { socket?: Socket } {
  if (entry === 'pipe') {
    const toChild = descriptor === 0 || descriptor > 2 ? new Pipe() : undefined;
    const toCaller = descriptor > 0 ? new Pipe() : undefined;
    return { source: toChild?.openSource(), sink: toCaller?.openSink(), socket: new Socket(owner, toCaller, toChild) };
  }
  if (entry === 'ignore' || entry === 'ipc') return {};
  if (entry === 'inherit') return descriptorEnd(descriptor, descriptor, owner.loop);
  if (typeof entry === 'number') return descriptorEnd(entry, descriptor, owner.loop);
  if (isLendable(entry)) return entry[LEND](descriptor === 0 ? 'read' : 'write');
  const stream = entry as { fd?: unknown; handle?: Handle; _handle?: Handle };
  const handle = stream._handle ?? stream.handle;
  if (typeof stream.fd === 'number' || !handle) return descriptorEnd(stream.fd as number, descriptor, owner.loop);
  // A pipe of Windows has no descriptor, so its stream does the work.
  if (handle.fd < 0)
    return descriptor === 0
      ? { source: socketSource(entry as NodeSocket) }
      : { sink: { ...socketSink(entry as NodeSocket), close() {} } };
  return descriptorEnd(handle.fd, descriptor, owner.loop, keepOpen(handle, owner.loop));
}

export function descriptorEnd(lent: number, descriptor: number, loop: Loop, given?: () => void): End {
  const mayClose = WINDOWS && !given && lent > 2 && !loop.blocking && fs.fstatSync(lent);
  const release = mayClose ? holdDescriptor(lent) : given;
  if (descriptor > 0) return { sink: new DescriptorSink(lent, loop, release) };
  const source = inheritedInput(lent, loop, release);
  // In a sync call on Windows, a look at a silent pipe would block for ever, so a real tool gets it unseen.
  return {
    source: WINDOWS && loop.blocking && source.feed !== 'whole' ? Object.assign(source, { feed: 'reserved' }) : source,
  };
}

export function toStdio(ends: End[]): Stdio {
  return {
    stdin: ends[0]?.source ?? nullSource,
    stdout: ends[1]?.sink ?? nullSink,
    stderr: ends[2]?.sink ?? nullSink,
    extra: ends.slice(3).map(({ sink = nullSink, source }) => ({ sink, source })),
  };
}

function isOurs(entry: unknown): boolean {
  return ['pipe', 'ignore', 'inherit', 'ipc'].includes(entry as string) || isLendable(entry);
}

/** Runs Node's own spawn on a handle that starts nothing, so that it validates the entries and pauses the streams among them. */
function rehearse(stdio: unknown, child: ChildProcess, original: SpawnMethod): void {
  const understudy = Object.create(Object.getPrototypeOf(child), { _handle: { value: { spawn: () => 0 } } });
  unannounced(() => original.call(understudy, { file: 'rehearsal', stdio }));
}

/** A real child holds its own duplicate, so the caller closing the stream must not close the pipe yet. */
function keepOpen(handle: Handle, loop: Loop): () => void {
  const { close } = handle;
  // Lending it to a real child earlier has made it blocking.
  handle.setBlocking?.(false);
  let closeWanted = false;
  handle.close = (closed) => {
    closeWanted = true;
    if (closed) loop.later(closed);
  };
  return () => {
    handle.close = close;
    if (closeWanted) handle.close();
  };
}
