// The stub on Windows. It lends its streams to the test's process.

import { connect as connectTo } from 'node:net';
import { toEnvironment } from '../../base/model/invocation.js';
import type { Ending } from '../../base/model/response.js';
import { tolerate } from '../../base/platform/files.js';
import { dieBySignal } from '../../core/playback/die.js';
import { DescriptorSink } from '../../core/streams/descriptor.js';
import { connect } from '../../core/streams/ends.js';
import { EventLoop } from '../../core/streams/event-loop.js';
import { inheritedInput } from '../../core/streams/inherited-input.js';
import { toChannel } from '../../core/streams/socket-ends.js';
import { type FromStub, frameLink, type ToStub } from './protocol.js';
import type { StdinUse } from './stub-call.js';

const FORWARDED_SIGNALS = ['SIGHUP', 'SIGINT', 'SIGBREAK'];

const [socketPath = '', secret = '', route = '', use, file = '', ...args] = process.argv.slice(2);
const loop = new EventLoop();
const stdin = inheritedInput(0, loop);
const outputs = { stdout: new DescriptorSink(1, loop), stderr: new DescriptorSink(2, loop) };
let ending: Ending | undefined;
let writing = 2;

const socket = connectTo(socketPath);
const link = frameLink<ToStub, FromStub>(
  toChannel(socket),
  (message) => {
    if (message.type === 'read') return connect(stdin, link.sink('stdin', 0));
    ending = message.ending;
    exitIfDone();
  },
  () => {
    if (ending) return loop.keepAlive(true);
    process.stderr.write(`cli-replay: ${file} was not run: the test that made its stub has ended.\n`);
    process.exit(127);
  },
);

link.tell({
  type: 'hello',
  secret,
  route,
  call: { file, args, cwd: tolerate('ENOENT', process.cwd) ?? '/', env: toEnvironment(process.env) },
  use: use as StdinUse,
  feed: stdin.feed,
  identities: [outputs.stdout.identity, outputs.stderr.identity],
});
for (const signal of FORWARDED_SIGNALS) process.on(signal, () => link.tell({ type: 'signal', signal }));
for (const [name, sink] of Object.entries(outputs)) {
  connect(link.source(name), sink, () => {
    writing--;
    exitIfDone();
  });
}

function exitIfDone(): void {
  if (ending && 'signal' in ending) dieBySignal(ending.signal);
  else if (ending && writing === 0) process.exit(ending.exitCode);
}
