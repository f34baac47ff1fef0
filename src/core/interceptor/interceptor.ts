import { ANY_COMMAND } from '../../base/model/command-name.js';
import { closeAll } from '../../base/model/errors.js';
import type { Interceptor } from '../../base/model/public-types.js';
import { checkKeys } from '../../base/model/usage.js';
import type { CommandRegistration } from '../routing/registrations.js';
import { commandsIn, DISPOSE, findOwner, sharedOwnerOf } from '../routing/registrations.js';
import { isStartedByRunner } from '../routing/started-by-runner.js';
import type { HandlerParts } from './call-handler.js';
import { CallHandler } from './call-handler.js';
import { interceptorView } from './interceptor-view.js';
import { registerCommand } from './register-command.js';
import type { Settings } from './settings.js';

export interface InterceptorParts
  extends Omit<HandlerParts, 'outerOwner'>,
    Pick<CommandRegistration, 'scope' | 'ledger'> {
  /** Under `strict`, the test means to fail for any call that it has not answered. */
  settings: Settings & { strict?: boolean };
  checkCwd: boolean;
  /** What `restore` does about calls that missed. A fixture that calls `verify` afterwards needs nothing. */
  missesAtRestore: 'throw' | 'warn' | 'ignore';
  /** Hears that the test has answered in code whatever call may come. */
  gotOtherwise?(): void;
}

/** Answers the command from now on, until the result is restored. */
export function openInterceptor(parts: InterceptorParts): Interceptor {
  const { command, settings, processes, scope, ledger, missesAtRestore } = parts;
  const handler = new CallHandler({
    // What a shared owner intercepts must not reach the real tool by way of a test's own interceptor.
    outerOwner: (call) => findOwner(commandsIn().filter(sharedOwnerOf), call),
    closesForGood: true,
    ...parts,
  });
  const reportMisses = (): void => {
    if (missesAtRestore === 'throw') handler.verify(false);
    if (missesAtRestore === 'warn') handler.warnOfMisses();
  };
  const { restore } = registerCommand(
    command,
    settings,
    {
      scope,
      ledger,
      acceptsAnyCwd: !parts.checkCwd,
      passesMissesThrough: settings.onMiss === 'passthrough',
      hasAnswerFor: ({ file, args }) => handler.codeAnswers.has({ command: file, args, line: undefined }),
      ...(command === ANY_COMMAND && { isActive: () => !isStartedByRunner() }),
      close: () => closeAll([() => handler.close(), reportMisses]),
      answer: (run, call, stdin) => handler.answer(run, call, stdin),
      noteFailure: (error) => handler.noteFailure(error),
      hideSecrets: (error) => handler.secrets.hideIn(error),
    },
    processes,
  );
  const verify: Interceptor['verify'] = (options = {}) => {
    checkKeys(options, ['allUsed'], 'verify() option');
    handler.verify(options.allUsed === true);
  };
  const view = interceptorView(command, (method) => {
    if (method === 'otherwise') parts.gotOtherwise?.();
    return handler;
  });
  return Object.assign(view, { verify, restore, [DISPOSE]: restore }) as Interceptor;
}
