import { showArgument } from '../../base/model/display.js';
import type { Outcome } from '../../base/model/response.js';
import { signalNumber } from '../../base/model/signals.js';
import { workingDirectory } from '../../base/platform/builtins.js';
import { CallHandler } from '../../core/interceptor/call-handler.js';
import { VirtualProcess } from '../../core/playback/virtual-process.js';
import { EventLoop } from '../../core/streams/event-loop.js';
import { processes } from '../../processes/index.js';
import { RecordingAnswers } from '../../record/recording-answers.js';
import { readRecordSettings } from '../../record/settings.js';
import { ownStdio } from '../stand-in/own-stdio.js';
import { advanceState } from '../stand-in/state-file.js';
import { type Command, print } from './command.js';
import { launcherEnvironment } from './launcher.js';
import { PLACEHOLDER_OPTION, placeholdersFrom, SECRET_OPTIONS, secretsFrom } from './shared-options.js';
import { sourceOf } from './source.js';

export const record: Command = {
  usage: 'record <dir> -- <command> [args…]',
  summary: 'Runs the real command, shows its output, stores the call, and exits with its status.',
  operands: 1,
  rest: 'required',
  options: {
    ...PLACEHOLDER_OPTION,
    ...SECRET_OPTIONS,
    env: { value: 'NAME', help: 'store this variable, and match on it (repeatable)' },
    files: { value: 'path', help: 'record changes to files under this path (repeatable)' },
    'find-files': { help: "find the files that the command wrote, as files: 'auto' does" },
    'changes-state': { help: 'mark the entry as one that moves a state config on' },
  },

  async run(line) {
    const [file = '', ...args] = line.rest;
    const options = {
      placeholders: placeholdersFrom(line),
      secrets: secretsFrom(line) ?? false,
      env: line.values('env'),
      files: line.has('find-files') ? { also: line.values('files') } : line.values('files'),
    };
    const settings = {
      ...readRecordSettings({ ...options, mode: 'record' }, true),
      onlyWholeRuns: true,
      changesState: line.has('changes-state') || undefined,
    };
    const source = new RecordingAnswers(file, settings, sourceOf(line), { advanceState });
    const handler = new CallHandler({ command: file, settings, source, processes });
    const loop = new EventLoop();
    loop.keepAlive(true);
    const { outcome, signals } = await new Promise<{ outcome: Outcome; signals: string[] }>((resolve) => {
      const run = new VirtualProcess(loop, ownStdio(loop), (outcome) => resolve({ outcome, signals: run.signals }));
      for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM']) process.on(signal, () => run.signal(signal));
      // On Windows, a name that a person types may be that of a batch file.
      run.launch = { viaShell: true };
      run.proceed(() => handler.answer(run, { file, args, cwd: workingDirectory(), env: launcherEnvironment() }));
    });
    loop.keepAlive(false);
    handler.close();

    if ('error' in outcome) throw outcome.error;
    if ('spawnError' in outcome) {
      print(`cli-replay: cannot start ${showArgument(file)} (${outcome.spawnError}), so nothing was stored.`, 'stderr');
      return outcome.spawnError === 'ENOENT' ? 127 : 126;
    }
    if (signals.length > 0)
      print(`cli-replay: the run was cut short by ${signals[0]}, so nothing was stored.`, 'stderr');
    return 'signal' in outcome ? 128 + (signalNumber(outcome.signal) ?? 0) : outcome.exitCode;
  },
};
