import { failure } from '../../base/model/errors.js';
import { changeEnvironment, toEnvironment } from '../../base/model/invocation.js';
import type { CommandResponse, PlaybackOptions } from '../../base/model/public-types.js';
import { toStatus } from '../../base/model/signals.js';
import { checkKeys } from '../../base/model/usage.js';
import { realProcess } from '../../base/platform/builtins.js';
import { CallHandler } from '../../core/interceptor/call-handler.js';
import { dieBySignal } from '../../core/playback/die.js';
import { runToEnd, VirtualProcess } from '../../core/playback/virtual-process.js';
import { BlockingLoop } from '../../core/streams/blocking-loop.js';
import { bufferSource } from '../../core/streams/ends.js';
import { processes } from '../../processes/index.js';
import { absolutePath } from '../../replay/directory/locate.js';
import type { Index } from '../../replay/directory/open-index.js';
import { DirectoryAnswers } from '../../replay/directory-answers.js';
import { type Progress, progressInMemory } from '../../replay/matching/sequence-reader.js';
import { StateTracker } from '../../replay/matching/state-tracker.js';
import type { ReplaySettings } from '../../replay/settings.js';
import { PLAYBACK_OPTIONS, readReplaySettings } from '../../replay/settings.js';
import { toCall, toInput } from './arguments.js';
import { lookUp, RECORD_ADVICE } from './look-up.js';
import { ownStdio } from './own-stdio.js';
import { progressIn } from './progress-file.js';
import { ResponseDirectory } from './response-directory.js';
import { advanceState, openStateFile, readStateFile } from './state-file.js';

/** What stands behind a `MockCommand`. */
export class StandIn {
  readonly #source: string | ResponseDirectory | undefined;
  readonly #stateFile: string | undefined;
  readonly #progressFile: string | undefined;
  readonly #settings: ReplaySettings;
  readonly #progress = new Map<string, Progress>();

  constructor(
    source: string | URL | ResponseDirectory | undefined,
    options: PlaybackOptions & { stateDir?: string | URL; progressFile?: string | URL },
  ) {
    checkKeys(options, [...PLAYBACK_OPTIONS, 'stateDir', 'progressFile'], 'option');
    const { stateDir = process.env.MOCK_CMD_STATE_DIR || undefined, progressFile, ...playback } = options;
    if (source === undefined && stateDir === undefined) {
      throw failure('USAGE', 'MockCommand needs a directory, the option "stateDir", or MOCK_CMD_STATE_DIR.');
    }
    this.#settings = readReplaySettings({ ...playback, mode: 'replay' }, true);
    this.#source =
      source === undefined || source instanceof ResponseDirectory ? source : absolutePath(source, 'the directory');
    this.#stateFile = stateDir === undefined ? undefined : openStateFile(stateDir, {});
    this.#progressFile = progressFile === undefined ? undefined : absolutePath(progressFile, '"progressFile"');
    this.#open();
  }

  getResponse(args: readonly string[], input?: string | Uint8Array): CommandResponse {
    const { reader, state } = this.#open();
    const env = changeEnvironment(toEnvironment(process.env), state?.set ?? {}, state?.pop);
    const open = (): Index => {
      reader.refresh();
      return reader.index;
    };
    return lookUp(open, args, input, this.#settings.placeholders, env);
  }

  respond(args: readonly string[], input?: string | Uint8Array): number {
    const call = toCall(args);
    const given = toInput(input);
    const [settings, states] = [this.#settings, this.#open()];
    const source = new DirectoryAnswers('', settings, states, false);
    const handler = new CallHandler({ command: '', settings, source, processes, advice: () => RECORD_ADVICE });
    const loop = new BlockingLoop();
    const run = new VirtualProcess(loop, ownStdio(loop, given && bufferSource(given)), () => {});
    const outcome = runToEnd(loop, run, () => handler.answer(run, call));
    if ('error' in outcome) throw outcome.error;
    // This process has started, so it can only end as a shell would report the failure.
    if ('spawnError' in outcome) return outcome.spawnError === 'ENOENT' ? 127 : 126;
    const status = toStatus(outcome);
    // No exit code is negative, so a script that exits with this status means the signal.
    if ('signal' in outcome) realProcess.once('exit', (code) => code === status && dieBySignal(outcome.signal));
    return status;
  }

  /** For each call, because another process may have moved the state on. */
  #open(): StateTracker {
    const source = this.#source;
    const progress = (indexFile: string): Progress => {
      const known = this.#progress.get(indexFile);
      const kept = known ?? (this.#progressFile ? progressIn(this.#progressFile, indexFile) : progressInMemory());
      this.#progress.set(indexFile, kept);
      return kept;
    };
    const states = source !== undefined && this.#stateFile !== undefined ? readStateFile(this.#stateFile) : undefined;
    const opened = source instanceof ResponseDirectory ? source.index : (source ?? (this.#stateFile as string));
    return new StateTracker(opened, this.#settings, { progress, advanceState, states });
  }
}
