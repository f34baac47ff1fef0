import { showArgument } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { type Registered, registerCommand } from '../../core/interceptor/register-command.js';
import type { Settings } from '../../core/interceptor/settings.js';
import type { CommandRegistration } from '../../core/routing/registrations.js';
import { processes } from '../../processes/index.js';
import { failProcess } from './process-end.js';

export interface GuardedCommand {
  command: string;
  settings: Pick<Settings, 'mode' | 'onPath' | 'only'> & { fork?: boolean };
}

/**
 * Refuses the commands where no suite can answer them, so that they do not run for real. It does so while recording
 * too, since a call that ran there could not be replayed.
 */
export function guardCommands(
  commands: readonly GuardedCommand[],
  reason: string,
  isActive?: CommandRegistration['isActive'],
): Registered[] {
  const noteFailure = (error: Error): Error => {
    failProcess(error);
    return error;
  };
  return commands
    .filter(({ settings }) => settings.mode !== 'live')
    .map(({ command, settings }) =>
      registerCommand(
        command,
        { ...settings, onPath: false },
        {
          isGuard: true,
          isActive,
          needsStubForEachCall: settings.onPath,
          answer: (run) => run.finish({ error: noteFailure(refusal(command, reason)) }),
          noteFailure,
          // A guard does not know the placeholders, so a refused shell line is not shown.
          hideSecrets: (error) => Object.assign(error, { message: refusal(command, reason).message, stack: undefined }),
        },
        processes,
      ),
    );
}

export function refusal(command: string, reason: string): Error {
  return failure('UNSUPPORTED', `refused to run ${showArgument(command)}: ${reason}`);
}
