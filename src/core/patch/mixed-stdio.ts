import type { ChildProcess } from 'node:child_process';
import type { Socket as RealSocket } from 'node:net';
import { connect, nullSink, nullSource, type Sink } from '../streams/ends.js';
import { socketSink, socketSource } from '../streams/socket-ends.js';
import { LEND, type Lendable } from './socket.js';
import type { SpawnMethod, SpawnOptions } from './spawn-options.js';

const STREAM_NAMES = ['stdin', 'stdout', 'stderr'];

/** A destroyed stream is left for Node to refuse, as it refuses a real one. */
export function isLendable(entry: unknown): entry is Lendable {
  return typeof entry === 'object' && entry !== null && LEND in entry && !(entry as { destroyed?: boolean }).destroyed;
}

/** Starts a real process. A synthetic stream has no descriptor to give it, so it gets a hidden pipe that we pump. */
export function spawnBesideSynthetic(child: ChildProcess, options: SpawnOptions, original: SpawnMethod): number {
  const { stdio } = options;
  if (!Array.isArray(stdio) || !stdio.some(isLendable)) return original.call(child, options);
  const result = original.call(child, {
    ...options,
    stdio: stdio.map((entry) => (isLendable(entry) ? 'pipe' : entry)),
  });
  const sockets = (child.stdio ?? []) as unknown as (RealSocket | null)[];
  for (const [descriptor, socket] of sockets.entries()) {
    const entry: unknown = stdio[descriptor];
    if (!socket || !isLendable(entry)) continue;
    sockets[descriptor] = null;
    if (descriptor < 3) Object.assign(child, { [STREAM_NAMES[descriptor] as string]: null });
    if (descriptor > 0) {
      carryOutput(socket, entry[LEND]('write').sink ?? nullSink);
      continue;
    }
    const source = entry[LEND]('read').source ?? nullSource;
    connect(source, socketSink(socket));
    child.once(result === 0 ? 'exit' : 'close', () => {
      socket.destroy();
      source.close();
    });
  }
  return result;
}

function carryOutput(socket: RealSocket, sink: Sink): void {
  const source = socketSource(socket);
  connect(source, sink);
  // The caller may end the stream once the child has closed. All that a real child wrote is in the pipe by then.
  socket.once('end', () => {
    for (let chunk = source.take(); typeof chunk !== 'string'; chunk = source.take()) sink.write(chunk);
  });
}
