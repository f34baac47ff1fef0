import { closeAll } from '../base/model/errors.js';
import type { Miss, PendingCall } from '../core/interceptor/answer-source.js';
import type { Entry, Identity, Index } from '../replay/directory/entry.js';
import { identifyAnywhere } from '../replay/directory/entry.js';
import { DirectoryAnswers } from '../replay/directory-answers.js';
import type { Mismatch } from '../replay/matching/decision.js';
import type { SequenceReader } from '../replay/matching/sequence-reader.js';
import type { Memory } from '../replay/matching/state-tracker.js';
import { StateTracker } from '../replay/matching/state-tracker.js';
import type { Occurrence } from '../replay/recorded-answers.js';
import { DirectoryStore } from './recording/directory-store.js';
import { Recorder } from './recording/recorder.js';
import type { RecordSettings } from './settings.js';
import { createIndex } from './write/create.js';

/** Records into a response directory. In the mode 'record-missing', it first tries what is there. */
export class RecordingAnswers extends DirectoryAnswers<RecordSettings> {
  readonly #recorders = new Map<SequenceReader, Recorder<DirectoryStore>>();
  #closed = false;
  #hasRecorded = false;

  /** Creates each index that is not there yet. */
  constructor(command: string, settings: RecordSettings, source: string | Index, memory?: Memory) {
    super(command, settings, new StateTracker(source, settings, memory, createIndex));
  }

  override get failures(): Error[] {
    return [...this.#recorders.values()].flatMap(({ failure }) => failure ?? []);
  }

  override answer(pending: PendingCall, missed: (miss: Miss) => void): void {
    if (this.settings.mode === 'replay') return super.answer(pending, missed);
    const occurrence = this.nextOccurrence(pending.call);
    if (this.settings.mode === 'record') return this.#record(pending, occurrence);
    const { reader } = this.states;
    const { store } = this.#recorder(reader);
    // Beyond the calls that were recorded, the real tool knows better than a repeat of the last answer.
    const isExcluded = (entry: Entry): boolean => reader.isSpent(entry) || store.hasRecorded(entry);
    this.replay(pending, occurrence.ordinal, isExcluded, (miss) => this.#record(pending, occurrence, miss));
  }

  override close(): void {
    super.close();
    const { prune, placeholders, mode } = this.settings;
    // These tidy a directory even if no call reached it.
    if (mode !== 'replay' && (prune || !placeholders.isEmpty))
      for (const reader of this.states.readers) this.#recorder(reader);
    if (this.#hasRecorded && !this.#closed) this.settings.exceptFiles?.warnOfUnfitted();
    this.#closed = true;
    closeAll([...this.#recorders.values()].map((recorder) => () => recorder.close()));
  }

  protected override unusedIn(reader: SequenceReader): ReturnType<SequenceReader['unused']> {
    if (this.settings.mode === 'record') return [];
    return reader.unused().filter(({ entry }) => !this.#recorders.get(reader)?.store.hasRecorded(entry));
  }

  #record({ run, call, input }: PendingCall, occurrence: Occurrence, miss?: Mismatch): void {
    const { states } = this;
    const { entries } = states.reader.index;
    const stepState = (identity: Identity, position: number): void => {
      if (!states.hasStates) return;
      const id = identifyAnywhere(identity);
      const answers = entries.find((entry) => entry.key === identity.key && identifyAnywhere(entry) === id)?.answers;
      if (this.settings.changesState ?? (answers?.[position] ?? answers?.at(-1))?.changesState) states.advance();
    };
    this.log(call, () => `runs for real, and is recorded${miss ? ' because it was missing' : ''}`);
    input.rewind();
    this.#hasRecorded = true;
    const recorder = this.#recorder(states.reader);
    recorder.record({
      run,
      call,
      reserve: () => recorder.store.open(occurrence),
      relay: { stdin: input, alreadyWritten: miss?.written },
      stored: stepState,
    });
  }

  #recorder(reader: SequenceReader): Recorder<DirectoryStore> {
    const known = this.#recorders.get(reader);
    if (known) return known;
    const { command, settings, values } = this;
    const store = new DirectoryStore(reader.index, {
      command,
      values,
      cwd: this.states.cwd,
      prune: settings.prune && settings.mode === 'record',
      // The command line cannot know how its recording will be played.
      playsPauses: settings.timing > 0 || settings.onlyWholeRuns === true,
      changesState: settings.changesState,
      played: (identity) => reader.played(identity),
    });
    const recorder = new Recorder(store, settings, values);
    this.#recorders.set(reader, recorder);
    // A shell line that was started before restore can still bring a first call.
    if (this.#closed) recorder.close();
    return recorder;
  }
}
