import type { Invocation } from '../../base/model/invocation.js';
import { signalName } from '../../base/model/signals.js';
import { tolerate } from '../../base/platform/files.js';
import { errorNumber } from '../../base/platform/system-error.js';
import { closeStdio, type Program, runToEnd, VirtualProcess } from '../playback/virtual-process.js';
import { BlockingLoop } from '../streams/blocking-loop.js';
import type { End } from '../streams/ends.js';
import { bufferSource, PIPE_CAPACITY, type Sink, type Source } from '../streams/ends.js';
import { allocatePid } from './kill.js';
import { errorForCaller, originOf, type SpawnOptions, startProgram } from './spawn-options.js';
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
  const loop = new BlockingLoop();
  const outputs: (Buffer[] | null)[] = [];
  let room = options.maxBuffer || Number.POSITIVE_INFINITY;
  let stopped: string | undefined;
  let inputError: string | undefined;
  const breakNotices: (() => void)[] = [];
  const stop = (reason: string): void => {
    if (stopped) return;
    stopped = reason;
    run.signal(signalName(options.killSignal ?? 0) ?? 'SIGTERM');
    // Node closes the pipes when it kills.
    for (const notice of breakNotices) notice();
  };
  const collector = (chunks: Buffer[]): Sink => ({
    write(chunk) {
      if (stopped) return 'broken';
      chunks.push(chunk);
      room -= chunk.length;
      if (room < 0) stop('ENOBUFS');
      return 'ready';
    },
    whenWritable() {},
    whenBroken: (notice) => (stopped ? notice() : void breakNotices.push(notice)),
    close() {},
  });
  const feeder = (input: ArrayBufferView | undefined): Source => {
    const source = bufferSource(input && copyOf(input));
    // Node has written what fits in the pipe before the command can close it.
    if (input && input.byteLength > PIPE_CAPACITY) {
      source.refuse = () => {
        inputError = 'EPIPE';
      };
    }
    return source;
  };

  const ends: End[] = [];
  for (const { type, fd, input } of options.stdio ?? []) {
    const chunks = (type === 'pipe' || type === 'overlapped') && ends.length > 0 ? [] : null;
    let end: End | undefined = {};
    if (chunks)
      end = { sink: collector(chunks), source: ends.length > 2 ? bufferSource(input && copyOf(input)) : undefined };
    else if (fd !== undefined) end = tolerate('EBADF', () => descriptors().descriptorEnd(fd, ends.length, loop));
    else if (type !== 'ignore') end = { source: feeder(input) };
    if (!end) {
      closeStdio(toStdio(ends));
      return notStarted(errorNumber('EBADF'));
    }
    ends.push(end);
    outputs.push(chunks);
  }

  const run = new VirtualProcess(loop, toStdio(ends), () => {});
  run.origin = originOf(options);
  if (options.timeout) loop.deadline(options.timeout, () => stop('ETIMEDOUT'));
  const outcome = runToEnd(loop, run, () => startProgram(run, options, call, program));
  if ('error' in outcome) return notStarted(errorForCaller(outcome.error, options));
  if ('spawnError' in outcome) return notStarted(errorNumber(outcome.spawnError));
  const result: SyncResult = {
    status: 'exitCode' in outcome ? outcome.exitCode : null,
    signal: 'signal' in outcome ? outcome.signal : null,
    output: outputs.map((chunks) => chunks && Buffer.concat(chunks)),
    pid: run.backing?.pid ?? allocatePid(),
  };
  const error = stopped ?? inputError;
  return error ? { error: errorNumber(error), ...result } : result;
}

function notStarted(error: number | Error): SyncResult {
  return { error, status: null, signal: null, output: null, pid: 0 };
}

function copyOf(view: ArrayBufferView): Buffer {
  return Buffer.from(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
}
