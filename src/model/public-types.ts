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
   * 'auto' finds, or both with `also`. In replay, a list narrows the changes that are applied.
   *
   * @default 'auto' for interceptSuite; otherwise none are recorded
   * @example { files: { also: ['dist'] } }
   */
  files?: readonly string[] | 'auto' | { also: readonly string[] };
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
   * Returns true for the calls to intercept. The others run for real in every mode, and are not recorded.
   *
   * @default every call is intercepted
   * @example { only: ({ args }) => args.includes('push') }
   */
  only?: (call: { args: string[] }) => boolean;
  /**
   * Whether tokens, passwords and the values of secret variables are masked in recordings and messages. `keep` spares
   * the values that it lists or matches.
   *
   * @default true
   * @example { secrets: { keep: [/^sk_test_/] } }
   */
  secrets?: boolean | { keep: readonly (string | RegExp)[] };
}

export interface SuiteOptions extends InterceptOptions {
  /**
   * One folder for the recordings of all test files, from the working directory.
   *
   * @default `__recordings__` beside each test file
   * @example { directory: 'test/recordings' }
   */
  directory?: string | URL;
  /**
   * Fails a test whose input files, variables, or order or number of calls differ from its recording. Without it, such
   * a difference is a notice.
   *
   * @default false
   * @example interceptSuite(['git'], { strict: true });
   */
  strict?: boolean;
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
   * How many calls this answers.
   *
   * @default all of them
   * @example { exitCode: 1, times: 2 } // fails twice
   */
  times?: number;
}

/** The call, as the command would see it. */
export interface AnswerContext {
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
 * One string or RegExp for each argument, or a test of them all.
 *
 * @example ['push', /^origin/]
 * @example (args) => args.includes('push')
 */
export type ArgsPattern = readonly (string | RegExp)[] | ((args: string[]) => boolean);

/** One run of an intercepted command. */
export interface Call {
  /** Without the program's name. */
  readonly args: string[];
  /** What the command has received on stdin so far. */
  readonly input: Buffer | undefined;
  readonly cwd: string;
  readonly env: Record<string, string>;
  /** The names of the signals that it was sent. */
  readonly signals: string[];
  /** False for a miss, whatever `onMiss` then did. */
  readonly matched: boolean;
}

/** Answers one command until it is restored. */
export interface Interceptor extends Disposable {
  /** As it was given to `intercept`. */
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
   * @example git.on(['push'], { exitCode: 1, times: 1 });
   */
  on(args: ArgsPattern, answer: Answer): Interceptor;
  /**
   * Throws if a call missed or failed, even if the code under test swallowed the error.
   *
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
   * Stops answering, and may be called again. The recordings of finished calls are on disk when it returns; it throws
   * if one could not be written.
   *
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
