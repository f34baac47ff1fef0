import type { ChildProcess, SpawnOptions, SpawnSyncOptions } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import type { SinonSpy } from 'sinon';

/**
 * Whether the real tool runs: in 'replay' it does not, in 'record' and 'live' for every call, and in 'record-missing'
 * for the calls that have no recording. 'live' stores nothing.
 */
export type Mode = 'replay' | 'record' | 'record-missing' | 'live';

/** How recorded answers are played. */
export interface PlaybackOptions {
  /**
   * Values to keep out of the recordings. Each is stored as `{{NAME}}`, and replayed as today's value. A RegExp finds
   * its values by itself.
   *
   * @default {}
   * @example { placeholders: { LICENCE: licenceKey, ID: /req-\d+/ } }
   */
  placeholders?: Record<string, string | RegExp>;
  /**
   * A factor for the recorded pauses. 0 plays the output in order without waiting, and 1 takes as long as the real run.
   *
   * @default 0
   * @example { timing: 0.1 } // ten times as fast
   */
  timing?: number;
  /**
   * Which of the command's changes to files are recorded: those under a list of paths in the call's `cwd`, those that
   * 'auto' finds, or both with `also`. `except` leaves out of 'auto' what fits its patterns, which are as in .gitignore. In
   * replay, a list narrows the changes that are applied.
   *
   * @default 'auto' for interceptSuite; otherwise none are recorded
   * @example { files: { also: ['dist'], except: ['*.tfplan'] } }
   */
  files?: readonly string[] | 'auto' | { also?: readonly string[]; except?: readonly string[] };
  /**
   * Moves ISO 8601 times in the output forward by the age of the recording.
   *
   * @default false
   * @example { shiftTimes: true } // a recorded token has not expired
   */
  shiftTimes?: boolean;
}

export interface InterceptOptions extends PlaybackOptions {
  /**
   * Whether calls are replayed or run for real, and whether they are stored.
   *
   * @default process.env.CLI_REPLAY_MODE || 'replay'
   * @example { mode: 'record-missing' }
   */
  mode?: Mode;
  /**
   * What happens to a call that nothing answers: it fails, it runs the real tool, or it gets this answer.
   *
   * @default 'error'
   * @example { onMiss: { exitCode: 2, stderr: 'unknown option\n' } }
   */
  onMiss?: 'error' | 'passthrough' | Answer;
  /**
   * The variables whose values are stored with a call, and choose between its answers.
   *
   * @default []
   * @example { env: ['STAGE'] }
   */
  env?: readonly string[];
  /**
   * Gives the form that a call is matched and stored by. The real tool and `calls` get the original.
   *
   * @default calls are matched as they are
   * @example { normalize: ({ args }) => ({ args: args.filter((arg) => arg !== '--color') }) }
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a call that needs no change returns nothing.
  normalize?: (call: { args: string[]; input: Buffer | undefined }) => NormalizedCall | undefined | void;
  /**
   * In record mode, `restore` drops the entries that this interceptor did not call. Use it only where one interceptor
   * has the directory to itself.
   *
   * @default false
   * @example { mode: 'record', prune: true }
   */
  prune?: boolean;
  /**
   * Also puts a stub on PATH, for code that looks for the command there, and for scripts, other processes and threads.
   *
   * @default false
   * @example { onPath: true } // answers the git calls of `sh release.sh`
   */
  onPath?: boolean;
  /**
   * Also answers `fork` and `execaNode` of the module of this name or path, and calls that are given an 'ipc' channel.
   * The arguments of a module are those that follow it.
   *
   * @default false, except for the command '*'
   * @example intercept('worker.js', { fork: true }).otherwise({ messages: ['ready'] });
   */
  fork?: boolean;
  /**
   * Returns true for the calls to intercept. The others run for real in every mode, and are not recorded.
   *
   * @default every call is intercepted
   * @example { only: ({ args }) => args.includes('push') }
   */
  only?: (call: { command: string; args: string[] }) => boolean;
  /**
   * Whether tokens, passwords and the values of secret variables are masked in recordings and messages. `keep` spares
   * the values that it lists or matches.
   *
   * @default true
   * @example { secrets: { keep: [/^sk_test_/] } }
   */
  secrets?: boolean | { keep: readonly (string | RegExp)[] };
  /**
   * With 'recorded', `Date` in replay runs from the time of the recording, so that a token in it never expires. 'real'
   * forbids that.
   *
   * @default a suite's tests follow their recordings, which `update` marks; otherwise the real clock
   * @example { clock: 'recorded' }
   */
  clock?: 'recorded' | 'real';
  /**
   * `restore` throws what `verify` would, so that a miss fails the test even if the code under test catches it.
   *
   * @default false
   * @example intercept('git', { strict: true });
   */
  strict?: boolean;
  /**
   * Whether a call fails, as a real one would, if its `cwd` does not exist.
   *
   * @default true, except for the command '*'
   * @example { checkCwd: false } // the test passes a made-up folder
   */
  checkCwd?: boolean;
}

/** What `normalize` returns. A part that is left out stays as it was. */
export interface NormalizedCall {
  args?: readonly string[] | undefined;
  input?: string | Uint8Array | undefined;
}

/** What a command prints, and how it ends. */
export interface FixedAnswer {
  /**
   * What the command prints.
   *
   * @default ''
   * @example { stdout: 'main\n' }
   */
  stdout?: string | Uint8Array;
  /**
   * What the command prints to stderr.
   *
   * @default ''
   * @example { stderr: 'rejected\n', exitCode: 1 }
   */
  stderr?: string | Uint8Array;
  /**
   * What a forked module sends to its parent: in this order, after its output and before its `delay`.
   *
   * @default []
   * @example { messages: [{ done: true }] }
   */
  messages?: readonly unknown[];
  /**
   * The command's exit status.
   *
   * @default 0
   * @example { exitCode: 128 }
   */
  exitCode?: number;
  /**
   * The command dies by this signal.
   *
   * @default it exits
   * @example { signal: 'SIGSEGV' }
   */
  signal?: NodeJS.Signals;
  /**
   * The command fails to start, with this error code.
   *
   * @default it starts
   * @example { spawnError: 'ENOENT' } // not installed
   */
  spawnError?: string;
  /**
   * Milliseconds between the output and the exit, whatever `timing` is.
   *
   * @default 0
   * @example { delay: Infinity } // runs until it is killed
   */
  delay?: number;
  /**
   * Signals that do not end the command. `true` is all that a process can ignore.
   *
   * @default false
   * @example { delay: Infinity, ignoreSignals: ['SIGTERM'] }
   */
  ignoreSignals?: readonly NodeJS.Signals[] | boolean;
  /**
   * With `true`, the command prints and ends only once its stdin has ended. With `false`, a caller that writes too late
   * gets no notice.
   *
   * @default it does not wait for a stdin that stays open
   * @example { readsStdin: true } // as psql or `kubectl apply -f -`
   */
  readsStdin?: boolean;
  /**
   * How many calls this answers.
   *
   * @default all of them
   * @example { exitCode: 1, times: 2 } // fails twice
   */
  times?: number;
}

/** The child's side of the channel of a `fork`. */
export interface Messaging {
  /**
   * Sends a message to the caller. Settles once the caller's listeners have had it.
   *
   * @example await job.send({ ready: true });
   */
  send(message: unknown): Promise<void>;
  /**
   * The caller's first message that no earlier use has returned, once it has been sent. Rejects if the channel closes first.
   *
   * @example expect(await job.nextMessage()).toEqual({ resize: 'a.png' });
   */
  nextMessage<Message = unknown>(): Promise<Message>;
  /** Closes the channel, and goes on running. */
  disconnect(): Promise<void>;
}

/** The call, as the command would see it. */
export interface AnswerContext extends Messaging {
  /** The program's name or path, as the call gave it. */
  command: string;
  /** Without the program's name. */
  args: string[];
  env: Record<string, string>;
  cwd: string;
  /** In a sync call, one `read()` gives all the input. */
  stdin: Readable;
  stdout: Writable;
  stderr: Writable;
  /** Aborted when the command is killed. */
  signal: AbortSignal;
}

/**
 * Acts as the command. If it throws, the call fails with that error. For a sync call it must not be async.
 *
 * @example ({ args }) => ({ stdout: `pushed to ${args[1]}\n` })
 */
// biome-ignore lint/suspicious/noConfusingVoidType: a function that only streams returns nothing.
export type AnswerFunction = (context: AnswerContext) => FixedAnswer | void | Promise<FixedAnswer | void>;

/** An answer in code, for `on` and `onMiss`. */
export type Answer = FixedAnswer | AnswerFunction;

/**
 * In a pattern, any number of arguments. Every copy of the package has the same one.
 *
 * @example git.on(['push', anyArgs], { exitCode: 1 });
 */
export const anyArgs: unique symbol = Symbol.for('cli-replay.anyArgs');

/** Such as `expect.any(String)`, of vitest or jest. */
export interface AsymmetricMatcher {
  asymmetricMatch(value: unknown): boolean;
}

/** The symbol is `anyArgs`, whose type widens in a list that is kept in a variable. */
export type ArgumentPattern = string | RegExp | AsymmetricMatcher | symbol;

/**
 * A pattern for each argument, a string of them as sh would split it, or a test of them all. For the command '*', it
 * starts with the call's own command.
 *
 * @example ['push', /^origin/, anyArgs]
 * @example 'commit -m "First draft"'
 * @example (args) => args.includes('push')
 */
export type ArgsPattern =
  readonly ArgumentPattern[] | string | typeof anyArgs | AsymmetricMatcher | ((args: string[]) => boolean);

/** The options that a call was given. exec and execFile keep `timeout`, `killSignal`, `maxBuffer` and `encoding` to themselves. */
export type CallOptions = SpawnOptions & Pick<SpawnSyncOptions, 'encoding' | 'maxBuffer'>;

/** One run of an intercepted command. */
export interface Call {
  /** The program's name or path, as the call gave it. */
  readonly command: string;
  /** The shell line that it was part of. */
  readonly line: string | undefined;
  /** In a shell line, those of the line. Empty for a call from another process. */
  readonly options: CallOptions;
  /** What the caller got from `spawn`, `exec` or `execFile`. It is kept for the last 100 calls. */
  readonly child: ChildProcess | undefined;
  /** What the caller has sent with `child.send`, as the child would receive it. */
  readonly messages: readonly unknown[];
  /** Without the program's name. */
  readonly args: string[];
  /** All that has been written to its stdin so far. */
  readonly input: Buffer | undefined;
  readonly cwd: string;
  /** Every variable. When it is printed, it shows only those that the caller changed, with credentials masked. */
  readonly env: Record<string, string>;
  /** The names of the signals that it was sent. */
  readonly signals: string[];
  /** False for a miss, whatever `onMiss` then did. */
  readonly matched: boolean;
}

export interface HoldOptions extends Pick<FixedAnswer, 'ignoreSignals'> {}

/** A running call that the test drives. Each step settles once the caller's listeners have seen it. */
export interface HeldCall extends Call, Messaging {
  /** The call's input. Destroying it makes the caller's writes fail with EPIPE. */
  readonly stdin: Readable;
  /** @example await clone.stdout('done\n'); */
  stdout(content: string | Uint8Array): Promise<void>;
  /** @example await clone.stderr('10%\n'); */
  stderr(content: string | Uint8Array): Promise<void>;
  /**
   * Exits with this status, 0 by default, or dies by this signal. Settles after 'close'. With `leaveOpen` it settles
   * after 'exit', and the outputs stay open until `end`, as if a descendant held them.
   *
   * @example await clone.exit(1);
   */
  exit(status?: number | NodeJS.Signals, options?: { leaveOpen?: boolean }): Promise<void>;
  /** Closes the outputs that `exit` left open. */
  end(): Promise<void>;
  /**
   * Fails to start with this code, which must be the first thing that happens. An Error is emitted as it is, at any time.
   *
   * @example await (await held).fail('ENOENT');
   */
  fail(error: string | Error): Promise<void>;
  /**
   * The name of the first signal that no earlier use has returned, once it has been sent.
   *
   * @example expect(await server.nextSignal()).toBe('SIGTERM');
   */
  nextSignal(): Promise<string>;
}

export interface CallsAndAnswers {
  /** As it was given. */
  readonly command: string;
  /**
   * The calls so far, in the order that they started.
   *
   * @example assert.deepEqual(git.calls[0].args, ['status']);
   */
  readonly calls: readonly Call[];
  /**
   * A sinon spy that is called with `(args)` once for each call, earlier calls included.
   *
   * @example assert(build.spy.calledBefore(ship.spy));
   */
  readonly spy: SinonSpy<[args: string[]], void>;
  /**
   * Adds an answer ahead of the directory, in every mode. The first match with calls left answers.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad pattern or answer
   * @example git.on(['push'], { exitCode: 1, times: 1 });
   */
  on(args: ArgsPattern, answer: Answer): this;
  /**
   * As `on`, but ahead of all earlier answers.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad pattern or answer
   * @example git.override(['status', anyArgs], { stdout: ' M a' });
   */
  override(args: ArgsPattern, answer: Answer): this;
  /**
   * Answers the calls that neither `on` nor the recordings do. They count as matched.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad answer
   * @example intercept('*').otherwise({});
   */
  otherwise(answer: Answer): this;
  /**
   * Gives the next such call to the test, ahead of all answers. The test must end it.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_USAGE` for a bad pattern. The promise rejects if the call is sync, or never comes.
   * @example const held = git.hold(['clone', anyArgs]);
   */
  hold(args: ArgsPattern, options?: HoldOptions): Promise<HeldCall>;
}

/** Answers one command until it is restored. */
export interface Interceptor extends CallsAndAnswers, Disposable {
  /**
   * Throws if a call missed or failed, even if the code under test swallowed the error.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_MISS`, or the code with which a call failed
   * @throws {CliReplayError} `ERR_CLI_REPLAY_UNUSED` under `allUsed`
   * @example git.verify();
   */
  verify(options?: {
    /**
     * Also throws if an answer never played.
     *
     * @default false
     * @example git.verify({ allUsed: true });
     */
    allUsed?: boolean;
  }): void;
  /**
   * Stops answering, and may be called again. The recordings of finished calls are on disk when it returns.
   *
   * @throws {CliReplayError} `ERR_CLI_REPLAY_DIRECTORY` if a recording could not be written
   * @throws {CliReplayError} `ERR_CLI_REPLAY_UNUSED` if the call of a `hold` did not come, and `ERR_CLI_REPLAY_USAGE` if it did not end
   * @throws {CliReplayError} under `strict`, what `verify` would
   * @example afterEach(() => git.restore());
   */
  restore(): void;
}

export interface BlockOptions {
  /**
   * The commands that may still run: names, paths, or patterns that are tested against both.
   *
   * @default []
   * @example blockRealCommands({ allow: ['node', /^python/] });
   */
  allow?: readonly (string | RegExp)[];
}

export interface Block extends Disposable {
  /**
   * Lets real commands run again.
   *
   * @example afterAll(() => block.restore());
   */
  restore(): void;
}

/** A stored answer, as the stand-in classes look it up. */
export interface CommandResponse {
  output: Buffer;
  errorOutput: Buffer;
  /** Negative for death by that signal. */
  returncode: number;
  /** The folder that holds its files. */
  name: string;
  /** Whether a state config moves on after it. */
  changesState: boolean;
}
