import { join } from 'node:path';
import { explain } from '../model/errors.js';
import { builtin, fs, realProcess } from '../platform/builtins.js';
import { attempt, createFile, removeTree } from '../platform/files.js';
import { helperSource } from '../platform/helper-source.js';
import { type Answerer, VirtualProcess } from '../playback/virtual-process.js';
import { hostFor } from '../real-process/choose-host.js';
import type { Channel } from '../real-process/host.js';
import type { Source } from '../streams/ends.js';
import { EventLoop } from '../streams/event-loop.js';
import type { Link } from '../streams/link.js';
import type { Loop } from '../streams/loop.js';
import { launcherScript } from './launcher.js';
import { type FromStub, frameLink, type StdinUse, type ToStub } from './protocol.js';

export interface StubServer {
  /** The words to put before a command. No shell gives any of their characters a meaning. */
  prefix(use: StdinUse): string[];
  close(): void;
}

type Hello = FromStub & { type: 'hello' };

/** Short, because a socket's path is limited to about 100 bytes. */
const PLAIN_FOLDER = /^\/[\w./-]{0,60}$/;
const open = new Set<() => void>();

/** Serves the stubs of one shell line, from a folder that only this user can enter. */
export function openStubServer(loop: Loop, answer: Answerer): StubServer {
  let folder: string | undefined;
  let unlisten: (() => void) | undefined;
  const close = (): void => {
    if (!open.delete(close)) return;
    if (open.size === 0) realProcess.off('exit', closeAll);
    unlisten?.();
    attempt(() => folder && removeTree(folder));
  };
  if (open.size === 0) realProcess.on('exit', closeAll);
  open.add(close);
  try {
    const temporary = builtin('os').tmpdir();
    folder = fs.mkdtempSync(join(PLAIN_FOLDER.test(temporary) ? temporary : '/tmp', 'cli-replay-'));
    const [launcher, client, socket] = [join(folder, 'run'), join(folder, 'client.cjs'), join(folder, 'socket')];
    createFile(client, helperSource(new URL('./client.ts', import.meta.url)));
    createFile(launcher, launcherScript([client, socket], 'Stands in for a command.'));
    unlisten = hostFor(loop).listen(socket, (channel) =>
      serve(channel, loop.blocking ? loop : new EventLoop(), answer),
    );
    // Through sh, because the temporary folder may not allow executables.
    return { prefix: (use) => ['/bin/sh', launcher, use], close };
  } catch (error) {
    close();
    throw explain(error, 'cannot set up the stubs for a shell line');
  }
}

function closeAll(): void {
  for (const close of open) close();
}

function serve(channel: Channel, loop: Loop, answer: Answerer): void {
  let run: VirtualProcess | undefined;
  const start = (hello: Hello): void => {
    const [stdout, stderr] = ['stdout', 'stderr'].map((name, index) => ({
      ...link.sink(name, 0),
      identity: hello.identities[index],
    }));
    const stdio = { stdin: remoteInput(link, hello), stdout, stderr, extra: [] } as VirtualProcess['stdio'];
    const started = new VirtualProcess(loop, stdio, (outcome) => {
      const ending = 'signal' in outcome || 'exitCode' in outcome ? outcome : { exitCode: 127 };
      link.tell({ type: 'exit', ending, message: 'error' in outcome ? `${outcome.error.message}\n` : '' });
    });
    started.inPipeline = true;
    // Under jest, what `deserialize` returns belongs to another realm, and would fail strict comparisons.
    const call = { ...hello.call, args: [...hello.call.args] };
    run = started;
    // Not from inside this message's handler: a sync answer that reads stdin needs the link to go on receiving.
    loop.later(() => started.proceed(() => answer(started, call)));
  };
  const link: Link<FromStub, ToStub> = frameLink(
    channel,
    (message) => (message.type === 'hello' ? start(message) : run?.signal(message.signal)),
    () => run?.signal('SIGKILL'),
  );
}

/** Reads nothing until asked: what the stub takes, the line's other commands lose. */
function remoteInput(link: Link<FromStub, ToStub>, { use, feed }: Hello): Source {
  const source = link.source('stdin', use === 'loop' ? 'reserved' : feed === 'whole' ? 'stream' : feed);
  let asked = false;
  return {
    ...source,
    remote: true,
    shared: use !== 'own',
    take() {
      if (!asked) link.tell({ type: 'read' });
      asked = true;
      return source.take();
    },
  };
}
