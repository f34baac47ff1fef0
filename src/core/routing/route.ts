import { ANY_COMMAND, commandName, platformOfCalls } from '../../base/model/command-name.js';
import { printable, showArgument } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import { asPackageManagerCall } from '../../base/model/package-managers.js';
import { mayMention, runsOtherCommands } from '../../base/model/programs.js';
import { splitArguments } from '../../base/model/windows-arguments.js';
import { debug } from '../../base/platform/debug.js';
import type { Ipc, Registration, Route } from '../patch/registry.js';
import type { Program } from '../playback/virtual-process.js';
import type { Processes } from './processes.js';
import type { KnownRegistration } from './registrations.js';
import { commandsIn, findOwner, findOwnerOfAny, hasStubs } from './registrations.js';
import { routeWithChannel } from './route-with-channel.js';
import { blocked, routeTo } from './routes.js';

/** Decides who answers a spawn. */
export function route(processes: Processes, call: Invocation, members: readonly Registration[], ipc: Ipc): Route {
  const all = (members as readonly KnownRegistration[]).filter(
    (each) => each.kind === 'block' || each.isActive?.(call) !== false,
  );
  const lackingStubs = ipc ? [] : commandsIn(all).filter(({ needsStubForEachCall }) => needsStubForEachCall);
  const afterAddingStubs: Program = (run) =>
    chooseRoute(processes, processes.stubs.addForCall(run, call, lackingStubs), all, false)?.program(run);
  const chosen = lackingStubs.length > 0 ? { program: afterAddingStubs } : chooseRoute(processes, call, all, ipc);
  // Without its arguments, in which no interceptor would know a secret.
  if (!chosen) debug?.(`${showArgument(call.file)}: runs for real, as it starts no intercepted command`);
  else chosen.program.lacksFolder = (code) => warnOfFolder(call, code, all);
  return chosen;
}

/** Node's own error names only the command, which in replay reads as if it had not been intercepted. */
function warnOfFolder({ file, cwd }: Invocation, code: string, all: readonly KnownRegistration[]): void {
  const commands = commandsIn(all);
  const notice = new Error(
    `${showArgument(file)} fails with ${code}, as it would for real: its cwd, ${printable(cwd)}, cannot be entered.`,
  );
  if (commands.every(({ records }) => records)) return;
  for (const registration of commands) registration.hideSecrets(notice);
  warn(notice.message);
}

function chooseRoute(processes: Processes, call: Invocation, all: readonly KnownRegistration[], ipc: Ipc): Route {
  const received = asReceived(call);
  const isLine = runsOtherCommands(commandName(call.file), call.file);
  const owned = ipc ? routeWithChannel(call, received, all, ipc, isLine) : routeToOwner(call, received, all, isLine);
  if (owned) return owned;
  const found = isLine ? routeLine(processes, call, all, ipc) : blocked([call.file], call, all);
  return hasStubs(all) ? processes.stubs.routeBeside(call, found) : found;
}

/** On Windows the caller may have quoted the arguments itself, and the command would get them without those quotes. */
function asReceived(call: Invocation): Invocation {
  return call.verbatim && platformOfCalls() === 'win32' ? { ...call, args: splitArguments(call.args.join(' ')) } : call;
}

/** The interceptor of the command itself, or of the package manager whose script it runs, or else '*'. */
function routeToOwner(
  call: Invocation,
  received: Invocation,
  all: readonly KnownRegistration[],
  isLine: boolean,
): Route {
  const named = findOwner(all, received);
  if (named) return routeTo(named, call, received);
  const managerCall = asPackageManagerCall(received);
  const manager = managerCall && findOwner(all, managerCall);
  if (manager) return routeTo(manager, call, managerCall);
  const any = isLine ? undefined : findOwnerOfAny(all, received);
  return any && routeTo(any, call, received);
}

function routeLine(processes: Processes, call: Invocation, all: readonly KnownRegistration[], ipc: Ipc): Route {
  const commands = commandsIn(all);
  const names = commands.map(({ name }) => name).filter((name) => name !== ANY_COMMAND);
  const asksAny = names.length < commands.length && !(ipc && findOwnerOfAny(all, call)?.passesMissesThrough);
  const besideAny = asksAny && processes.lines.routeBesideAny(call, names, all);
  if (besideAny) return besideAny;
  // Most lines name none of our commands, and then nothing has to be loaded to read them.
  if (commands.length === all.length && !mayMention(call.args, names)) return blocked([call.file], call, all);
  return processes.lines.route(call, names, all);
}
