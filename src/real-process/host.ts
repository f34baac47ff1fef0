import type { Socket } from 'node:net';
import { variable } from '../model/invocation.js';
import type { Ending } from '../model/response.js';
import { batchArguments } from '../model/windows-arguments.js';
import { type LaunchSpec, spawnForReal } from '../patch/real-child.js';
import { builtin, fs } from '../platform/builtins.js';
import { attempt, openToRead, readRange, withDescriptor } from '../platform/files.js';
import type { Sink, Source } from '../streams/ends.js';
import { mayAdoptDescriptors, socketSink, socketSource } from '../streams/socket-ends.js';
import { anonymousPipes } from './anonymous-pipes.js';
import { findProgram, isBatchFile } from './find-program.js';
import { polledPipe } from './polled-pipe.js';

export interface Channel {
  source: Source;
  sink: Sink;
}

/** 'pipe' is Node's socket; 'real-pipe' is what a shell would give. */
export type StdioEntry = 'pipe' | 'real-pipe' | 'ignore' | number;
export type ProcessSpec = Omit<LaunchSpec, 'stdio'> & { stdio: StdioEntry[] };

export interface Launched {
  pid: number;
  /** By descriptor, for each that was asked for as a pipe. */
  pipes: (Channel | undefined)[];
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
  launch(spec, exited) {
    const { child, sockets } = start(spec);
    if ('spawnError' in child) return child;
    child.once('exit', (exitCode, signal) => exited(signal ? { signal } : { exitCode: exitCode ?? 0 }));
    return {
      handOver: (descriptor, target) => handOver(sockets[descriptor], target),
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

function start(spec: ProcessSpec): { child: ReturnType<typeof spawnForReal>; sockets: (Socket | null)[] } {
  const spare = anonymousPipes(spec.stdio.filter((entry) => entry === 'real-pipe').length);
  const pipes = spec.stdio.map((entry, descriptor) => {
    const pipe = entry === 'real-pipe' ? spare.pop() : undefined;
    return (
      pipe && (descriptor === 0 ? { theirs: pipe.read, ours: pipe.write } : { theirs: pipe.write, ours: pipe.read })
    );
  });
  const stdio = spec.stdio.map((entry, descriptor) =>
    entry === 'real-pipe' ? (pipes[descriptor]?.theirs ?? 'pipe') : entry,
  );
  const child = spawnForReal({ ...(process.platform === 'win32' ? asShellWould(spec) : withUmask(spec)), stdio });
  const sockets = pipes.map((pipe, descriptor) => {
    if (pipe) fs.closeSync(pipe.theirs);
    if ('spawnError' in child) {
      if (pipe) fs.closeSync(pipe.ours);
      return null;
    }
    if (!pipe) return child.stdio[descriptor] as Socket | null;
    if (!mayAdoptDescriptors()) return polledPipe(pipe.ours, descriptor > 0);
    return new (builtin('net').Socket)({ fd: pipe.ours, readable: descriptor > 0, writable: descriptor === 0 });
  });
  if (!('spawnError' in child)) child.once('exit', () => sockets[0]?.destroy());
  return { child, sockets };
}

/** Node starts only programs, and cmd.exe also batch files. */
function asShellWould(spec: ProcessSpec): ProcessSpec {
  const path = spec.viaShell ? findProgram(spec.file, spec.env, spec.cwd) : undefined;
  if (path === undefined || !isBatchFile(path)) return spec;
  const file = variable(spec.env, 'ComSpec') ?? 'cmd.exe';
  return { ...spec, file, argv0: undefined, args: batchArguments(path, spec.args), verbatim: true };
}

/** A worker thread cannot set the umask, and in any thread it would reach files that others are making. */
function withUmask(spec: ProcessSpec): ProcessSpec {
  const path =
    spec.umask === undefined || spec.umask === ownUmask() ? undefined : findProgram(spec.file, spec.env, spec.cwd);
  if (path === undefined) return spec;
  const script = `umask ${spec.umask?.toString(8)}; exec "$@"`;
  return { ...spec, file: '/bin/sh', argv0: undefined, args: ['-c', script, 'sh', path, ...spec.args] };
}

/** Not process.umask(), which sets it for a moment in order to read it. */
function ownUmask(): number {
  const status = attempt(() => withDescriptor(openToRead('/proc/self/status'), (file) => readRange(file, 0, 128)));
  return Number.parseInt(/Umask:\s*(\d+)/.exec(String(status))?.[1] ?? '', 8);
}

function handOver(socket: Socket | null | undefined, target: number | 'ignore'): boolean {
  const from = (socket as { _handle?: { fd: number } } | undefined)?._handle?.fd;
  if (from === undefined || from < 0) return false;
  const spec = { file: '/bin/cat', args: [], cwd: '/', env: [], detached: true };
  const keeper = attempt(() => spawnForReal({ ...spec, stdio: [from, target, 'ignore'] }));
  if (!keeper || 'spawnError' in keeper) return false;
  keeper.unref();
  socket?.destroy();
  return true;
}
