import { printable, showCommand } from '../base/model/display.js';
import { closeAll } from '../base/model/errors.js';
import { AnswerSource, type PendingCall } from '../core/interceptor/answer-source.js';
import type { Settings } from '../core/interceptor/settings.js';
import { DirectoryStore } from '../record/recording/directory-store.js';
import { Recorder } from '../record/recording/recorder.js';
import type { Occurrence } from '../record/recording/store.js';
import { argsOf, type Entry, type Identity, identifyAnywhere } from './directory/entry.js';
import { describeDecision, type Miss } from './matching/decision.js';
import { endByPauses } from './matching/end-order.js';
import { replay } from './matching/replay.js';
import type { SequenceReader } from './matching/sequence-reader.js';
import type { StateTracker } from './matching/state-tracker.js';
import { newValues } from './values/values.js';

/** Replays from a response directory, or from those of a state config, and records into it. */
export class DirectoryAnswers extends AnswerSource {
  readonly #sources: (() => StateTracker)[];
  readonly #countsCalls: boolean;
  readonly #recorders = new Map<SequenceReader, Recorder<DirectoryStore>>();
  #closed = false;

  /** `countsCalls` is false for a stand-in process, which answers one call and cannot tell which of its kind that is. */
  constructor(command: string, settings: Settings, states: StateTracker | undefined, countsCalls = true) {
    super(command, settings, newValues(settings.placeholders, states?.reader.index.file), states);
    this.#sources = states ? [() => states] : [];
    this.#countsCalls = countsCalls;
  }

  get recorders(): Recorder[] {
    return [...this.#recorders.values()];
  }

  answer(pending: PendingCall, missed: (miss: Miss) => void): void {
    const { run, call, input } = pending;
    const { mode } = this.settings;
    const occurrence = this.nextOccurrence(call);
    if (mode === 'record') return this.#record(pending, occurrence);
    const reader = mode === 'record-missing' ? this.states?.reader : undefined;
    const store = reader && this.#recorder(reader).store;
    replay({
      holder: run,
      call,
      input,
      options: this.settings,
      sources: this.#sources,
      rules: {
        values: { call, ...this.values },
        ordinal: this.#countsCalls ? occurrence.ordinal : -1,
        // Where the real tool can answer, it is asked in place of a guess, and beyond the calls that were recorded.
        exactFolder: reader !== undefined,
        isExcluded: store && ((entry: Entry) => reader.isSpent(entry) || store.hasRecorded(entry)),
      },
      decided: (decision) => this.log(call, () => `answered by ${describeDecision(decision)}`),
      endGate: ({ answer }) => endByPauses(run, answer),
      missed: reader ? (miss) => this.#record(pending, occurrence, miss) : missed,
    });
  }

  close(): void {
    const { mode, prune, placeholders } = this.settings;
    // These tidy a directory even if no call reached it.
    if (mode.startsWith('record') && (prune || !placeholders.isEmpty))
      for (const reader of this.states?.readers ?? []) this.#recorder(reader);
    this.#closed = true;
    closeAll(this.recorders.map((recorder) => () => recorder.close()));
  }

  override unused(): string[] {
    const readers = this.settings.mode === 'record' ? [] : [...new Set(this.states?.readers)];
    return readers.flatMap((reader) =>
      reader
        .unused()
        .filter(({ entry }) => !this.#recorders.get(reader)?.store.hasRecorded(entry))
        .map(({ entry, position }) => {
          const place = entry.answers.length > 1 ? `answer ${position + 1} of ${entry.answers.length}, ` : '';
          const input = entry.inputHash ? `stdin ${entry.inputHash}, ` : '';
          return `${showCommand([this.command, ...argsOf(entry)])} (${place}${input}in ${printable(reader.index.file)})`;
        }),
    );
  }

  #record({ run, call, input }: PendingCall, occurrence: Occurrence, miss?: Miss): void {
    const states = this.states as StateTracker;
    const { entries } = states.reader.index;
    const stepState = (identity: Identity, position: number): void => {
      if (!states.hasStates) return;
      const id = identifyAnywhere(identity);
      const answers = entries.find((entry) => entry.key === identity.key && identifyAnywhere(entry) === id)?.answers;
      if (this.settings.changesState ?? (answers?.[position] ?? answers?.at(-1))?.changesState) states.advance();
    };
    this.log(call, () => `runs for real, and is recorded${miss ? ' because it was missing' : ''}`);
    input.rewind();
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
      cwd: (this.states as StateTracker).cwd,
      prune: settings.prune && settings.mode === 'record',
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
