import { absolutePath } from '../directory/locate.js';
import type { Index } from '../directory/open-index.js';
import { Responder } from '../interceptor/call-handler.js';
import { PLAYBACK_OPTIONS, readSettings, type Settings } from '../interceptor/settings.js';
import { type Progress, progressInMemory } from '../matching/sequence-reader.js';
import { Library } from '../matching/state-tracker.js';
import { failure } from '../model/errors.js';
import { changeEnvironment, toEnvironment } from '../model/invocation.js';
import type { CommandResponse } from '../model/public-types.js';
import type { Ending } from '../model/response.js';
import { toStatus } from '../model/signals.js';
import { checkKeys } from '../model/usage.js';
import { realProcess } from '../platform/builtins.js';
import { dieBySignal } from '../playback/die.js';
import { Run, runToEnd } from '../playback/virtual-process.js';
import { BlockingLoop } from '../streams/blocking-loop.js';
import { bufferSource } from '../streams/ends.js';
import { EditedDirectory } from './edited-directory.js';
import { lookUp, RECORD_ADVICE, toCall, toInput } from './look-up.js';
import type { MockCommandOptions } from './mock-command.js';
import { ownStdio } from './own-stdio.js';
import { progressIn } from './progress-file.js';
import { advanceState, openStateFile, readStateFile } from './state-file.js';

/** Plays answers as this process's own output. What an interceptor keeps in memory, it keeps on disk. */
export class StandIn {
  readonly #source: string | EditedDirectory | undefined;
  readonly #stateFile: string | undefined;
  readonly #progressFile: string | undefined;
  readonly #settings: Settings;
  readonly #progress = new Map<string, Progress>();

  constructor(source: string | URL | EditedDirectory | undefined, options: MockCommandOptions) {
    checkKeys(options, [...PLAYBACK_OPTIONS, 'stateDir', 'progressFile'], 'option');
    const { stateDir = process.env.MOCK_CMD_STATE_DIR || undefined, progressFile, ...playback } = options;
    if (source === undefined && stateDir === undefined) {
      throw failure('USAGE', 'MockCommand needs a directory, the option "stateDir", or MOCK_CMD_STATE_DIR.');
    }
    this.#settings = readSettings({ ...playback, mode: 'replay' }, true);
    this.#source =
      source === undefined || source instanceof EditedDirectory ? source : absolutePath(source, 'the directory');
    this.#stateFile = stateDir === undefined ? undefined : openStateFile(stateDir, {});
    this.#progressFile = progressFile === undefined ? undefined : absolutePath(progressFile, '"progressFile"');
    this.#open();
  }

  lookUp(args: readonly string[], input: string | Uint8Array | undefined): CommandResponse {
    const { catalog, state } = this.#open();
    const env = changeEnvironment(toEnvironment(process.env), state?.set ?? {}, state?.pop);
    const open = (): Index => {
      catalog.refresh();
      return catalog.index;
    };
    return lookUp(open, args, input, this.#settings.placeholders, env);
  }

  respond(args: readonly string[], given: string | Uint8Array | undefined): number {
    const call = toCall(args);
    const input = toInput(given);
    const responder = new Responder('', this.#settings, this.#open());
    responder.advice = RECORD_ADVICE;
    const loop = new BlockingLoop();
    const run = new Run(loop, ownStdio(loop, input && bufferSource(input)), () => {});
    const outcome = runToEnd(loop, run, () => responder.answer(run, call));
    if ('error' in outcome) throw outcome.error;
    const status = toStatus(outcome as Ending);
    // No exit code is negative, so a script that exits with this status means the signal.
    if ('signal' in outcome) realProcess.once('exit', (code) => code === status && dieBySignal(outcome.signal));
    return status;
  }

  /** For each call, because another process may have moved the state on. */
  #open(): Library {
    const source = this.#source;
    const progress = (indexFile: string): Progress => {
      const known = this.#progress.get(indexFile);
      const kept = known ?? (this.#progressFile ? progressIn(this.#progressFile, indexFile) : progressInMemory());
      this.#progress.set(indexFile, kept);
      return kept;
    };
    const states = source !== undefined && this.#stateFile !== undefined ? readStateFile(this.#stateFile) : undefined;
    const opened = source instanceof EditedDirectory ? source.index : (source ?? (this.#stateFile as string));
    return new Library(opened, this.#settings, { progress, advanceState, states });
  }
}
