import { argsOf, type Identity, identify } from '../directory/entry.js';
import { showPattern } from '../matching/args-pattern.js';
import { CallMatcher, type Miss } from '../matching/call-matcher.js';
import { CodeAnswers } from '../matching/code-answers.js';
import { missError } from '../matching/miss.js';
import type { SequenceReader } from '../matching/sequence-reader.js';
import type { StateTracker } from '../matching/state-tracker.js';
import { counted, printable, showArgument, showCommand } from '../model/display.js';
import { type CliReplayError, closeAll, failure, isFailure } from '../model/errors.js';
import { changeEnvironment, type Invocation } from '../model/invocation.js';
import { Input, InputLog } from '../playback/input.js';
import { playAnswer } from '../playback/play-answer.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import { relay } from '../real-process/relay.js';
import { Recorder } from '../recording/recorder.js';
import { CallLog } from './call-log.js';
import type { Settings } from './settings.js';

const FAILURES_SHOWN = 10;

/** Answers the calls to one command: from code, from the directory or from the real tool, as the mode says. */
export class CallHandler {
  readonly log = new CallLog();
  readonly codeAnswers = new CodeAnswers();
  /** Replaces the advice in a miss, for callers that are not tests. */
  advice: string | undefined;
  readonly #command: string;
  readonly #settings: Settings;
  readonly #states: StateTracker | undefined;
  readonly #recorders = new Map<SequenceReader, Recorder>();
  readonly #failures: Error[] = [];
  #closed = false;

  constructor(command: string, settings: Settings, states: StateTracker | undefined) {
    this.#command = command;
    this.#settings = settings;
    this.#states = states;
  }

  answer(run: VirtualProcess, received: Invocation): void {
    const states = this.#states;
    const { mode, placeholders, timing } = this.#settings;
    const state = states?.state;
    const call = state ? { ...received, env: changeEnvironment(received.env, state.set, state.pop) } : received;
    const input = new Input(run.stdio.stdin, new InputLog());
    const logged = this.log.add(call, input.log, run.signals);
    run.defer((outcome) => {
      // In a pipeline, what an answer function throws has no other way back to the test.
      if ('error' in outcome && (run.inPipeline || isFailure(outcome.error))) this.noteFailure(outcome.error);
    });

    const inCode = this.codeAnswers.take(call.args);
    if (inCode) return playAnswer(run, call, input, inCode.answer, (times) => Object.assign(inCode, { times }));
    if (mode === 'live') return relay(run, call, { stdin: input });
    if (mode === 'record') return this.#record(run, call, input);
    const missed = (miss: Miss): void => {
      if (mode === 'record-missing') return this.#record(run, call, input, miss);
      logged.matched = false;
      this.#miss(run, call, input, miss);
    };
    if (!states) return missed({ expected: [], byInput: false });
    // What this interceptor has recorded keeps going to the real tool, whose answer may have changed.
    const recorder = mode === 'record-missing' ? this.#recorder() : undefined;
    const isExcluded = recorder?.hasRecorded.bind(recorder);
    new CallMatcher({ run, call, input, states, placeholders, timed: timing > 0, isExcluded, missed }).start();
  }

  /** Keeps an error for `verify`. */
  noteFailure(error: Error): Error {
    this.#failures.push(isFailure(error) ? this.#settings.placeholders.hideIn(error) : error);
    return error;
  }

  verify(allUsed: boolean): void {
    const failures = [...this.#failures, ...[...this.#recorders.values()].flatMap(({ failure }) => failure ?? [])];
    if (failures.length > 0) {
      const details = failures.slice(0, FAILURES_SHOWN).map(({ message }) => message.replace(/^cli-replay: /, ''));
      const summary = `${counted(failures.length, 'call')} to ${showArgument(this.#command)} failed:`;
      const error = failure('MISS', [summary, ...details].join('\n\n'));
      const hasMiss = failures.some((other) => isFailure(other) && other.code === error.code);
      throw Object.assign(error, { code: hasMiss ? error.code : (failures.find(isFailure)?.code ?? error.code) });
    }
    const unused = allUsed ? this.#unused() : [];
    if (unused.length === 0) return;
    const summary = `${counted(unused.length, 'answer')} for ${showArgument(this.#command)} never played:`;
    throw this.#settings.placeholders.hideIn(failure('UNUSED', [summary, ...unused].join('\n  ')));
  }

  /** Finishes the recordings, and throws if one could not be written. */
  close(): void {
    this.#closed = true;
    closeAll([...this.#recorders.values()].map((recorder) => () => recorder.close()));
  }

  #miss(run: VirtualProcess, call: Invocation, input: Input, miss: Miss): void {
    const { onMiss, placeholders } = this.#settings;
    if (onMiss !== 'error') {
      input.rewind();
      if (onMiss !== 'passthrough') return playAnswer(run, call, input, onMiss);
      return relay(run, call, { stdin: input, alreadyWritten: miss.written });
    }
    const error: CliReplayError = missError({
      ...miss,
      command: this.#command,
      call,
      input: input.log,
      index: this.#states?.reader.index,
      stateLabel: this.#states?.stateLabel,
      codeAnswers: this.codeAnswers.all,
      placeholders,
      advice: this.advice,
    });
    run.finish({ error });
  }

  #record(run: VirtualProcess, call: Invocation, input: Input, miss?: Miss): void {
    const states = this.#states as StateTracker;
    const { entries } = states.reader.index;
    const stepState = (identity: Identity, position: number): void => {
      if (!states.hasStates) return;
      const id = identify(identity);
      const answers = entries.find((entry) => entry.key === identity.key && identify(entry) === id)?.answers;
      if (this.#settings.changesState ?? (answers?.[position] ?? answers?.at(-1))?.changesState) states.advance();
    };
    input.rewind();
    this.#recorder().record(run, call, { stdin: input, alreadyWritten: miss?.written }, stepState);
  }

  #recorder(): Recorder {
    const { reader, cwd } = this.#states as StateTracker;
    const recorder = this.#recorders.get(reader) ?? new Recorder(reader.index, cwd, this.#settings);
    // A shell line that was started before restore can still bring a first call.
    if (this.#closed) recorder.close();
    this.#recorders.set(reader, recorder);
    return recorder;
  }

  #unused(): string[] {
    const name = showArgument(this.#command);
    const inCode = this.codeAnswers.unused().map(({ pattern, played, times }) => {
      return `${name} ${showPattern(pattern)} (in code${played > 0 ? `, played ${played} of ${times} times` : ''})`;
    });
    const readers = this.#settings.mode === 'record' ? [] : [...new Set(this.#states?.readers)];
    const stored = readers.flatMap((reader) =>
      reader
        .unused()
        .filter(({ entry }) => !this.#recorders.get(reader)?.hasRecorded(entry))
        .map(({ entry, position }) => {
          const turn = entry.answers.length > 1 ? `answer ${position + 1} of ${entry.answers.length}, ` : '';
          const input = entry.inputHash ? `stdin ${entry.inputHash}, ` : '';
          return `${showCommand([this.#command, ...argsOf(entry)])} (${turn}${input}in ${printable(reader.index.file)})`;
        }),
    );
    return [...inCode, ...stored];
  }
}
