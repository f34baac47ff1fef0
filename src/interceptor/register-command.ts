import { commandName, commandPath } from '../model/command-name.js';
import { showArgument } from '../model/display.js';
import { closeAll, failure, toError, warn } from '../model/errors.js';
import { register } from '../patch/registry.js';
import { workingDirectory } from '../platform/builtins.js';
import { addStub, aimPastStubs } from '../routing/path-stubs.js';
import { type CommandRegistration, withdraw } from '../routing/registrations.js';
import { route } from '../routing/route.js';
import { ON_PATH_ADVICE } from './call-handler.js';
import type { Settings } from './settings.js';

/** An interceptor, a suite or a guard. `restoreAll` ends only one that has `close`. */
type Owner = Partial<CommandRegistration> &
  Pick<CommandRegistration, 'answer' | 'noteFailure' | 'hideSecrets'> & { close?(): void };

export interface Registered {
  restore(): void;
  /** Removes the stubs and all else that it has on disk, and goes on answering. */
  tidy(): void;
}

const warned = new Set<string>();

/** Sends the calls of a command to `owner`, until it is restored. */
export function registerCommand(
  command: string,
  settings: Pick<Settings, 'mode' | 'onPath' | 'only'>,
  owner: Owner,
): Registered {
  const { only, onPath, mode } = settings;
  let cleanups: (() => void)[] | undefined = [];
  let isRestored = false;
  const tidy = (): void => {
    const tasks = cleanups ?? [];
    cleanups = undefined;
    registration.needsStubForEachCall ||= onPath;
    closeAll([...tasks, () => mistaken?.tidy()]);
  };
  const restore = (): void => {
    if (isRestored) return;
    isRestored = true;
    closeAll([tidy, () => mistaken?.restore(), () => withdraw(registration), () => owner.close?.()]);
  };
  const registration: CommandRegistration = {
    ...owner,
    kind: 'command',
    name: commandName(command),
    path: commandPath(command, workingDirectory()),
    records: mode.startsWith('record'),
    route,
    restore: () => owner.close && restore(),
    takes: ({ args }) => ask(only, args) !== false,
    answer(run, call, stdin) {
      const verdict = ask(only, call.args);
      if (typeof verdict !== 'boolean') return run.finish({ error: owner.noteFailure(verdict) });
      aimPastStubs(run, call, registration);
      owner.answer(run, call, stdin);
    },
    wasNotFound() {
      if (!warned.has(command))
        warn(`the code looked for ${showArgument(command)}, which is not installed. ${ON_PATH_ADVICE}`);
      warned.add(command);
    },
    afterRestore: (task) => (cleanups ? cleanups.push(task) : task()),
  };
  register(registration);
  let mistaken: Registered | undefined;
  try {
    if (onPath) addStub(registration);
    mistaken = catchArgumentsInName(command, settings, owner);
  } catch (error) {
    closeAll([tidy, () => withdraw(registration)]);
    throw error;
  }
  return { restore, tidy };
}

/** Whether `only` takes the call. If it cannot say, the call must fail, and not run for real. */
function ask(only: Settings['only'], args: readonly string[]): boolean | Error {
  try {
    const verdict: unknown = only ? only({ args: [...args] }) : true;
    if (typeof (verdict as Promise<unknown> | undefined)?.then !== 'function') return Boolean(verdict);
    return failure('USAGE', 'the option "only" returned a promise. It must return true or false at once.');
  } catch (error) {
    return failure('USAGE', `the option "only" threw: ${toError(error).message}`);
  }
}

/** A program's name may hold a space, so "git push" is known for a mistake only once git is run with "push". */
function catchArgumentsInName(
  command: string,
  { mode, onPath }: Pick<Settings, 'mode' | 'onPath'>,
  { noteFailure, hideSecrets, isActive, isGuard }: Owner,
): Registered | undefined {
  const [program = '', word] = (/^\S*[\\/]/.test(command) ? commandName(command) : command).trim().split(/\s+/);
  if (word === undefined) return undefined;
  const message =
    `${showArgument(command)} was given as a command, but it is the program ${showArgument(program)} with arguments.\n` +
    `  To fix: give ${JSON.stringify(program)}, with the option only: ({ args }) => args.includes(${JSON.stringify(word)}).`;
  return registerCommand(
    program,
    { mode, onPath, only: ({ args }) => args.includes(word) },
    {
      noteFailure,
      hideSecrets,
      isActive,
      isGuard,
      answer: (run) => run.finish({ error: noteFailure(failure('USAGE', message)) }),
    },
  );
}
