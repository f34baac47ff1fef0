import { BACKLOG_BYTES } from '../../base/model/limits.js';
import type { Channel } from '../../core/streams/ends.js';
import { connect, nullSink, type Sink } from '../../core/streams/ends.js';

export interface FlowEvents {
  chunk(chunk: Buffer): void;
  stalled(stalled: boolean): void;
  done(reason: 'end' | 'broken'): void;
}

/** Carries one output of a real command to the caller, and the caller's closing of it back. */
export class OutputFlow {
  readonly target: Sink;
  readonly #pipe: Channel;
  readonly #events: FlowEvents;
  #toSkip: number;
  #backlog = 0;
  #stalled = false;
  #open = true;

  /** `alreadyWritten` is how many bytes the caller has from a recorded session that the command takes over. */
  constructor(pipe: Channel, target: Sink, alreadyWritten: number, events: FlowEvents) {
    this.target = target;
    this.#pipe = pipe;
    this.#toSkip = alreadyWritten;
    this.#events = events;
  }

  get isStalled(): boolean {
    return this.#stalled;
  }

  start(): void {
    this.target.whenBroken?.(() => this.#close('broken'));
    this.#flow();
  }

  /** After the exit, what the command wrote must reach the caller's pipe whether or not anyone reads it. */
  drain(): void {
    if (!this.target.buffers) return;
    this.#backlog = BACKLOG_BYTES;
    this.#resume('ready');
  }

  /** Stops carrying, and lets the writer go on. */
  abandon(): void {
    this.#open = false;
    connect(this.#pipe.source, nullSink);
  }

  readonly #flow = (): void => {
    while (this.#open && !this.#stalled) {
      const chunk = this.#pipe.source.take();
      if (chunk === 'wait') return this.#pipe.source.whenReadable(this.#flow);
      if (chunk === 'end') return this.#close('end');
      this.#events.chunk(chunk);
      const fresh = chunk.subarray(this.#toSkip);
      this.#toSkip -= chunk.length - fresh.length;
      const result = fresh.length > 0 ? this.target.write(fresh) : 'ready';
      this.#backlog -= chunk.length;
      if (result === 'broken') return this.#close('broken');
      if (result === 'full' && this.#backlog < 0) {
        this.#setStalled(true);
        return this.target.whenWritable(this.#resume);
      }
    }
  };

  readonly #resume = (result: 'ready' | 'broken'): void => {
    if (!this.#stalled) return;
    this.#setStalled(false);
    if (result === 'broken') this.#close('broken');
    else this.#flow();
  };

  #setStalled(stalled: boolean): void {
    if (this.#stalled === stalled) return;
    this.#stalled = stalled;
    this.#events.stalled(stalled);
  }

  #close(reason: 'end' | 'broken'): void {
    if (!this.#open) return;
    this.#open = false;
    this.#setStalled(false);
    this.#pipe.source.close();
    this.#pipe.sink.close();
    this.#events.done(reason);
  }
}
