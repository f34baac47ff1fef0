import { MEBIBYTE } from '../model/limits.js';
import type { Filter, OutputStream, Step, WriteStep } from '../model/response.js';
import type { Cancel } from '../platform/clock.js';
import { CHUNK_BYTES } from '../platform/files.js';
import { applyFileChanges } from './file-changes.js';
import type { VirtualProcess } from './virtual-process.js';

/** A file never pushes back, so a long write gives way now and then for signals and timers. */
const BYTES_PER_TURN = MEBIBYTE;

/** Plays steps on a run, in the order given. Waiting for input is StdinMatcher's job. */
export class StepPlayer {
  readonly written: Record<OutputStream, number> = { stdout: 0, stderr: 0 };
  readonly #run: VirtualProcess;
  readonly #cwd: string;
  readonly #queue: (Step | (() => void))[] = [];
  #position = 0;
  #writing: { step: WriteStep; offset: number; filter: Filter | undefined } | undefined;
  #busy = false;
  #bytesThisTurn = 0;
  #cancelPause: Cancel | undefined;

  constructor(run: VirtualProcess, cwd: string) {
    this.#run = run;
    this.#cwd = cwd;
    run.defer(() => this.#cancelPause?.());
  }

  play(steps: readonly Step[], done: () => void): void {
    for (const step of steps) this.#queue.push(step);
    this.#queue.push(done);
    if (!this.#busy) this.#resume();
  }

  readonly #resume = (): void => {
    this.#busy = true;
    this.#run.proceed(() => {
      while (!this.#run.outcome && this.#step());
    });
  };

  /** Returns false when there is nothing to do until `#resume`. */
  #step(): boolean {
    if (this.#writing) return this.#writeChunk(this.#writing);
    const step = this.#queue[this.#position++];
    if (step === undefined) {
      this.#queue.length = 0;
      this.#position = 0;
      this.#busy = false;
      return false;
    }
    if (typeof step === 'function') step();
    else if (step.kind === 'write') this.#writing = { step, offset: step.start, filter: step.filter?.() };
    else if (step.kind === 'files') applyFileChanges(this.#cwd, step.changes);
    else if (step.kind === 'pause') {
      this.#cancelPause = this.#run.loop.pause(step.milliseconds, this.#resume);
      return false;
    }
    return true;
  }

  #writeChunk(writing: { step: WriteStep; offset: number; filter: Filter | undefined }): boolean {
    const { step, offset, filter } = writing;
    const end = Math.min(step.end, offset + CHUNK_BYTES);
    let chunk = step.body.read(offset, end);
    if (filter) chunk = Buffer.concat(end < step.end ? [filter.push(chunk)] : [filter.push(chunk), filter.flush()]);
    writing.offset = end;
    if (end >= step.end) this.#writing = undefined;
    if (chunk.length === 0) return true;

    const sink = this.#run.stdio[step.stream];
    this.written[step.stream] += chunk.length;
    const result = sink.write(chunk);
    if (result === 'full') {
      this.#bytesThisTurn = 0;
      sink.whenWritable((drained) => (drained === 'ready' || this.#survivesBrokenPipe()) && this.#resumeLater());
      return false;
    }
    if (result === 'broken') return this.#survivesBrokenPipe();
    this.#bytesThisTurn += chunk.length;
    if (this.#bytesThisTurn < BYTES_PER_TURN) return true;
    this.#resumeLater();
    return false;
  }

  #resumeLater(): void {
    this.#bytesThisTurn = 0;
    this.#run.loop.later(this.#resume);
  }

  #survivesBrokenPipe(): boolean {
    if (this.#run.ignoredSignals.includes('SIGPIPE')) return true;
    this.#run.finish({ signal: 'SIGPIPE' });
    return false;
  }
}
