// The ports that this process listens on. A call that holds one differs from run to run.

import type { Server } from 'node:net';
import { builtin, realProcess } from '../../base/platform/builtins.js';

const LISTENING = 'tracing:net.server.listen:asyncEnd';
// On the one `process` that all copies of the package share.
const SERVERS = Symbol.for('cli-replay.servers');
const home = realProcess as { [SERVERS]?: Set<Server>; _getActiveHandles?(): Partial<Server>[] };

/** Node leaves a server out of its active handles after unref(), so we also hear of each as it starts. Returns the undo. */
export function watchServers(): () => void {
  const servers = new Set<Server>();
  const listener = (message: unknown): void => {
    for (const server of servers) if (!server.listening) servers.delete(server);
    servers.add((message as { server: Server }).server);
  };
  Object.defineProperty(home, SERVERS, { value: servers, configurable: true });
  builtin('diagnostics_channel').subscribe(LISTENING, listener);
  return () => {
    builtin('diagnostics_channel').unsubscribe(LISTENING, listener);
    delete home[SERVERS];
  };
}

/** Oldest first. */
export function listeningPorts(): string[] {
  const servers = new Set([...(home._getActiveHandles?.() ?? []), ...(home[SERVERS] ?? [])]);
  return [...servers].flatMap((server) => {
    const address = server.listening ? server.address?.() : undefined;
    return address && typeof address === 'object' ? String(address.port) : [];
  });
}
