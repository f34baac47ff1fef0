import { matchesCall, showPattern } from '../../base/model/args-pattern.js';
import { ANY_COMMAND } from '../../base/model/command-name.js';
import { counted, showArgument } from '../../base/model/display.js';
import { closeAll, failure, isFailure, warn } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import type { Answer } from '../../base/model/public-types.js';
import type { Secrets } from '../../base/model/secrets.js';
import { errorCode } from '../../base/platform/files.js';
import { Hold } from '../playback/hold.js';
import { Input } from '../playback/input.js';
import { playAnswer } from '../playback/play-answer.js';
import { openOutputs, type VirtualProcess } from '../playback/virtual-process.js';
import type { Processes } from '../routing/processes.js';
import { answererOf, type CommandRegistration } from '../routing/registrations.js';
import type { Source } from '../streams/ends.js';
import { InputLog } from '../streams/input-log.js';
import type { AnswerSource, Miss, PendingCall } from './answer-source.js';
import { logCall } from './answer-source.js';
import { CallLog, type LoggedCall, printingAs } from './call-log.js';
import { type CodeAnswer, CodeAnswers, isSpent, showCodeAnswer } from './code-answers.js';
import { letGo } from './left-running.js';
import { MOCK_ADVICE, missError, showCall } from './miss-error.js';
import type { Settings } from './settings.js';

const FAILURES_SHOWN = 10;
export const ON_PATH_ADVICE =
  'If it is looked for on PATH, or started by another process or thread, add the option onPath: true.';

export interface HandlerParts {
  command: string;
  settings: Pick<Settings, 'mode' | 'onMiss' | 'onPath'>;
  source: AnswerSource;
  processes: Processes;
  /** Unset where later tests may go on using a recorded process, which must then keep this one alive as the real one did. */
  closesForGood?: boolean;
  /** Replaces the source's advice in a miss. */
  advice?(): string | undefined;
  /** Who answers a call that would pass through, where it must not reach the real tool. */
  outerOwner?(call: Invocation): CommandRegistration | undefined;
}

/** Answers the calls to one command: from code, from its source or from the real tool, as the mode says. */
export class CallHandler {
  readonly log: CallLog;
  readonly codeAnswers: CodeAnswers;
  readonly secrets: Secrets;
  readonly failures: Error[] = [];
  readonly #parts: HandlerParts;
  readonly #command: string;
  readonly #source: AnswerSource;
  /** The calls that are still running, and have not been let go. */
  readonly #running = new Map<VirtualProcess, Invocation>();
  readonly #answeredInCode = new WeakSet<VirtualProcess>();
  #isClosed = false;
  #isAbandoned = false;
  /** How many of the failures `verify` has thrown. */
  #reported = 0;

  constructor(parts: HandlerParts) {
    this.#parts = parts;
    this.#command = parts.command;
    this.#source = parts.source;
    this.secrets = parts.source.secrets;
    this.log = new CallLog(this.secrets);
    this.codeAnswers = new CodeAnswers(parts.command, (message) => warn(this.secrets.hide(message)));
  }

  answer(run: VirtualProcess, received: Invocation, stdin: Source = run.stdio.stdin): void {
    const source = this.#source;
    const call = source.asSeen(received);
    const input = new Input(stdin, new InputLog());
    const position = this.log.add(call, input.writes?.log ?? input.log, run);
    const logged = (): LoggedCall => this.log.calls[position] as LoggedCall;
    this.#follow(run, call);
    run.defer((outcome) => {
      // Code under test may swallow these, and in a pipeline no error has another way back to the test.
      if ('error' in outcome && (run.inPipeline || isFailure(outcome.error) || isFailedAssertion(outcome.error)))
        this.noteFailure(outcome.error);
    });

    if (run.channel) run.channel.onRefusal = (error) => this.noteFailure(error);

    const pending = { run, call, input };
    const inCode = this.codeAnswers.take(logged);
    if (inCode) return this.#play(pending, logged(), inCode);
    const { mode } = this.#parts.settings;
    if (mode !== 'replay') openOutputs(run);
    if (mode === 'live') {
      this.#logCall(call, () => 'runs for real, in the mode "live"');
      return this.#parts.processes.runForReal(run, call, { stdin: input });
    }
    source.answer(pending, (miss) => {
      const otherwise = this.codeAnswers.takeOtherwise(logged);
      if (!otherwise) return this.#miss(pending, logged(), miss);
      input.rewind();
      this.#play(pending, logged(), otherwise);
    });
  }

  /** Keeps an error for `verify`. */
  noteFailure(error: Error): Error {
    this.failures.push(isFailure(error) ? this.secrets.hideIn(error) : error);
    return error;
  }

  /** Only their first lines, since the runner may be showing the whole error. */
  warnOfMisses(): void {
    const misses = this.failures.slice(this.#reported).filter((error) => errorCode(error) === 'ERR_CLI_REPLAY_MISS');
    if (misses.length === 0) return;
    const lines = [...new Set(misses.map(({ message }) => /^(?:cli-replay: )?(.*)/.exec(message)?.[1]))];
    const summary = `${counted(misses.length, 'call')} to ${showArgument(this.#command)} missed. To fail the test for that, add strict: true or call verify().`;
    warn([summary, ...lines.slice(0, FAILURES_SHOWN)].join('\n  '));
  }

  verify(allUsed: boolean): void {
    this.#reported = this.failures.length;
    const failures = [...this.failures, ...this.#source.failures];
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
    const causes = this.#parts.settings.onPath ? [MOCK_ADVICE] : [MOCK_ADVICE, ON_PATH_ADVICE];
    const advice = this.log.calls.length === 0 ? causes : [];
    throw this.secrets.hideIn(failure('UNUSED', [summary, ...unused, ...advice].join('\n  ')));
  }

  /** Throws if the source cannot finish its work, or a hold is unfinished. A test that `hasFailed` will end none of its calls. */
  close(hasFailed = false): void {
    const closeHolds = (): void => {
      const [unfinished] = this.codeAnswers.close();
      if (unfinished) throw this.secrets.hideIn(unfinished);
    };
    this.#isClosed = true;
    this.#isAbandoned = hasFailed;
    closeAll([() => this.#source.close(), closeHolds, () => this.#letGo()]);
  }

  #follow(run: VirtualProcess, call: Invocation): void {
    this.#running.set(run, call);
    run.defer(() => this.#running.delete(run));
    // A shell line can bring a call after restore.
    if (this.#isClosed) run.loop.later(() => this.#letGo());
  }

  #letGo(): void {
    for (const [run, call] of this.#running) {
      const stuckOn = run.stuckOn?.();
      if (stuckOn) warn(`\`${this.#show(call)}\` ${stuckOn}.`);
      if (this.#parts.closesForGood || this.#answeredInCode.has(run)) letGo(run, () => this.#show(call));
      else if (this.#isAbandoned) letGo(run);
    }
    this.#running.clear();
  }

  #play(pending: PendingCall, logged: LoggedCall, inCode: CodeAnswer): void {
    const { run, call, input } = pending;
    const { method, pattern, answer } = inCode;
    this.#logCall(call, () => `answered in code, by ${method}(${showPattern(pattern)})`);
    openOutputs(run);
    if (answer instanceof Hold) answer.take(run, logged, input);
    else this.#playAnswer(pending, logged, answer, (times) => Object.assign(inCode, { times }));
  }

  #playAnswer(
    { run, call, input }: PendingCall,
    logged: LoggedCall,
    answer: Answer,
    onTimes?: (times: number) => void,
  ): void {
    this.#answeredInCode.add(run);
    const lostInput = (waited?: string): void =>
      warn(
        `the code wrote to the stdin of \`${this.#show(call)}\` after its answer had ended without reading. ` +
          (waited ? `The answer had waited ${waited} for the end of that input. ` : '') +
          'If the real command reads its input, add readsStdin: true to the answer. If it does not, add readsStdin: false.',
      );
    playAnswer({ run, call, input, onTimes, lostInput, guard: (context) => printingAs(logged, context) }, answer);
  }

  #show(call: Invocation): string {
    return showCall(this.secrets.hide(this.#commandOf(call), call), call, this.secrets);
  }

  #commandOf({ file }: Invocation): string {
    return this.#command === ANY_COMMAND ? file : this.#command;
  }

  #miss(pending: PendingCall, logged: LoggedCall, miss: Miss): void {
    const { run, call, input } = pending;
    const { settings, processes, outerOwner } = this.#parts;
    const { onMiss } = settings;
    logged.matched = false;
    this.#logCall(call, () => `a miss, with onMiss: ${typeof onMiss === 'string' ? onMiss : 'an answer'}`);
    const outer = onMiss === 'passthrough' ? outerOwner?.(call) : undefined;
    // The outer owner starts from the beginning, and would repeat the output that the caller already has.
    if (onMiss === 'error' || (outer && Object.keys(miss.written ?? {}).length > 0))
      return run.finish({ error: this.#missError(call, logged, miss) });
    input.rewind();
    if (outer) return answererOf(outer)(run, call, input);
    openOutputs(run);
    if (onMiss !== 'passthrough') return this.#playAnswer(pending, logged, onMiss);
    this.#source.passesThrough(pending);
    processes.runForReal(run, call, { stdin: input, alreadyWritten: miss.written });
  }

  #missError(call: Invocation, logged: LoggedCall, miss: Miss): Error {
    const codeAnswers = this.codeAnswers.all.map((each) => {
      const isUsedUp = isSpent(each) && matchesCall(each.pattern, logged);
      return `${showCodeAnswer(this.#command, each)}${isUsedUp ? ` (used up after ${counted(each.played, 'call')})` : ''}`;
    });
    const explanation = miss.explain();
    const advice = this.#parts.advice?.() ?? explanation.advice;
    return missError(this.#commandOf(call), call, { ...explanation, advice }, codeAnswers, this.secrets);
  }

  #logCall(call: Invocation, fate: () => string): void {
    logCall(this.#command, call, this.secrets, fate);
  }

  #unused(): string[] {
    const inCode = this.codeAnswers.unused().map((each) => {
      const { played, times } = each;
      return `${showCodeAnswer(this.#command, each)} (in code${played > 0 ? `, played ${played} of ${times} times` : ''})`;
    });
    return [...inCode, ...this.#source.unused()];
  }
}

/** Of node:assert, chai, vitest, sinon or jest. An answer may throw any other error on purpose, to fail its call. */
function isFailedAssertion(error: Error): boolean {
  return (
    /^Assert(?:ion)?Error/.test(error.name) ||
    /^(?:Jest)?AssertionError$/.test(error.constructor?.name) ||
    'matcherResult' in error
  );
}
