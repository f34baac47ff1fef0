import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { findProgram, isBatchFile } from '../../base/model/find-program.js';
import { variable } from '../../base/model/invocation.js';
import type { Ending } from '../../base/model/response.js';
import { batchArguments } from '../../base/model/windows-arguments.js';
import { builtin, WINDOWS } from '../../base/platform/builtins.js';
import type { Channel } from '../../core/streams/ends.js';
import { toChannel } from '../../core/streams/socket-ends.js';
import { openToolPipes, type PipeEnd } from './named-pipes.js';
import { isRealPipe, type ProcessSpec } from './process-spec.js';
import { spawnForReal } from './real-child.js';
import { withAnonymousStdin, withUmask } from './through-shell.js';

export interface Launched {
  pid: number;
  /** By descriptor, for each that was asked for as a pipe. */
  pipes: (Channel | undefined)[];
  /** Set if it was given an 'ipc' channel. */
  messenger?: ChildProcess | undefined;
  kill(signal: string): void;
  hold(held: boolean): void;
  /** Leaves the rest of an output to a process of its own, so that the writer can outlive us. Returns whether it did. */
  handOver(descriptor: number, target: number | 'ignore'): boolean;
}

export interface Host {
  launch(spec: ProcessSpec, exited: (ending: Ending) => void): Launched | { spawnError: string };
  /** Serves a named pipe of Windows until the returned function is called. */
  listen(path: string, connected: (channel: Channel) => void): () => void;
}

export const localHost: Host = {
  launch(given, exited) {
    const direct = WINDOWS ? asShellWould(given) : withUmask(given);
    const bridged = withAnonymousStdin(direct);
    const spec = bridged ?? direct;
    const pipes = openToolPipes(spec.stdio);
    const stdio = spec.stdio.map((entry, descriptor) =>
      isRealPipe(entry) ? (pipes.get(descriptor)?.theirs ?? 'pipe') : entry,
    );
    const child = spawnForReal({ ...spec, stdio });
    for (const pipe of pipes.values()) pipe.handTo(child);
    if ('spawnError' in child) return child;
    const ends = (child.stdio as (Socket | null)[]).map(
      (socket, descriptor) => pipes.get(descriptor) ?? (socket ? socketEnd(socket) : undefined),
    );
    if (bridged) {
      const [feed, lifeline] = ends.splice(given.stdio.length);
      ends[0] = feed;
      lifeline?.hold(false);
      child.once('exit', () => lifeline?.channel.source.close());
    }
    child.once('exit', (exitCode, signal) => exited(signal ? { signal } : { exitCode: exitCode ?? 0 }));
    return {
      handOver: (descriptor, target) => handOver(ends[descriptor], target),
      pid: child.pid as number,
      pipes: ends.map((end) => end?.channel),
      messenger: child.connected ? child : undefined,
      kill: (signal) => child.kill(signal as NodeJS.Signals),
      hold(held) {
        child[held ? 'ref' : 'unref']();
        child.channel?.[held ? 'ref' : 'unref']();
        for (const end of ends) end?.hold(held);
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

function socketEnd(socket: Socket): PipeEnd {
  return {
    channel: toChannel(socket),
    descriptor: () => (socket as { _handle?: { fd: number } })._handle?.fd,
    hold: (held) => void (socket.destroyed || socket[held ? 'ref' : 'unref']()),
  };
}

/** Node starts only programs, and cmd.exe also batch files. */
function asShellWould(spec: ProcessSpec): ProcessSpec {
  const path = spec.viaShell ? findProgram(spec.file, spec.env, spec.cwd) : undefined;
  if (path === undefined || !isBatchFile(path)) return spec;
  const file = variable(spec.env, 'ComSpec') ?? 'cmd.exe';
  return { ...spec, file, argv0: undefined, args: batchArguments(path, spec.args), verbatim: true };
}

function handOver(end: PipeEnd | undefined, target: number | 'ignore'): boolean {
  const from = end?.descriptor();
  if (from === undefined || from < 0) return false;
  const spec = { file: '/bin/cat', args: [], cwd: '/', env: [], detached: true };
  const keeper = spawnForReal({ ...spec, stdio: [from, target, 'ignore'] });
  if ('spawnError' in keeper) return false;
  keeper.unref();
  end?.channel.source.close();
  return true;
}
