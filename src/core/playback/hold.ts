import type { Readable } from 'node:stream';
import { failure } from '../../base/model/errors.js';
import type { Call, FixedAnswer, HeldCall, HoldOptions } from '../../base/model/public-types.js';
import { bufferBody, type OutputStream, type Step, toBytes, writeWhole } from '../../base/model/response.js';
import { checkKeys, expected, isContent, isObject } from '../../base/model/usage.js';
import { clockIsFake } from '../../base/platform/clock.js';
import { checkAnswer } from './check-answer.js';
import { endingOf, prepare } from './fixed-answer.js';
import type { Input } from './input.js';
import { messagingOf } from './messaging.js';
import { inputStream } from './node-streams.js';
import { StepPlayer } from './step-player.js';
import { afterStart, delivered, inTurns } from './turns.js';
import type { VirtualProcess } from './virtual-process.js';

/** A test's wait for one call, which it then drives step by step. */
export class Hold {
  readonly call: Promise<HeldCall>;
  readonly #options: HoldOptions;
  #resolve: (call: HeldCall) => void = () => {};
  #reject: (error: Error) => void = () => {};
  #run: VirtualProcess | undefined;
  /** Set once the test has given the last step, which may not have played yet. */
  #isEnding = false;
  #hasExited = false;

  constructor(options: HoldOptions = {}) {
    checkKeys(options, ['ignoreSignals'], 'hold() option');
    checkAnswer(options);
    this.#options = options;
    this.call = new Promise((resolve, reject) => {
      [this.#resolve, this.#reject] = [resolve, reject];
    });
    // The same error is thrown elsewhere, so a test that is not waiting for the call need not handle this one.
    this.call.catch(() => {});
  }

  take(run: VirtualProcess, logged: Call, input: Input): void {
    this.#run = run;
    if (!run.loop.blocking) return this.#resolve(Object.assign(this.#observe(run, logged, input), this.#steps(run)));
    const error = failure(
      'USAGE',
      'a sync call (spawnSync, execSync or execFileSync) reached hold(), and the test cannot drive it while it blocks. ' +
        'Answer it with on().',
    );
    this.#reject(error);
    run.finish({ error });
  }

  /** Returns an error unless the call has come and has been ended. `shown` is its pattern. */
  close(shown: string): Error | undefined {
    if (this.#run?.outcome || this.#isEnding) return undefined;
    const error = this.#run
      ? failure('USAGE', `the held call of \`${shown}\` was never ended. End it with exit(), or let the code kill it.`)
      : failure('UNUSED', `hold() waited for \`${shown}\`, and no such call was made.`);
    this.#reject(error);
    this.#run?.finish({ signal: 'SIGKILL' });
    return error;
  }

  /** The logged call, with what comes from the caller: input and signals. */
  #observe(run: VirtualProcess, logged: Call, input: Input): Call & Pick<HeldCall, 'stdin' | 'nextSignal'> {
    let stdin: Readable | undefined;
    if (!input.shared) input.ignore(run, true);
    run.defer(() => {
      input.leaveUnread(stdin ? input.log.size : 0);
      stdin?.destroy();
    });
    const listeners: (() => void)[] = [];
    const wake = (): boolean => {
      for (const listener of listeners.splice(0)) listener();
      return false;
    };
    run.trap = wake;
    run.defer(wake);
    let signalsSeen = 0;
    const nextSignal = async (): Promise<string> => {
      const position = signalsSeen++;
      while (position >= run.signals.length) {
        if (run.outcome) throw failure('USAGE', 'the held call has ended, and was sent no further signal.');
        await new Promise<void>((resolve) => listeners.push(resolve));
      }
      return run.signals[position] as string;
    };
    const openStdin = (): Readable => {
      if (!stdin) input.rewind();
      stdin ??= inputStream(run, input);
      return stdin;
    };
    return Object.create(logged, { stdin: { get: openStdin }, nextSignal: { value: nextSignal } });
  }

  #steps(run: VirtualProcess): Omit<HeldCall, keyof Call | 'stdin' | 'nextSignal'> {
    const whenStarted = afterStart(run, false);
    const inTurn = inTurns(run, new StepPlayer(run), whenStarted);
    let hasStarted = false;
    whenStarted(() => {
      hasStarted = true;
    });
    prepare(run, this.#options);
    run.followsFakeClock = clockIsFake();
    run.mayStillFailToStart = true;
    // In a line of several commands, the child is the shell, which may go on.
    let closed = !run.inPipeline && new Promise<void>((resolve) => Object.assign(run, { closed: resolve }));
    if (closed)
      void closed.then(() => {
        closed = false;
      });
    const play = async (steps: Step[], last?: () => void, act?: () => void): Promise<void> => {
      if (run.outcome || this.#isEnding) throw hasEnded(run);
      this.#isEnding = last !== undefined;
      await inTurn(steps, last ?? act);
      if (last && closed) await closed.then(() => delivered(run));
    };
    const write = (stream: OutputStream) => async (content: string | Uint8Array) => {
      if (!isContent(content)) throw expected(`the argument of ${stream}()`, 'a string or a Buffer', content);
      await play([writeWhole(stream, bufferBody(toBytes(content)))]);
    };
    const { send, nextMessage, disconnect } = messagingOf(run, (act) => play([], undefined, act));
    return {
      send: (...details) => rejecting(() => send(...details)),
      nextMessage: () => rejecting(() => nextMessage()),
      disconnect: () => rejecting(disconnect),
      stdout: write('stdout'),
      stderr: write('stderr'),
      exit: async (status = 0, options = {}) => {
        const answer: FixedAnswer = typeof status === 'string' ? { signal: status } : { exitCode: status };
        checkAnswer(answer);
        checkKeys(options, ['leaveOpen'], 'exit() option');
        if (this.#hasExited) throw failure('USAGE', 'the held call has exited already. Close its outputs with end().');
        this.#hasExited = options.leaveOpen === true;
        const ending = endingOf(answer);
        await (this.#hasExited ? play([{ kind: 'exit', ending }]) : play([], () => run.finish(ending)));
      },
      end: async () => {
        if (!this.#hasExited) throw failure('USAGE', 'end() follows exit(status, { leaveOpen: true }).');
        await play([], () => run.finish({ exitCode: 0 }));
      },
      fail: async (error) => {
        if (typeof error !== 'string' && !isObject(error))
          throw expected('the argument of fail()', 'an Error, or a code such as "ENOENT"', error);
        if (typeof error !== 'string') return play([], () => run.finish({ error }));
        checkAnswer({ spawnError: error });
        // In a line, the shell has started, and is the one to report the failure.
        if (hasStarted && !run.translate) throw hasStartedAlready(error);
        await play([], () => run.finish({ spawnError: error }));
      },
    };
  }
}

/** Every step rejects, and none throws. Not an async function, whose own promise would count as unhandled. */
function rejecting<Result>(step: () => Promise<Result>): Promise<Result> {
  try {
    return step();
  } catch (error) {
    return Promise.reject(error);
  }
}

function hasEnded({ signals, outcome }: VirtualProcess): Error {
  let cause = '';
  if (outcome && ('error' in outcome || 'spawnError' in outcome)) cause = ': it has failed, and then no exit comes';
  else if (outcome && 'signal' in outcome && signals.length > 0)
    cause = `, and it was sent ${signals.join(', ')}. To outlive a signal, give hold() the option ignoreSignals`;
  return failure('USAGE', `the held call has ended already${cause}.`);
}

function hasStartedAlready(code: string): Error {
  return failure(
    'USAGE',
    `the held call has started, so it cannot fail with ${code}. Call fail() as soon as hold() gives the call, ` +
      `or answer it with on(args, { spawnError: '${code}' }).`,
  );
}
