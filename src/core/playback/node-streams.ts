// A run's stdio as Node streams, for answers that are functions.

import type { Readable, Writable } from 'node:stream';
import { builtin } from '../../base/platform/builtins.js';
import { CHUNK_BYTES } from '../../base/platform/files.js';
import type { BlockingLoop } from '../streams/blocking-loop.js';
import { nullSink, pump } from '../streams/ends.js';
import type { Input } from './input.js';
import type { VirtualProcess } from './virtual-process.js';

/**
 * Every write goes straight to the player, so that stdout and stderr keep their order and none is left in a buffer
 * when the function returns. Backpressure comes from the count of bytes that the player has yet to pass on.
 */
export function outputStream(run: VirtualProcess, play: (chunk: Buffer, done: () => void) => void): Writable {
  let unplayed = 0;
  let mustDrain = false;
  const stream = new (builtin('stream').Writable)({
    highWaterMark: Number.MAX_SAFE_INTEGER,
    write(chunk: Buffer, _encoding, accepted) {
      unplayed += chunk.length;
      play(chunk, () => {
        unplayed -= chunk.length;
        if (unplayed > 0 || !mustDrain) return;
        mustDrain = false;
        run.loop.later(() => stream.emit('drain'));
      });
      accepted();
    },
  });
  const write = stream.write.bind(stream) as (...parameters: unknown[]) => boolean;
  stream.write = (...parameters: unknown[]): boolean => {
    write(...parameters);
    mustDrain ||= unplayed > CHUNK_BYTES;
    return !mustDrain;
  };
  return stream.on('error', (error) => run.finish({ error }));
}

export function inputStream(run: VirtualProcess, input: Input): Readable {
  const fill = (): void => {
    const chunk = input.take();
    if (chunk === 'wait') input.whenReadable(fill);
    else stream.push(chunk === 'end' ? null : chunk);
  };
  // In a sync call no later turn comes, so one `stdin.read()` gives everything.
  const fillWholly = (): void => {
    let ended = false;
    const chunks: Buffer[] = [];
    pump(input, nullSink, {
      chunk: (chunk) => chunks.push(chunk),
      done: () => {
        ended = true;
      },
    });
    (run.loop as BlockingLoop).runUntil(() => ended || run.outcome !== undefined);
    if (chunks.length > 0) stream.push(Buffer.concat(chunks));
    stream.push(null);
  };
  const stream: Readable = new (builtin('stream').Readable)({
    read: run.loop.blocking ? fillWholly : fill,
    destroy(error, done) {
      // In a later turn, since what the caller writes as it spawns is in the pipe before a real process can close it.
      if (!stream.readableEnded && !run.outcome) run.loop.later(() => run.proceed(() => input.refuse?.()));
      done(error);
    },
  });
  return stream;
}

/**
 * In a sync call, a function that reads stdin waits on the stack. If another is already waiting there, as in
 * `tool a | tool b`, this one may be its reader, and so starts only once its own input is complete.
 */
export function whenSafeToRead(run: VirtualProcess, input: Input, task: () => void): void {
  if (!(run.loop as BlockingLoop).isNested || input.feed !== 'stream') return task();
  input.drain(() =>
    run.proceed(() => {
      input.rewind();
      task();
    }),
  );
}
