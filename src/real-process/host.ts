import type { Socket } from 'node:net';
import type { Ending } from '../model/response.js';
import { type LaunchSpec, spawnForReal } from '../patch/real-child.js';
import { builtin } from '../platform/builtins.js';
import type { Sink, Source } from '../streams/ends.js';
import { socketSink, socketSource } from '../streams/socket-ends.js';

export interface Channel {
  source: Source;
  sink: Sink;
}

export interface Launched {
  pid: number;
  /** By descriptor, for each that was asked for as a pipe. */
  pipes: (Channel | undefined)[];
  kill(signal: string): void;
  hold(held: boolean): void;
}

export interface Host {
  launch(spec: LaunchSpec, exited: (ending: Ending) => void): Launched | { spawnError: string };
  /** Serves a Unix socket until the returned function is called. */
  listen(path: string, connected: (channel: Channel) => void): () => void;
}

export const localHost: Host = {
  launch(spec, exited) {
    const child = spawnForReal(spec);
    if ('spawnError' in child) return child;
    child.once('exit', (exitCode, signal) => exited(signal ? { signal } : { exitCode: exitCode ?? 0 }));
    const sockets = child.stdio as unknown as (Socket | null)[];
    return {
      pid: child.pid as number,
      pipes: sockets.map((socket) => (socket ? toChannel(socket) : undefined)),
      kill: (signal) => child.kill(signal as NodeJS.Signals),
      hold(held) {
        for (const handle of [child, ...sockets.filter((socket) => socket && !socket.destroyed)]) {
          handle?.[held ? 'ref' : 'unref']();
        }
      },
    };
  },

  listen(path, connected) {
    const server = builtin('net').createServer((socket) => connected(toChannel(socket)));
    server.on('error', () => {});
    // `exclusive` binds here and now, also in a cluster worker.
    server.listen({ path, exclusive: true }).unref();
    if (!server.listening) throw new Error(`cannot listen on ${path}`);
    return () => server.close();
  },
};

export function toChannel(socket: Socket): Channel {
  return { source: socketSource(socket), sink: socketSink(socket) };
}
