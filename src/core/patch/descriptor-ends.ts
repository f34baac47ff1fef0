// The entries of `stdio` that lead to a real descriptor: 'inherit', a number, or a stream that has one.
import type { Socket as NodeSocket } from 'node:net';
import { fs, WINDOWS } from '../../base/platform/builtins.js';
import { DescriptorSink } from '../streams/descriptor.js';
import type { End } from '../streams/ends.js';
import { inheritedInput } from '../streams/inherited-input.js';
import type { Loop } from '../streams/loop.js';
import { socketSink, socketSource } from '../streams/socket-ends.js';
import { holdDescriptor } from './hold-descriptor.js';

interface Handle {
  fd: number;
  setBlocking?(blocking: boolean): void;
  close(closed?: () => void): void;
}

export function streamEnd(entry: unknown, descriptor: number, loop: Loop): End {
  const stream = entry as { fd?: unknown; handle?: Handle; _handle?: Handle };
  const handle = stream._handle ?? stream.handle;
  if (typeof stream.fd === 'number' || !handle) return descriptorEnd(stream.fd as number, descriptor, loop);
  // A pipe of Windows has no descriptor, so its stream does the work.
  if (handle.fd < 0)
    return descriptor === 0
      ? { source: socketSource(entry as NodeSocket) }
      : { sink: { ...socketSink(entry as NodeSocket), close() {} } };
  return descriptorEnd(handle.fd, descriptor, loop, keepOpen(handle, loop));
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
