import { ANY_COMMAND, commandName, commandPath } from '../../base/model/command-name.js';
import { showArgument } from '../../base/model/display.js';
import { closeAll, failure, toError, warn } from '../../base/model/errors.js';
import { isInstalled } from '../../base/model/find-program.js';
import type { Invocation } from '../../base/model/invocation.js';
import { isThenable } from '../../base/model/usage.js';
import { builtin, workingDirectory } from '../../base/platform/builtins.js';
import { statOf, tolerate } from '../../base/platform/files.js';
import { register } from '../patch/registry.js';
import type { Processes } from '../routing/processes.js';
import { type CommandRegistration, hasStubs, sharedOwnerOf, withdraw } from '../routing/registrations.js';
import { route } from '../routing/route.js';
import { ON_PATH_ADVICE } from './call-handler.js';
import type { Settings } from './settings.js';

/** Whoever answers a command. `restoreAll` ends only one that has `close`. */
type Owner = Partial<CommandRegistration> &
  Pick<CommandRegistration, 'answer' | 'noteFailure' | 'hideSecrets'> & { close?(): void };

export interface Registered {
  restore(): void;
  /** Removes the stubs and all else that it has on disk, and goes on answering. */
  tidy(): void;
}

/** The commands that need no hint of `onPath`, since they have had one or have been called. */
const needsNoHint = new Set<string>();
const warned = new Set<string>();
/** These look for a command on PATH with `fs`, which we do not see, and fail in their own words before any spawn. */
const PATH_SEARCHERS = ['@actions/io', 'command-exists', 'lookpath'];

/** Sends the calls of a command to `owner`, until it is restored. */
export function registerCommand(
  command: string,
  settings: Pick<Settings, 'mode' | 'onPath' | 'only'> & { fork?: boolean; strict?: boolean },
  owner: Owner,
  processes: Processes,
): Registered {
  const { only, onPath } = settings;
  const cwd = workingDirectory();
  let cleanups: (() => void)[] | undefined = [];
  let isRestored = false;
  const tidy = (): void => {
    const tasks = cleanups ?? [];
    cleanups = undefined;
    registration.needsStubForEachCall ||= onPath;
    if (!onPath && !settings.fork && (owner.close || sharedOwnerOf(owner))) hintAtOnPath(command, cwd);
    closeAll([...tasks, () => programOnly?.tidy()]);
  };
  const restore = (): void => {
    if (isRestored) return;
    isRestored = true;
    closeAll([tidy, () => programOnly?.restore(), () => withdraw(registration), () => owner.close?.()]);
  };
  const registration: CommandRegistration = {
    ...owner,
    kind: 'command',
    // Read anew for each call, since a test may fake `process.platform` after its set-up.
    get name(): string {
      return commandName(command);
    },
    get path(): string | undefined {
      return commandPath(command, cwd);
    },
    spelling: command,
    get records(): boolean {
      return settings.mode.startsWith('record');
    },
    opensOutputs: true,
    answersForks: settings.fork,
    missedFork: () =>
      settings.strict &&
      warnOnce(`${showArgument(command)} was forked, and runs for real. To answer it, add the option fork: true.`),
    route: (...call) => route(processes, ...call),
    restore: () => owner.close && restore(),
    takes: (call) => ask(only, call) !== false,
    answer(run, call, stdin) {
      needsNoHint.add(command);
      const verdict = ask(only, call);
      if (typeof verdict !== 'boolean') return run.finish({ error: owner.noteFailure(verdict) });
      if (hasStubs()) processes.stubs.aimPast(run, call, registration);
      owner.answer(run, call, stdin);
    },
    wasNotFound: () =>
      warnOnce(`the code looked for ${showArgument(command)}, which is not installed. ${ON_PATH_ADVICE}`),
    afterRestore: (task) => (cleanups ? cleanups.push(task) : task()),
  };
  register(registration);
  warnOfWildcard(command);
  /** Catches the calls that were meant, if `command` has arguments in it by mistake. */
  let programOnly: Registered | undefined;
  try {
    if (onPath) processes.stubs.add(registration);
    programOnly = catchArgumentsInName(command, settings, owner, processes);
  } catch (error) {
    closeAll([tidy, () => withdraw(registration)]);
    throw error;
  }
  return { restore, tidy };
}

function warnOnce(message: string): void {
  if (!warned.has(message)) warn(message);
  warned.add(message);
}

/** Only a notice, since a program may have such a name. */
function warnOfWildcard(command: string): void {
  if (command === ANY_COMMAND || !/[*?|]/.test(commandName(command))) return;
  warnOnce(
    `${showArgument(command)} is taken as the exact name of a program, and not as a pattern, so other commands run for real. ` +
      "Name each command, or use intercept('*') with the option only.",
  );
}

function hintAtOnPath(command: string, project: string): void {
  if (needsNoHint.has(command) || command === ANY_COMMAND) return;
  needsNoHint.add(command);
  const installed = PATH_SEARCHERS.filter((name) => statOf(`${project}/node_modules/${name}`));
  if (installed.length === 0 || isInstalled(command, { countsStubs: true })) return;
  const searcher = installed.find((name) => loadedScripts().some((url) => url.includes(`/node_modules/${name}/`)));
  if (searcher)
    warn(
      `${showArgument(command)} was never called, and is not installed, so ${searcher} would not find it. ${ON_PATH_ADVICE}`,
    );
}

/** Only the inspector knows of ES modules, and of those that a runner has loaded. Node may be without it, or forbid it. */
function loadedScripts(): string[] {
  const urls: string[] = [];
  tolerate('ERR_', () => {
    const session = new (builtin('inspector').Session)();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url.replaceAll('\\', '/')));
    session.post('Debugger.enable');
    session.disconnect();
  });
  return urls;
}

/** Whether `only` takes the call. If it cannot say, the call must fail, and not run for real. */
function ask(only: Settings['only'], { file, args }: Invocation): boolean | Error {
  try {
    const verdict: unknown = only ? only({ command: file, args: [...args] }) : true;
    if (!isThenable(verdict)) return Boolean(verdict);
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
  processes: Processes,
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
    processes,
  );
}
