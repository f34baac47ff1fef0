// A descriptor from 3 up that a stub can read, such as the /dev/fd/63 of `diff <(a) <(b)`. Only a real tool has a use for it.

import { showArgument } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { fs } from '../../base/platform/builtins.js';
import { hasProcFs } from '../../base/platform/procfs.js';
import type { Stdio } from '../../core/playback/virtual-process.js';
import { bufferSource, nullSink, type Sink, type Source } from '../../core/streams/ends.js';
import type { StubRequest } from './fifo-request.js';
import { borrowDescriptor } from './inspect-process.js';

/** `copy` has the stub copy the descriptor's bytes, which takes them from everyone else. */
export function extraInput(
  { pid, call }: StubRequest,
  descriptor: number,
  copy: (descriptor: number) => Source,
): Stdio['extra'][number] {
  if (hasProcFs()) return { sink: borrowed(pid, descriptor) };
  // One that the call does not name is often meant for another reader, as in `while read x <&3`, or under `make -j`.
  const isNamed = call.args.some((argument) => new RegExp(`/dev/fd/${descriptor}(?!\\d)`).test(argument));
  return { sink: nullSink, source: isNamed ? forToolAlone(copy(descriptor)) : tripwire(call.file, descriptor) };
}

function borrowed(pid: number, descriptor: number): Sink {
  let copy: number | undefined;
  return {
    ...nullSink,
    get direct(): number | 'ignore' {
      copy ??= borrowDescriptor(pid, descriptor);
      return copy ?? 'ignore';
    },
    close(): void {
      if (copy !== undefined) fs.closeSync(copy);
      copy = undefined;
    },
  };
}

function forToolAlone(source: Source): Source {
  return {
    feed: 'stream',
    take: () => source.take(),
    whenReadable: (resume) => source.whenReadable(resume),
    giveBack: (_unread, done) => done(0),
    close: () => source.close(),
  };
}

/** Holds one byte, whose absence afterwards shows that the tool wanted the real input. */
function tripwire(command: string, descriptor: number): Source {
  const giveBack: Source['giveBack'] = (unread, done) => {
    if (unread.length > 0) return done(0);
    throw failure(
      'UNSUPPORTED',
      `${showArgument(command)} read descriptor ${descriptor}, which a system without /proc cannot pass on to it, so its answer was not used. ` +
        `Give it the input as stdin, as a file, or as /dev/fd/${descriptor} in its arguments, or record this call on Linux.`,
    );
  };
  return { ...bufferSource(Buffer.from('\n')), giveBack };
}
