// The worker thread's entry: runs real processes and sockets for a main thread that is blocked in a sync call.
import { type MessagePort, workerData } from 'node:worker_threads';
import type { Channel } from '../../core/streams/ends.js';
import { connect } from '../../core/streams/ends.js';
import { Link } from '../streams/link.js';
import { type Launched, localHost } from './host.js';
import { openChannel, type Report, type Request } from './worker-protocol.js';

const { port, bell } = workerData as { port: MessagePort; bell: Int32Array };
const children = new Map<string, Launched>();
const servers = new Map<string, () => void>();
let connections = 0;

const link: Link<Request, Report> = new Link((message) => {
  port.postMessage(message);
  Atomics.add(bell, 0, 1);
  Atomics.notify(bell, 0);
}, serve);

port.on('message', (message) => link.receive(message));
process.on('uncaughtException', (error) => link.tell({ type: 'crashed', id: '', message: error.message }));

function serve(request: Request): void {
  const { id } = request;
  if (request.type === 'launch') {
    const child = localHost.launch(request.spec, (ending) => {
      link.tell({ type: 'exited', id, ending });
      release();
    });
    if ('spawnError' in child) return link.tell({ type: 'started', id, spawnError: child.spawnError });
    children.set(id, child);
    // An output can outlast the exit, and may yet be handed over.
    let open = 1 + child.pipes.slice(1).filter(Boolean).length;
    const release = (): void => void (--open === 0 && children.delete(id));
    link.tell({ type: 'started', id, pid: child.pid });
    for (const [descriptor, pipe] of child.pipes.entries())
      if (pipe) join(pipe, `${id}.${descriptor}`, descriptor > 0 ? release : undefined);
  } else if (request.type === 'hand-over') {
    link.tell({ type: 'started', id, done: children.get(request.child)?.handOver(request.descriptor, request.target) });
  } else if (request.type === 'kill') {
    children.get(id)?.kill(request.signal);
  } else if (request.type === 'listen') {
    const close = localHost.listen(request.path, (connection) => {
      const channel = `${id}.${connections++}`;
      link.tell({ type: 'connected', id, channel });
      join(connection, channel);
    });
    servers.set(id, close);
    link.tell({ type: 'started', id });
  } else {
    servers.get(id)?.();
    servers.delete(id);
  }
}

function join(local: Channel, id: string, ended?: () => void): void {
  const remote = openChannel(link, id);
  connect(local.source, remote.sink, ended);
  connect(remote.source, local.sink);
}
