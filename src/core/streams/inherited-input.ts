import type { Socket } from 'node:net';
import { realProcess, WINDOWS } from '../../base/platform/builtins.js';
import { DescriptorSource } from './descriptor.js';
import type { Source } from './ends.js';
import type { Loop } from './loop.js';
import { borrowedSource } from './socket-ends.js';

/** Input from a descriptor that may be a pipe or a terminal. Windows can only read those by blocking, or as a stream. */
export function inheritedInput(descriptor: number, loop: Loop, release?: () => void): Source {
  const source = new DescriptorSource(descriptor, loop, release);
  if (!WINDOWS || descriptor !== 0 || loop.blocking || source.feed === 'whole' || source.feed === 'terminal')
    return source;
  const stdin = realProcess.stdin as unknown as Socket;
  let stream: Source | undefined;
  const opened = (): Source => {
    stream ??= borrowedSource(stdin);
    return stream;
  };
  return {
    feed: 'open',
    shared: true,
    remote: true,
    direct: 0,
    take: () => opened().take(),
    whenReadable: (resume) => opened().whenReadable(resume),
    close: () => stream?.close(),
  };
}
