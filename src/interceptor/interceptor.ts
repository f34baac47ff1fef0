import { absolutePath } from '../directory/locate.js';
import { absentIndex } from '../directory/open-index.js';
import { StateTracker } from '../matching/state-tracker.js';
import { commandName, commandPath } from '../model/command-name.js';
import { HIDE, showArgument } from '../model/display.js';
import { closeAll, isFailure, warn } from '../model/errors.js';
import type { InterceptOptions, Interceptor } from '../model/public-types.js';
import { checkKeys, expected } from '../model/usage.js';
import { register } from '../patch/registry.js';
import { workingDirectory } from '../platform/builtins.js';
import { statOf } from '../platform/files.js';
import { addStub, aimPastStubs } from '../routing/path-stubs.js';
import { type CommandRegistration, DISPOSE, ledgersBeside, type Scope, withdraw } from '../routing/registrations.js';
import { route } from '../routing/route.js';
import { CallHandler, ON_PATH_ADVICE } from './call-handler.js';
import { readSettings, type Settings } from './settings.js';

/** What a test runner's fixture adds. */
interface RunnerOptions {
  scope?: Scope;
  /** The source is a default, which a test with answers in code never needs. */
  mayBeAbsent?: boolean;
}

export function openInterceptor(
  command: string,
  source?: string | URL,
  options: InterceptOptions = {},
  { scope, mayBeAbsent = false }: RunnerOptions = {},
): Interceptor {
  if (typeof command !== 'string' || command === '') throw expected('the command', "a program's name or path", command);
  const settings = readSettings(options, source !== undefined);
  const handler = new CallHandler({ command, settings, states: openStates(source, settings, mayBeAbsent) });
  handler.values.neighbours = () => ledgersBeside(registration);
  let afterRestore: (() => void)[] | undefined = [];

  const restore = (): void => {
    const tasks = afterRestore;
    if (!tasks) return;
    afterRestore = undefined;
    closeAll([...tasks, () => withdraw(registration), () => handler.close()]);
  };
  const registration: CommandRegistration = {
    kind: 'command',
    name: commandName(command),
    path: commandPath(command, workingDirectory()),
    scope,
    route,
    restore,
    records: settings.mode.startsWith('record'),
    answer(run, call) {
      aimPastStubs(run, call, registration);
      handler.answer(run, call);
    },
    wasNotFound: () => warnOfLookUp(command),
    noteFailure: (error) => handler.noteFailure(error),
    hideSecrets: (error) => handler.hideSecrets(error),
    ledger: handler.values.ledger,
    afterRestore: (task) => (afterRestore ? afterRestore.push(task) : task()),
  };
  register(registration);
  try {
    if (settings.onPath) addStub(registration);
  } catch (error) {
    withdraw(registration);
    throw error;
  }

  const interceptor: Interceptor = {
    command,
    calls: handler.log.calls,
    get spy(): Interceptor['spy'] {
      return handler.log.spy;
    },
    on(args, answer) {
      handler.codeAnswers.add(args, answer);
      return interceptor;
    },
    verify(verifyOptions = {}) {
      checkKeys(verifyOptions, ['allUsed'], 'verify() option');
      handler.verify(verifyOptions.allUsed === true);
    },
    restore,
    [DISPOSE]: restore,
  } as Interceptor;
  Object.defineProperty(interceptor, HIDE, {
    value: (text: string) => settings.placeholders.hide(text, handler.values.ledger),
  });
  // Printing or comparing an interceptor must not load sinon.
  return Object.defineProperty(interceptor, 'spy', { enumerable: false });
}

function openStates(
  source: string | URL | undefined,
  settings: Settings,
  mayBeAbsent: boolean,
): StateTracker | undefined {
  const path = source === undefined ? undefined : absolutePath(source, 'the source (the second argument of intercept)');
  try {
    if (path === undefined || settings.mode === 'live') return undefined;
    return new StateTracker(mayBeAbsent && !statOf(path) ? absentIndex(path) : path, settings);
  } catch (error) {
    throw isFailure(error) ? settings.placeholders.hideIn(error) : error;
  }
}

const warned = new Set<string>();

export function warnOfLookUp(command: string): void {
  if (!warned.has(command))
    warn(`the code looked for ${showArgument(command)}, which is not installed. ${ON_PATH_ADVICE}`);
  warned.add(command);
}
