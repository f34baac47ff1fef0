import type { Invocation } from '../model/invocation.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import { withShellReports } from '../shell/substituted-line.js';
import { putOnPath, withoutFolders } from '../stub/on-path.js';
import { hasEnded } from '../stub/stubs.js';
import { type CommandRegistration, commandsIn, findOwner, isStubOf } from './registrations.js';

/** Puts the command's stub on PATH, until the registration is restored. */
export function addStub(registration: CommandRegistration): void {
  const { folder, remove } = putOnPath(registration.name, withShellReports(answerStub));
  registration.stubFolder = folder;
  registration.afterRestore(remove);
}

/** A stub knows only its name, so the newest interceptor that has a stub of that name answers. */
function answerStub(run: VirtualProcess, call: Invocation): void {
  const all = commandsIn();
  const { path = call.file } = all.find(({ name, stubFolder }) => stubFolder && name === call.file) ?? {};
  const owner = findOwner(all, { ...call, file: path });
  if (!owner) throw hasEnded(call);
  owner.answer(run, { ...call, file: path });
}

/**
 * Prepares for the case that the real tool has to run. Its own stub is taken off its PATH, so that a tool which starts
 * itself again stays one call. So are the stubs that record, since a replay would never make the calls that they store.
 */
export function aimPastStubs(run: VirtualProcess, call: Invocation, owner: CommandRegistration): void {
  const stubs = commandsIn().filter(({ stubFolder }) => stubFolder);
  if (stubs.length === 0) return;
  const hidden = stubs.filter(({ name, records }) => name === owner.name || (records && owner.records));
  const folders = hidden.map(({ stubFolder }) => stubFolder as string);
  const env = call.env.map((pair) =>
    /^PATH=/i.test(pair) ? pair.slice(0, 5) + withoutFolders(pair.slice(5), folders) : pair,
  );
  const isStub = hidden.some((registration) => isStubOf(registration, call.file, call.cwd));
  run.launch = { ...run.launch, env, ...(isStub && { file: owner.path ?? owner.name, argv0: undefined }) };
}
