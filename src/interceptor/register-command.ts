import { commandName, commandPath } from '../model/command-name.js';
import { showArgument } from '../model/display.js';
import { closeAll, warn } from '../model/errors.js';
import { register } from '../patch/registry.js';
import { workingDirectory } from '../platform/builtins.js';
import { addStub, aimPastStubs } from '../routing/path-stubs.js';
import { type CommandRegistration, withdraw } from '../routing/registrations.js';
import { route } from '../routing/route.js';
import { ON_PATH_ADVICE } from './call-handler.js';
import type { Settings } from './settings.js';

interface Owner
  extends Pick<CommandRegistration, 'answer' | 'noteFailure' | 'hideSecrets' | 'scope' | 'ledger' | 'suite'> {
  close?(): void;
}

const warned = new Set<string>();

/** Sends the calls of a command to `owner`, an interceptor or a suite, until the returned function is called. */
export function registerCommand(command: string, settings: Settings, owner: Owner): () => void {
  let cleanups: (() => void)[] | undefined = [];
  const restore = (): void => {
    const tasks = cleanups;
    cleanups = undefined;
    if (tasks) closeAll([...tasks, () => withdraw(registration), () => owner.close?.()]);
  };
  const registration: CommandRegistration = {
    ...owner,
    kind: 'command',
    name: commandName(command),
    path: commandPath(command, workingDirectory()),
    records: settings.mode.startsWith('record'),
    route,
    restore: () => (owner.suite ? undefined : restore()),
    answer(run, call) {
      aimPastStubs(run, call, registration);
      owner.answer(run, call);
    },
    wasNotFound() {
      if (!warned.has(command))
        warn(`the code looked for ${showArgument(command)}, which is not installed. ${ON_PATH_ADVICE}`);
      warned.add(command);
    },
    afterRestore: (task) => (cleanups ? cleanups.push(task) : task()),
  };
  register(registration);
  try {
    if (settings.onPath) addStub(registration);
  } catch (error) {
    withdraw(registration);
    throw error;
  }
  return restore;
}
