import type { Invocation } from '../../base/model/invocation.js';
import type { Ending } from '../../base/model/response.js';
import { signalName } from '../../base/model/signals.js';
import { tolerate } from '../../base/platform/files.js';
import { errorNumber } from '../../base/platform/system-error.js';
import type { Stdio } from '../playback/virtual-process.js';
import { closeStdio, type Program, runToEnd, VirtualProcess } from '../playback/virtual-process.js';
import { BlockingLoop } from '../streams/blocking-loop.js';
import type { End } from '../streams/ends.js';
import { bufferSource, PIPE_CAPACITY, type Sink, type Source } from '../streams/ends.js';
import { allocatePid } from './kill.js';
import { errorForCaller, type SpawnOptions, startProgram } from './spawn-options.js';
import { descriptors, toStdio } from './stdio.js';

export interface SyncStdio {
  type: string;
  fd?: number;
  input?: ArrayBufferView;
}

export interface SyncOptions extends SpawnOptions<SyncStdio[]> {
  maxBuffer?: number;
  killSignal?: number;
}

export interface SyncResult {
  error?: number | Error;
  status: number | null;
  signal: string | null;
  output: (Buffer | null)[] | null;
  pid: number;
}

/** Does the work of Node's native sync runner: collects output, and enforces `timeout` and `maxBuffer`. */
export function runSync(options: SyncOptions, call: Invocation, program: Program): SyncResult {
  return new SyncCall(options).run(call, program);
}

class SyncCall {
  readonly #options: SyncOptions;
  readonly #loop = new BlockingLoop();
  /** By descriptor, and null for each that is no pipe to the caller. */
  readonly #outputs: (Buffer[] | null)[] = [];
  readonly #breakNotices: (() => void)[] = [];
  #run: VirtualProcess | undefined;
  #room: number;
  #stoppedBy: 'ENOBUFS' | 'ETIMEDOUT' | undefined;
  #inputError: 'EPIPE' | undefined;

  constructor(options: SyncOptions) {
    this.#options = options;
    this.#room = options.maxBuffer || Number.POSITIVE_INFINITY;
  }

  run(call: Invocation, program: Program): SyncResult {
    const options = this.#options;
    const stdio = this.#openStdio();
    if (!stdio) return notStarted(errorNumber('EBADF'));
    const run = new VirtualProcess(this.#loop, stdio, () => {});
    this.#run = run;
    // This object is Node's own copy, and Node is done with the variables in it. Copying the rest takes 3 us.
    options.envPairs = undefined;
    run.origin = { options, child: undefined };
    if (options.timeout) this.#loop.deadline(options.timeout, () => this.#stop('ETIMEDOUT'));
    const outcome = runToEnd(this.#loop, run, () => startProgram(run, options, call, program));
    if ('error' in outcome) return notStarted(errorForCaller(outcome.error, options));
    if ('spawnError' in outcome) return notStarted(errorNumber(outcome.spawnError));
    return this.#resultOf(outcome, run.backing?.pid ?? allocatePid());
  }

  #resultOf(ending: Ending, pid: number): SyncResult {
    const result: SyncResult = {
      status: 'exitCode' in ending ? ending.exitCode : null,
      signal: 'signal' in ending ? ending.signal : null,
      output: this.#outputs.map((chunks) => chunks && Buffer.concat(chunks)),
      pid,
    };
    const error = this.#stoppedBy ?? this.#inputError;
    return error ? { error: errorNumber(error), ...result } : result;
  }

  /** Undefined if one of the caller's descriptors is closed. */
  #openStdio(): Stdio | undefined {
    const ends: End[] = [];
    for (const entry of this.#options.stdio ?? []) {
      const end = this.#openEnd(entry, ends.length);
      if (!end) return void closeStdio(toStdio(ends));
      ends.push(end);
    }
    return toStdio(ends);
  }

  #openEnd({ type, fd, input }: SyncStdio, descriptor: number): End | undefined {
    const chunks = (type === 'pipe' || type === 'overlapped') && descriptor > 0 ? [] : null;
    this.#outputs.push(chunks);
    if (chunks)
      return {
        sink: this.#collector(chunks),
        source: descriptor > 2 ? bufferSource(input && copyOf(input)) : undefined,
      };
    if (fd !== undefined) return tolerate('EBADF', () => descriptors().descriptorEnd(fd, descriptor, this.#loop));
    return type === 'ignore' ? {} : { source: this.#feeder(input) };
  }

  #collector(chunks: Buffer[]): Sink {
    return {
      write: (chunk) => {
        if (this.#stoppedBy) return 'broken';
        chunks.push(chunk);
        this.#room -= chunk.length;
        if (this.#room < 0) this.#stop('ENOBUFS');
        return 'ready';
      },
      whenWritable() {},
      whenBroken: (notice) => (this.#stoppedBy ? notice() : void this.#breakNotices.push(notice)),
      close() {},
    };
  }

  #feeder(input: ArrayBufferView | undefined): Source {
    const source = bufferSource(input && copyOf(input));
    // Node has written what fits in the pipe before the command can close it.
    if (input && input.byteLength > PIPE_CAPACITY) {
      source.refuse = () => {
        this.#inputError = 'EPIPE';
      };
    }
    return source;
  }

  #stop(reason: 'ENOBUFS' | 'ETIMEDOUT'): void {
    if (this.#stoppedBy) return;
    this.#stoppedBy = reason;
    this.#run?.signal(signalName(this.#options.killSignal ?? 0) ?? 'SIGTERM');
    // Node closes the pipes when it kills.
    for (const notice of this.#breakNotices) notice();
  }
}

function notStarted(error: number | Error): SyncResult {
  return { error, status: null, signal: null, output: null, pid: 0 };
}

function copyOf(view: ArrayBufferView): Buffer {
  return Buffer.from(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
}
