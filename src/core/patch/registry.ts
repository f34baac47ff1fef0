import { failure } from '../../base/model/errors.js';
import { builtin, realProcess } from '../../base/platform/builtins.js';
import { patchAsync } from './async.js';
import { holdKillPatch } from './kill.js';
import { assertPatchesWork } from './probe.js';
import type { Registration, Router } from './route.js';
import { watchServers } from './servers.js';
import { patchSync } from './sync.js';

export type { Ipc, Registration, Route, Substitution } from './route.js';

interface Registry {
  /** Newest first. Replaced, never changed, so that a shell line can keep the list that it started with. */
  members: readonly Registration[];
  undo: (() => void)[];
}

// child_process is the one object that jest's test files, and the ESM and CJS copies, all share.
const REGISTRY = Symbol.for('cli-replay.registry');
const home = builtin('child_process') as { [REGISTRY]?: Registry };

export function registrations(): readonly Registration[] {
  return home[REGISTRY]?.members ?? [];
}

export function register(registration: Registration): void {
  const registry = home[REGISTRY] ?? install();
  // Not a literal: that would belong to this jest file's realm, and keep the file alive for as long as the registry lasts.
  registry.members = registry.members.toSpliced(0, 0, registration);
}

export function unregister(registration: Registration): void {
  const registry = home[REGISTRY];
  if (!registry) return;
  registry.members = registry.members.filter((other) => other !== registration);
  if (registry.members.length === 0) uninstall(registry);
}

function install(): Registry {
  const runtime = ['Bun', 'Deno'].find((name) => name.toLowerCase() in realProcess.versions);
  if (runtime) {
    const advice = 'Run these tests with Node, or put a stand-in on PATH with `cli-replay shim`.';
    throw failure(
      'UNSUPPORTED',
      `${runtime} starts processes in its own way, which cli-replay does not patch yet. ${advice}`,
    );
  }
  const registry: Registry = { members: [], undo: [] };
  const route: Router = (call, ipc) => registry.members[0]?.route(call, registry.members, ipc);
  try {
    for (const patch of [patchAsync, patchSync, holdKillPatch, watchServers]) registry.undo.push(patch(route));
    assertPatchesWork((probe) => {
      registry.members = probe ? [probe] : [];
    });
  } catch (error) {
    uninstall(registry);
    throw error;
  }
  Object.defineProperty(home, REGISTRY, { value: registry, configurable: true });
  return registry;
}

function uninstall(registry: Registry): void {
  registry.members = [];
  for (const undo of registry.undo.splice(0)) undo();
  delete home[REGISTRY];
}
