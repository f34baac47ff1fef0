import { builtin, realProcess } from '../../base/platform/builtins.js';
import { createFile } from '../../base/platform/files.js';
import { helperSource } from '../../base/platform/helper-source.js';
import { basename, join } from '../../base/platform/path.js';
import type { Stdio } from '../../core/playback/virtual-process.js';
import type { Channel, Source } from '../../core/streams/ends.js';
import { workerHost } from '../real-process/worker-host.js';
import type { Link } from '../streams/link.js';
import type { RoamingLoop } from '../streams/roaming-loop.js';
import type { FromStub, ToStub } from './protocol.js';
import { frameLink } from './protocol.js';
import type { Accept, Transport } from './stub-call.js';
import { PATH_ROUTE } from './stub-call.js';

type Hello = FromStub & { type: 'hello' };

/** Serves the stubs on Windows, which has no sh. Each is a Node process that connects to a named pipe. */
export function openSocketTransport(folder: string, loop: RoamingLoop, accept: Accept): Transport {
  // Any user can list the pipes, so a stub proves itself with a secret from the user's own folder.
  const secret = builtin('crypto').randomBytes(16).toString('hex');
  const [client, pipe] = [join(folder, 'stub.cjs'), `\\\\.\\pipe\\${basename(folder)}`];
  const preamble = `process.argv.splice(2, 0, ...${JSON.stringify([pipe, secret])});\n`;
  createFile(client, preamble + (import.meta.built?.client ?? helperSource(new URL('./client.ts', import.meta.url))));
  const close = workerHost(loop).listen(pipe, (channel) => serve(channel, secret, accept));
  const launcher = [realProcess.execPath, client];
  return { launcher, executable: (command) => ({ extension: '.cmd', text: batchFileFor(command) }), close };
}

/**
 * It finds the client from its own folder, since a batch file cannot spell every path. If the caller put the command's name in
 * quotes, cmd.exe knows that folder only in a subroutine.
 */
function batchFileFor(command: string): string {
  const quoted = (text: string): string => `"${text.replaceAll('%', '%%')}"`;
  const client = `${quoted(realProcess.execPath)} "%CLI_REPLAY_STUB%..\\..\\stub.cjs"`;
  return [
    '@setlocal',
    '@goto start',
    ':folder',
    '@set "CLI_REPLAY_STUB=%~dp0"',
    '@goto :eof',
    ':start',
    '@call :folder',
    // The variable is expanded before `endlocal` drops it.
    `@endlocal & ${client} ${PATH_ROUTE} shared ${quoted(command)} %*`,
    '',
  ].join('\r\n');
}

function serve(channel: Channel, secret: string, accept: Accept): void {
  let signal: ((name: string) => void) | undefined;
  let whenGone: (() => void) | undefined;
  let isGone = false;
  const start = (hello: Hello): void => {
    if (hello.secret !== secret) return channel.source.close();
    const [stdout, stderr] = ['stdout', 'stderr'].map((name, index) => ({
      ...link.sink(name, 0),
      identity: hello.identities[index],
    }));
    signal = accept({
      route: hello.route,
      // Under jest, what `deserialize` returns belongs to another realm, and would fail strict comparisons.
      call: { ...hello.call, args: [...hello.call.args] },
      stdio: { stdin: remoteInput(link, hello), stdout, stderr, extra: [] } as Stdio,
      exit(ending, done) {
        link.tell({ type: 'exit', ending });
        whenGone = done;
        if (isGone) done();
      },
    });
  };
  const link: Link<FromStub, ToStub> = frameLink(
    channel,
    (message) => (message.type === 'hello' ? start(message) : signal?.(message.signal)),
    () => {
      isGone = true;
      whenGone?.();
      signal?.('SIGKILL');
    },
  );
}

/** Reads nothing until asked: what the stub takes, the line's other commands lose. */
function remoteInput(link: Link<FromStub, ToStub>, { use, feed }: Hello): Source {
  const source = link.source('stdin', feed === 'whole' ? 'stream' : feed);
  let asked = false;
  const ask = (): Source => {
    if (!asked) link.tell({ type: 'read' });
    asked = true;
    return source;
  };
  return {
    ...source,
    remote: true,
    shared: use !== 'own',
    take: () => ask().take(),
    whenReadable: (resume) => ask().whenReadable(resume),
  };
}
