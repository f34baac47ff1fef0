import type { Socket } from 'node:net';
import { builtin, fs, fsConstants, timers } from '../platform/builtins.js';
import { nextTurn } from '../platform/clock.js';
import { CHUNK_BYTES, errorCode } from '../platform/files.js';

const POLL_MILLISECONDS = 1;
const readBuffer = Buffer.allocUnsafeSlow(CHUNK_BYTES);

/** Takes over one end of a pipe where a socket may not, and behaves as that socket would. */
export function polledPipe(descriptor: number, readable: boolean): Socket {
  const access = readable ? fsConstants.O_RDONLY : fsConstants.O_WRONLY;
  // Opening it again is Node's only other way to make it non-blocking.
  const fd = fs.openSync(`/proc/self/fd/${descriptor}`, access | fsConstants.O_NONBLOCK);
  fs.closeSync(descriptor);
  const _handle = { fd };
  let timer: NodeJS.Timeout | undefined;
  let isHeld = true;

  const retry = (task: () => void): void => {
    timer = timers.setTimeout(task, POLL_MILLISECONDS);
    if (!isHeld) timer.unref();
  };
  const read = (): void => {
    if (pipe.destroyed) return;
    let count: number;
    try {
      count = fs.readSync(fd, readBuffer);
    } catch (error) {
      return errorCode(error) === 'EAGAIN' ? retry(read) : void pipe.destroy(error as Error);
    }
    pipe.push(count === 0 ? null : Buffer.from(readBuffer.subarray(0, count)));
  };
  const write = (chunk: Buffer, done: (error?: Error) => void): void => {
    let rest = chunk;
    try {
      while (rest.length > 0) rest = rest.subarray(fs.writeSync(fd, rest));
    } catch (error) {
      return errorCode(error) === 'EAGAIN' ? retry(() => write(rest, done)) : done(error as Error);
    }
    done();
  };
  const hold = (held: boolean): void => {
    isHeld = held;
    timer?.[held ? 'ref' : 'unref']();
  };

  const sides = { readable, writable: !readable };
  const pipe = new (builtin('stream').Duplex)({
    ...sides,
    // Never at once, or a writer that is faster than we are would keep the event loop from turning.
    read: () => (isHeld ? nextTurn(read) : retry(read)),
    write: (chunk, _encoding, done) => write(chunk, done),
    destroy(error, done) {
      timers.clearTimeout(timer);
      _handle.fd = -1;
      fs.closeSync(fd);
      done(error);
    },
  });
  return Object.assign(pipe, { _handle, ref: () => hold(true), unref: () => hold(false) }) as unknown as Socket;
}
