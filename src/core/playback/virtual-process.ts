import type { ChildProcess } from 'node:child_process';
import { failure, toError } from '../../base/model/errors.js';
import type { Environment, Invocation } from '../../base/model/invocation.js';
import type { Ending, FileChange } from '../../base/model/response.js';
import { descriptorOf, type Outcome, type OutputName } from '../../base/model/response.js';
import { isFatal, STOP_SIGNALS } from '../../base/model/signals.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { clockIsFake } from '../../base/platform/clock.js';
import type { BlockingLoop } from '../streams/blocking-loop.js';
import { nullSink, type Sink, type Source } from '../streams/ends.js';
import type { Loop } from '../streams/loop.js';
import type { IpcChannel } from './channel.js';

export interface Stdio {
  stdin: Source;
  stdout: Sink;
  stderr: Sink;
  /** Descriptors from 3 up. */
  extra: { sink: Sink; source?: Source }[];
}

/** Decides what a command does. It is called during the spawn, and a failure by then is a failed spawn. */
export interface Program {
  (run: VirtualProcess): void;
  /** Hears that it will not be called, because the call's cwd cannot be entered. */
  lacksFolder?(code: string): void;
  /** Set if it is to be called even then. */
  acceptsAnyCwd?: boolean;
}

/** The caller's spawn that a command comes from. */
export interface Origin {
  /** As Node has normalised them. `args` start with argv[0]. */
  options: { file: string; args?: string[] };
  /** Undefined for a sync call. */
  child: ChildProcess | undefined;
}

/** Answers one command on a process that is ready for it. */
export type Answerer = (run: VirtualProcess, call: Invocation) => void;

export interface LaunchOptions {
  argv0?: string;
  detached?: boolean;
  uid?: number;
  gid?: number;
  verbatim?: boolean;
  /** Set where the caller's differs from this process's. */
  umask?: number;
  /** Set where the real command is started in another way than the call says. */
  file?: string;
  args?: string[];
  env?: Environment;
  /** A shell would have started it, which on Windows also finds batch files. */
  viaShell?: boolean;
}

/** A real process that stands behind a run. */
export interface Backing {
  pid: number;
  /** `delivered` is set when the signal went straight to the real process. */
  signal(name: string, delivered: boolean): void;
  hold(held: boolean): void;
}

/** The files of a shell line's `>` and `>>`, which a miss must leave as they are. */
export interface UnopenedOutputs {
  /** The real paths of those that will be empty once they are open. */
  emptied: string[];
  open(): void;
}

/** One synthetic process: its streams, its signals and its end, whoever the caller is. */
export class VirtualProcess {
  readonly loop: Loop;
  readonly stdio: Stdio;
  readonly signals: string[] = [];
  outcome: Outcome | undefined;
  backing: Backing | undefined;
  channel: IpcChannel | undefined;
  ignoredSignals: readonly string[] = [];
  /** The command's signal handler. Returns whether it takes this signal. */
  trap: ((name: string) => boolean) | undefined;
  /** Hears of the recorded changes to files that it has just applied. */
  filesChanged: ((changes: readonly FileChange[]) => void) | undefined;
  /** Lets a shell report the command's own ending in its way. */
  translate: ((outcome: Outcome) => Outcome) | undefined;
  /** Undefined for a call from another process. */
  origin: Origin | undefined;
  /** Hears that its ChildProcess has emitted 'close'. */
  closed: (() => void) | undefined;
  /** Puts the event 'spawn' off to the next turn, until which the start may fail after all. */
  mayStillFailToStart = false;
  /** The spawn options that only a real process can use. */
  launch: LaunchOptions = {};
  /** Set for a command in a shell's pipeline, where a reader that leaves early is normal. */
  inPipeline = false;
  /** The same for the commands that one shell line starts side by side. They count as overlapping, however short they are. */
  jobs: object | undefined;
  /** The same for those among them that follow each other. */
  lane: string | undefined;
  /** Real paths that the rest of its pipeline writes. They are not this command's files, though they change as it runs. */
  peerOutputs: readonly string[] = [];
  unopenedOutputs: UnopenedOutputs | undefined;
  /** Set where signals come through the system, which may merge two that are sent together. */
  signalsMayMerge = false;
  followsFakeClock = false;
  /** Set once it is known to run until it is killed. */
  waitsForSignal = false;
  /** Says what it is waiting for, if that would explain why its test has timed out. */
  stuckOn: (() => string | undefined) | undefined;
  /** The processes that it has started, which a signal to its group also reaches. */
  group: VirtualProcess[] | undefined;
  /** On Windows, how it ends when something other than its parent's handle ends it. */
  terminatedAs: Ending | undefined;
  #report: ((outcome: Outcome) => void) | undefined;
  readonly #cleanups: ((outcome: Outcome) => void)[] = [];
  #whileStopped: (() => void)[] | undefined;
  #pendingSignal: string | undefined;

  constructor(loop: Loop, stdio: Stdio, report: (outcome: Outcome) => void) {
    this.loop = loop;
    this.stdio = stdio;
    this.#report = report;
  }

  get isStopped(): boolean {
    return this.#whileStopped !== undefined;
  }

  /** Starts in a later turn. A `timed` task also starts with the first tick of a fake clock. */
  begin(task: () => void, timed = false): void {
    let started = false;
    const start = (): void => {
      if (started) return;
      started = true;
      cancel?.();
      this.proceed(task);
    };
    this.followsFakeClock = timed && !this.loop.blocking && clockIsFake();
    const cancel = this.followsFakeClock ? this.loop.pause(0, start) : undefined;
    this.loop.later(start);
  }

  /** Runs the command's next piece of work, unless it has ended or is stopped. A throw fails the call. */
  proceed(task: () => void): void {
    if (this.outcome) return;
    if (this.#whileStopped) {
      this.#whileStopped.push(task);
      return;
    }
    try {
      task();
    } catch (error) {
      this.finish({ error: toError(error) });
    }
  }

  /** Cleanups run before the caller hears of the end. */
  defer(cleanup: (outcome: Outcome) => void): void {
    if (this.outcome) cleanup(this.outcome);
    else this.#cleanups.push(cleanup);
  }

  signal(name: string, delivered = false): void {
    if (this.outcome) return;
    this.signals.push(name);
    if (this.backing) this.backing.signal(name, delivered);
    else if (!this.trap?.(name)) this.actOn(name);
  }

  /** The caller has ended the shell that started it. A replay must last until then too, so it counts as a signal that did no harm. */
  orphan(signal: string): void {
    if (this.outcome) return;
    if (this.backing) this.backing.signal(signal, true);
    else this.trap?.(signal);
  }

  /** Does what the system does with a signal that the command has no handler for. */
  actOn(name: string): void {
    if (this.outcome) return;
    // Windows has no signals, only ways to end a process.
    if (WINDOWS) this.#end(this.terminatedAs ?? { signal: name });
    else if (name === 'SIGCONT') this.#continue();
    else if (name !== 'SIGKILL' && name !== 'SIGSTOP' && this.ignoredSignals.includes(name)) return;
    else if (STOP_SIGNALS.has(name)) this.#whileStopped ??= [];
    else if (!isFatal(name)) return;
    else if (this.#whileStopped && name !== 'SIGKILL') this.#pendingSignal ??= name;
    else this.#end({ signal: name });
  }

  finish(outcome: Outcome): void {
    if (this.outcome) return;
    this.#end(this.translate?.(outcome) ?? outcome);
  }

  /** Reports the exit while the streams stay open, as when a real command leaves a child behind. */
  announce(outcome: Outcome): void {
    const report = this.#report;
    this.#report = undefined;
    report?.(outcome);
  }

  #continue(): void {
    const tasks = this.#whileStopped ?? [];
    this.#whileStopped = undefined;
    if (this.#pendingSignal) return this.#end({ signal: this.#pendingSignal });
    for (const task of tasks) this.loop.later(() => this.proceed(task));
  }

  #end(outcome: Outcome): void {
    this.outcome = outcome;
    for (const cleanup of this.#cleanups.splice(0)) cleanup(outcome);
    this.channel?.close();
    closeStdio(this.stdio);
    this.announce(outcome);
  }
}

/** Call once it is certain that the call gets an answer. Not a method, since the run may be of an earlier release's copy. */
export function openOutputs(run: VirtualProcess): void {
  const unopened = run.unopenedOutputs;
  run.unopenedOutputs = undefined;
  unopened?.open();
}

export function sinkOf(stdio: Stdio, name: OutputName): Sink {
  return name === 'stdout' || name === 'stderr' ? stdio[name] : (stdio.extra[descriptorOf(name) - 3]?.sink ?? nullSink);
}

export function closeStdio({ stdin, stdout, stderr, extra }: Stdio): void {
  stdin.close();
  stdout.close();
  stderr.close();
  for (const { sink, source } of extra) {
    sink.close();
    source?.close();
  }
}

export function runToEnd(loop: BlockingLoop, run: VirtualProcess, program: Program): Outcome {
  run.proceed(() => program(run));
  if (!loop.runUntil(() => run.outcome !== undefined)) {
    const advice =
      'Give the call a `timeout` whose signal ends it, or use an async form and kill the child. ' +
      'If the answer was recorded from a run that its caller ended, record it again.';
    run.finish({ error: failure('USAGE', `this sync call would never return: its answer waits forever. ${advice}`) });
  }
  return run.outcome as Outcome;
}
