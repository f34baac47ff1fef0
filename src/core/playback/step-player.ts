import { BACKLOG_BYTES, MEBIBYTE } from '../../base/model/limits.js';
import {
  descriptorOf,
  type Filter,
  type OutputName,
  type Step,
  type WriteStep,
  waitsForInput,
} from '../../base/model/response.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import type { Cancel } from '../../base/platform/clock.js';
import { CHUNK_BYTES } from '../../base/platform/files.js';
import { awaitBrokenPipe } from './broken-pipe.js';
import { openOutputs, type Stdio, sinkOf, type VirtualProcess } from './virtual-process.js';

/** A file never pushes back, so a long write gives way now and then for signals and timers. */
const BYTES_PER_TURN = MEBIBYTE;

type Writing = { step: WriteStep; offset: number; filter: Filter | undefined };

/** Plays steps on a run, in the order given. Waiting for input is StdinMatcher's job. */
export class StepPlayer {
  readonly written: Partial<Record<OutputName, number>> = {};
  readonly #run: VirtualProcess;
  readonly #timed: boolean;
  readonly #queue: (Step | (() => void))[] = [];
  #position = 0;
  #writing: Writing | undefined;
  #busy = false;
  #bytesThisTurn = 0;
  /** The place in the queue of the last signal that has come. Nothing before it waits any longer. */
  #signalled = -1;
  /** Set once the caller is known to end this run, which explains a broken pipe. */
  #endsByCaller = false;
  #killed = false;
  /** What is stored after a signal was often in the pipes already, and must not hold up the exit. */
  #backlog = 0;
  /** Changes when a wait is cut short, so that its callback does nothing. */
  #wait = 0;
  #cancelWait: Cancel | undefined;

  /** Without `timed`, a sync call that waits for its own `timeout` gets it at once. */
  constructor(run: VirtualProcess, timed = true) {
    this.#run = run;
    this.#timed = timed;
    run.defer(() => this.#cancelWait?.());
  }

  play(steps: readonly Step[], done: () => void): void {
    for (const step of steps) {
      this.#queue.push(step);
      this.#endsByCaller ||= step.kind === 'signal' || step.kind === 'broken';
    }
    this.#queue.push(done);
    if (!this.#busy) this.#resume();
  }

  /** Returns false unless this is the next signal that the recording waits for. */
  receive(signal: string): boolean {
    const from = Math.max(this.#signalled + 1, this.#position - 1);
    const at = this.#queue.findIndex(
      (step, position) => position >= from && typeof step === 'object' && step.kind === 'signal',
    );
    if ((this.#queue[at] as { signal?: string } | undefined)?.signal !== signal) return false;
    this.#signalled = at;
    this.#killed ||= signal === 'SIGKILL';
    this.#backlog = BACKLOG_BYTES;
    // The tool has a handler for it, or is about to die of it anyway.
    this.#run.ignoredSignals = [...this.#run.ignoredSignals, signal];
    this.#cancelWait?.();
    this.#wait++;
    this.#resume();
    return true;
  }

  readonly #resume = (): void => {
    this.#busy = true;
    this.#run.proceed(() => {
      while (!this.#run.outcome && this.#step());
    });
  };

  /** A signal has come that is stored after this step, or one that kills, so the command waits for nothing more here. */
  get #skipsWaits(): boolean {
    return this.#killed || this.#position - 1 <= this.#signalled;
  }

  /** A callback for the present wait. */
  #ifStillWaiting<Result>(task: (result: Result) => void): (result: Result) => void {
    const wait = ++this.#wait;
    return (result) => wait === this.#wait && task(result);
  }

  /** Returns false when there is nothing to do until `#resume`. */
  #step(): boolean {
    if (this.#writing) return this.#writeChunk(this.#writing);
    const step = this.#queue[this.#position++];
    const { stdio, loop } = this.#run;
    if (step === undefined) {
      this.#queue.length = 0;
      this.#position = 0;
      this.#signalled = -1;
      this.#busy = false;
      return false;
    }
    if (typeof step === 'function') step();
    else if (step.kind === 'write') this.#writing = { step, offset: step.start, filter: step.filter?.() };
    else if (step.kind === 'files') this.#changeFiles(step);
    else if (step.kind === 'exit') this.#run.announce(step.ending);
    else if (step.kind === 'close') closeEarly(stdio, step.stream);
    else if (this.#skipsWaits || waitsForInput(step)) return true;
    else {
      if (step.kind === 'pause') this.#cancelWait = loop.pause(step.milliseconds, this.#resume);
      if (step.kind === 'broken')
        this.#cancelWait = awaitBrokenPipe(
          this.#run,
          step.stream,
          this.#ifStillWaiting<void>(() => this.#resumeLater()),
        );
      if (step.kind !== 'pause' && !this.#timed) loop.skipToTimeout?.();
      return false;
    }
    return true;
  }

  #changeFiles({ apply }: Step & { kind: 'files' }): void {
    const changes = apply?.() ?? [];
    this.#run.filesChanged?.(changes);
  }

  #writeChunk(writing: Writing): boolean {
    const { step, offset, filter } = writing;
    const end = Math.min(step.end, offset + CHUNK_BYTES);
    let chunk = step.body.read(offset, end);
    if (filter) chunk = end < step.end ? filter.push(chunk) : Buffer.concat([filter.push(chunk), filter.flush()]);
    writing.offset = end;
    if (end >= step.end) this.#writing = undefined;
    if (chunk.length === 0) return true;

    // A session may print before its input has shown which answer it is.
    openOutputs(this.#run);
    const sink = sinkOf(this.#run.stdio, step.stream);
    this.written[step.stream] = (this.written[step.stream] ?? 0) + chunk.length;
    const result = sink.write(chunk);
    if (result === 'broken') return this.#survivesBrokenPipe();
    if (!this.#skipsWaits) this.#backlog -= chunk.length;
    if (result === 'full' && !((this.#skipsWaits || this.#backlog > 0) && sink.buffers)) {
      this.#bytesThisTurn = 0;
      sink.whenWritable(
        this.#ifStillWaiting((drained) => (drained === 'ready' || this.#survivesBrokenPipe()) && this.#resumeLater()),
      );
      return false;
    }
    this.#bytesThisTurn += chunk.length;
    if (this.#bytesThisTurn < BYTES_PER_TURN) return true;
    this.#resumeLater();
    return false;
  }

  #resumeLater(): void {
    this.#bytesThisTurn = 0;
    this.#run.loop.later(this.#ifStillWaiting<void>(this.#resume));
  }

  #survivesBrokenPipe(): boolean {
    if (this.#endsByCaller || this.#run.ignoredSignals.includes('SIGPIPE') || WINDOWS) return true;
    this.#run.finish({ signal: 'SIGPIPE' });
    return false;
  }
}

function closeEarly(stdio: Stdio, name: OutputName | 'stdin'): void {
  if (name === 'stdin') return stdio.stdin.refuse?.();
  const sink = sinkOf(stdio, name);
  // Under 2>&1, the other descriptor keeps the pipe open.
  if (stdio.stdout !== stdio.stderr || descriptorOf(name) > 2) sink.close();
}
