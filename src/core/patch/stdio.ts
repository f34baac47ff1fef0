import type { ChildProcess } from 'node:child_process';
import { onDemand } from '../../base/platform/on-demand.js';
import type { Stdio } from '../playback/virtual-process.js';
import type { End } from '../streams/ends.js';
import { nullSink, nullSource } from '../streams/ends.js';
import { CallersWrites } from '../streams/input-log.js';
import { Pipe } from '../streams/pipe.js';
import { unannounced } from './diagnostics.js';
import { isLendable } from './mixed-stdio.js';
import { LEND, Socket, type SocketOwner } from './socket.js';
import type { SpawnMethod } from './spawn-options.js';

export const descriptors = onDemand<typeof import('./descriptor-ends.js')>(() => require('./descriptor-ends.js'));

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
    if (toChild && descriptor === 0) toChild.writes = new CallersWrites();
    const toCaller = descriptor > 0 ? new Pipe() : undefined;
    return { source: toChild?.openSource(), sink: toCaller?.openSink(), socket: new Socket(owner, toCaller, toChild) };
  }
  if (entry === 'ignore' || entry === 'ipc') return {};
  if (entry === 'inherit') return descriptors().descriptorEnd(descriptor, descriptor, owner.loop);
  if (typeof entry === 'number') return descriptors().descriptorEnd(entry, descriptor, owner.loop);
  if (isLendable(entry)) return entry[LEND](descriptor === 0 ? 'read' : 'write');
  return descriptors().streamEnd(entry, descriptor, owner.loop);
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
