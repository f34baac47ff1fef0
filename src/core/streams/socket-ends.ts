import type { Socket } from 'node:net';
import { builtin } from '../../base/platform/builtins.js';
import type { Channel, Sink, Source } from './ends.js';

export function socketSource(socket: Socket): Source {
  const chunks: Buffer[] = [];
  let ended = false;
  let waiting: (() => void) | undefined;
  const wake = (): void => {
    const resume = waiting;
    waiting = undefined;
    resume?.();
  };
  const end = (): void => {
    ended = true;
    wake();
  };
  socket.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    wake();
    if (chunks.length > 0) socket.pause();
  });
  socket.on('end', end).on('error', end).on('close', end);
  return {
    feed: 'stream',
    take: () => chunks.shift() ?? (ended ? 'end' : 'wait'),
    whenReadable(resume) {
      waiting = resume;
      socket.resume();
    },
    close: () => socket.destroy(),
  };
}

export function socketSink(socket: Socket): Sink {
  let waiting: ((result: 'ready' | 'broken') => void) | undefined;
  const wake = (result: 'ready' | 'broken'): void => {
    const resume = waiting;
    waiting = undefined;
    resume?.(result);
  };
  socket.on('drain', () => wake('ready'));
  socket.on('error', () => wake('broken')).on('close', () => wake('broken'));
  return {
    write(chunk) {
      if (!socket.writable) return 'broken';
      socket.write(chunk);
      if (!socket.writable) return 'broken';
      return socket.writableLength > 0 && socket.writableNeedDrain ? 'full' : 'ready';
    },
    whenWritable(resume) {
      if (socket.writable) waiting = resume;
      else resume('broken');
    },
    close() {
      if (socket.writable) socket.end();
    },
  };
}

export function toChannel(socket: Socket): Channel {
  return { source: socketSource(socket), sink: socketSink(socket) };
}

/** For a stream that stays its owner's: closing only stops reading it. */
export function borrowedSource(socket: Socket): Source {
  const source = socketSource(socket);
  const listener = socket.listeners('data').at(-1) as (chunk: Buffer) => void;
  return { ...source, remote: true, close: () => void socket.off('data', listener).pause() };
}

/**
 * A worker thread closes what it has opened when it ends. It would close again what a socket took over, and by then the
 * number may be another thread's. Our own worker turns that off, which Node allows only if its parent has it off too.
 */
export function mayAdoptDescriptors(): boolean {
  const { isMainThread, workerData } = builtin('worker_threads');
  return isMainThread || workerData?.cliReplayMayAdopt === true;
}
