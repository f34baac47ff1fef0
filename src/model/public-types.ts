import type { Readable, Writable } from 'node:stream';
import type { SinonSpy } from 'sinon';

export type Mode = 'replay' | 'record' | 'record-missing' | 'live';

/** How recorded answers are played. */
export interface PlaybackOptions {
  /** Each value is stored as `{{NAME}}`, and replayed as its current value. A RegExp finds its values by itself. */
  placeholders?: Record<string, string | RegExp>;
  /** 0 (the default): no waiting, order kept. 1: as recorded. 0.1: ten times faster. */
  timing?: number;
  /** Paths under the call's `cwd` whose changes are recorded, or 'auto' to find them. On replay, a list narrows them. */
  files?: readonly string[] | 'auto' | { also: readonly string[] };
  /** Moves ISO 8601 times in the output forward by the age of the recording. */
  shiftTimes?: boolean;
}

export interface InterceptOptions extends PlaybackOptions {
  /** Without this, `CLI_REPLAY_MODE` decides, and without that, 'replay'. */
  mode?: Mode;
  /** What happens to a call that nothing answers. The default is 'error'. */
  onMiss?: 'error' | 'passthrough' | Answer;
  /** The variables that are recorded and take part in matching. No other variable is ever stored. */
  env?: readonly string[];
  /** Gives the form that a call is matched and stored by. The real tool and `calls` get the original. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a call that needs no change returns nothing.
  normalize?: (call: { args: string[]; input: Buffer | undefined }) => NormalizedCall | undefined | void;
  /** In record mode, `restore` drops the entries that this interceptor did not call. */
  prune?: boolean;
  /** Also puts a stub on PATH, for code that looks for the command, and for other processes and threads. */
  onPath?: boolean;
  /** True for the calls to intercept. The others run for real in every mode, and are not recorded. */
  only?: (call: { args: string[] }) => boolean;
  /** `false` turns the masking of credentials off, and `keep` spares the values that it matches. */
  secrets?: boolean | { keep: readonly (string | RegExp)[] };
}

export interface SuiteOptions extends InterceptOptions {
  /** One folder for the recordings of all test files. By default, each has `__recordings__` beside it. */
  directory?: string | URL;
  /** Fails a test that hands the tool something other than what was recorded. Without it, that is a notice. */
  strict?: boolean;
}

export interface NormalizedCall {
  args?: readonly string[] | undefined;
  input?: string | Uint8Array | undefined;
}

export interface FixedAnswer {
  stdout?: string | Uint8Array;
  stderr?: string | Uint8Array;
  exitCode?: number;
  /** The command dies by this signal. */
  signal?: NodeJS.Signals;
  /** The command fails to start, with a code such as 'ENOENT' or 'EACCES'. */
  spawnError?: string;
  /** Milliseconds between the output and the exit. `Infinity` runs until killed. */
  delay?: number;
  /** Signals that do not end the command. `true` is all that a process can ignore. */
  ignoreSignals?: readonly NodeJS.Signals[] | boolean;
  /** How many calls this answers. The default is all. */
  times?: number;
}

export interface AnswerContext {
  args: string[];
  env: Record<string, string>;
  cwd: string;
  stdin: Readable;
  stdout: Writable;
  stderr: Writable;
  /** Aborted when the command is killed. */
  signal: AbortSignal;
}

// biome-ignore lint/suspicious/noConfusingVoidType: a function that only streams returns nothing.
export type AnswerFunction = (context: AnswerContext) => FixedAnswer | void | Promise<FixedAnswer | void>;

export type Answer = FixedAnswer | AnswerFunction;

/** One string or RegExp for each argument, or a test of them all. */
export type ArgsPattern = readonly (string | RegExp)[] | ((args: string[]) => boolean);

export interface Call {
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

export interface Interceptor extends Disposable {
  readonly command: string;
  readonly calls: readonly Call[];
  /** Called with `(args)` once for each call, earlier calls included. */
  readonly spy: SinonSpy<[args: string[]], void>;
  /** Adds an answer ahead of the directory. The first unspent match answers. */
  on(args: ArgsPattern, answer: Answer): Interceptor;
  /** Throws if a call missed or failed, even if the code under test swallowed the error. */
  verify(options?: { allUsed?: boolean }): void;
  /** Idempotent. Recordings of finished calls are on disk when it returns; it throws if one could not be written. */
  restore(): void;
}

export interface BlockOptions {
  /** Names, paths, or patterns that are tested against both. */
  allow?: readonly (string | RegExp)[];
}

export interface Block extends Disposable {
  restore(): void;
}

export interface CommandResponse {
  output: Buffer;
  errorOutput: Buffer;
  /** Negative for death by that signal. */
  returncode: number;
  name: string;
  changesState: boolean;
}
