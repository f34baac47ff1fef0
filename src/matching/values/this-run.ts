// What the system can tell us about this run: the folders that it has made, and the ports that it listens on.

import type { Server } from 'node:net';
import { builtin, RealDate, realProcess } from '../../platform/builtins.js';
import { linkStatOf, tolerate, UNREACHABLE } from '../../platform/files.js';

/** File times come from a clock that may be one tick behind ours. */
const TICK_MILLISECONDS = 20;

/** A test runner may load us anew for each run of a test file, in a process that lasts for hours. */
export const LOADED_AT: number = RealDate.now() - TICK_MILLISECONDS;
export const STARTED_AT: number = LOADED_AT - realProcess.uptime() * 1000;

/** A test may point TMPDIR at a folder that it then removes. */
export const TEMPORARY_AT_START: string = builtin('os').tmpdir();

/** False on a file system that keeps no time of birth. */
export function isFolderMadeSince(time: number, path: string): boolean {
  const stats = tolerate(UNREACHABLE, () => linkStatOf(path));
  return stats?.isDirectory() === true && stats.birthtimeMs >= time;
}

// On the one `process` that all copies of the package share, so that only the first subscribes.
const SERVERS = Symbol.for('cli-replay.servers');
const home = realProcess as { [SERVERS]?: Set<Server>; _getActiveHandles?(): Partial<Server>[] };

/** Node leaves a server out of its active handles after unref(), so from now on we also hear of each as it starts. */
export function watchServers(): void {
  if (home[SERVERS]) return;
  const servers = new Set<Server>();
  Object.defineProperty(home, SERVERS, { value: servers });
  builtin('diagnostics_channel').subscribe('tracing:net.server.listen:asyncEnd', (message) => {
    for (const server of servers) if (!server.listening) servers.delete(server);
    servers.add((message as { server: Server }).server);
  });
}

/** Oldest first. */
export function listeningPorts(): string[] {
  const servers = new Set([...(home._getActiveHandles?.() ?? []), ...(home[SERVERS] ?? [])]);
  return [...servers].flatMap((server) => {
    const address = server.listening ? server.address?.() : undefined;
    return address && typeof address === 'object' ? String(address.port) : [];
  });
}
