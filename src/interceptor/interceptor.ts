import { absolutePath } from '../directory/locate.js';
import { absentIndex } from '../directory/open-index.js';
import { Library } from '../matching/state-tracker.js';
import { commandName, commandPath } from '../model/command-name.js';
import { closeAll, isFailure } from '../model/errors.js';
import type { InterceptOptions, Interceptor } from '../model/public-types.js';
import { checkKeys, expected } from '../model/usage.js';
import { join } from '../patch/registry.js';
import { workingDirectory } from '../platform/builtins.js';
import { statOf } from '../platform/files.js';
import { type CommandMember, DISPOSE, type Scope, withdraw } from '../routing/registrations.js';
import { route } from '../routing/route.js';
import { Responder } from './call-handler.js';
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
  const responder = new Responder(command, settings, openLibrary(source, settings, mayBeAbsent));
  let afterRestore: (() => void)[] | undefined = [];

  const restore = (): void => {
    const tasks = afterRestore;
    if (!tasks) return;
    afterRestore = undefined;
    closeAll([...tasks, () => withdraw(member), () => responder.close()]);
  };
  const member: CommandMember = {
    kind: 'command',
    name: commandName(command),
    path: commandPath(command, workingDirectory()),
    scope,
    route,
    restore,
    answer: (run, call) => responder.answer(run, call),
    noteFailure: (error) => responder.noteFailure(error),
    hideSecrets: (error) => settings.placeholders.hideIn(error),
    afterRestore: (task) => (afterRestore ? afterRestore.push(task) : task()),
  };
  join(member);

  const interceptor: Interceptor = {
    command,
    calls: responder.log.calls,
    get spy(): Interceptor['spy'] {
      return responder.log.spy;
    },
    on(args, answer) {
      responder.codeAnswers.add(args, answer);
      return interceptor;
    },
    verify(verifyOptions = {}) {
      checkKeys(verifyOptions, ['allUsed'], 'verify() option');
      responder.verify(verifyOptions.allUsed === true);
    },
    restore,
    [DISPOSE]: restore,
  } as Interceptor;
  // Printing or comparing an interceptor must not load sinon.
  return Object.defineProperty(interceptor, 'spy', { enumerable: false });
}

function openLibrary(source: string | URL | undefined, settings: Settings, mayBeAbsent: boolean): Library | undefined {
  const path = source === undefined ? undefined : absolutePath(source, 'the source (the second argument of intercept)');
  try {
    if (path === undefined || settings.mode === 'live') return undefined;
    return new Library(mayBeAbsent && !statOf(path) ? absentIndex(path) : path, settings);
  } catch (error) {
    throw isFailure(error) ? settings.placeholders.hideIn(error) : error;
  }
}
