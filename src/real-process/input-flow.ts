import { MAX_KEPT_INPUT_BYTES } from '../model/limits.js';
import type { Channel } from '../streams/ends.js';
import { pump, type Source } from '../streams/ends.js';
import type { StdioEntry } from './host.js';
import type { Observer } from './observer.js';

/** Carries the caller's input to a real command, and the command's refusal of it back. */
export class InputFlow {
  readonly #stdin: Source;
  readonly #observer: Observer | undefined;
  /** A file that the command reads by itself, so that it can seek in it. */
  #file: Buffer | undefined;
  #over = false;
  #stalled = false;

  constructor(stdin: Source, observer: Observer | undefined) {
    this.#stdin = stdin;
    this.#observer = observer;
  }

  /** What the command is to get as its stdin. */
  prepare(): StdioEntry {
    const { feed, direct, kind } = this.#stdin;
    // A terminal has to stay one, and a loop's input is not ours to take, so neither is captured.
    if (feed === 'terminal' || feed === 'reserved') return direct ?? 'ignore';
    if (direct === 'ignore' || (direct !== undefined && !this.#observer)) return direct;
    const file = direct === undefined ? undefined : this.#stdin.peek?.(MAX_KEPT_INPUT_BYTES);
    if (direct === undefined || !file || file.length === MAX_KEPT_INPUT_BYTES) return kind ? 'real-pipe' : 'pipe';
    this.#file = file;
    return direct;
  }

  start(pipe: Channel | undefined): void {
    if (this.#file?.length) this.#observer?.input(this.#file);
    if (this.#file) this.#end();
    if (!pipe) {
      this.#over = true;
      return;
    }
    this.#stdin.unbuffer?.();
    pump(this.#stdin, pipe.sink, {
      chunk: (chunk) => this.#over || this.#observer?.input(chunk),
      stalled: (stalled) => {
        this.#stalled = stalled;
      },
      done: (reason) => {
        pipe.sink.close();
        if (reason === 'end') this.#end();
        else this.#refuse();
      },
    });
  }

  /** The command has exited, so a write that is still waiting has failed. */
  finish(): void {
    if (this.#stalled) this.#refuse();
    this.#takeUnread();
  }

  /** The key is all the input that was offered, not the part that happened to fit in a pipe. */
  #takeUnread(anyFeed = false): void {
    const { feed } = this.#stdin;
    const limit = feed === 'whole' ? Number.POSITIVE_INFINITY : feed === 'stream' || anyFeed ? MAX_KEPT_INPUT_BYTES : 0;
    for (let taken = 0; this.#observer && !this.#over && taken < limit; ) {
      const chunk = this.#stdin.take();
      if (chunk === 'wait') return;
      if (chunk === 'end') return this.#end();
      taken += chunk.length;
      this.#observer.input(chunk);
    }
  }

  #end(): void {
    if (!this.#over) this.#observer?.inputEnded();
    this.#over = true;
  }

  #refuse(): void {
    const { refuse } = this.#stdin;
    if (!refuse || this.#over) return;
    this.#takeUnread(true);
    this.#over = true;
    this.#observer?.inputRefused();
    refuse.call(this.#stdin);
  }
}
