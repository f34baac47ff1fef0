import { MAX_KEPT_INPUT_BYTES } from '../model/limits.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import type { Channel } from '../streams/ends.js';
import { pump, type Source } from '../streams/ends.js';
import type { StdioEntry } from './host.js';
import type { Observer } from './observer.js';
import { SharedInput } from './shared-input.js';

/** Carries the caller's input to a real command, and the command's refusal of it back. */
export class InputFlow {
  readonly #run: VirtualProcess;
  readonly #stdin: Source;
  readonly #observer: Observer | undefined;
  /** A file that the command reads by itself, so that it can seek in it. */
  #file: Buffer | undefined;
  #shared: SharedInput | undefined;
  #over = false;
  #stalled = false;

  constructor(run: VirtualProcess, stdin: Source, observer: Observer | undefined) {
    this.#run = run;
    this.#stdin = stdin;
    this.#observer = observer;
  }

  /** What the command is to get as its stdin. */
  prepare(): StdioEntry {
    const { feed, direct, kind } = this.#stdin;
    // A terminal has to stay one, so what is typed there is not captured.
    if (feed === 'terminal' || feed === 'reserved') return direct ?? 'ignore';
    if (direct === 'ignore' || (direct !== undefined && !this.#observer)) return direct;
    const file = direct === undefined ? undefined : this.#stdin.peek?.(MAX_KEPT_INPUT_BYTES);
    if (direct === undefined || !file || file.length === MAX_KEPT_INPUT_BYTES)
      return this.#isShared ? 'shared-pipe' : kind ? 'real-pipe' : 'pipe';
    this.#file = file;
    return direct;
  }

  start(pipe: Channel | undefined, entry: StdioEntry): void {
    if (this.#file?.length) this.#observer?.input(this.#file);
    if (this.#file) this.#end();
    if (pipe && entry === 'shared-pipe') this.#shared = new SharedInput(this.#run, this.#stdin, pipe, this.#observer);
    if (!pipe || this.#shared) {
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
  finish(command: string, done: () => void): void {
    if (this.#shared) return this.#shared.finish(command, done);
    // The whole file stays the key, since a tool can read a file without moving its position.
    const { stdin } = this.#run.stdio;
    const size = stdin.refuse && stdin.direct !== undefined && this.#file?.length;
    if (size && stdin.peek?.(size)?.length === size) this.#observer?.inputRefused();
    if (this.#stalled) this.#refuse();
    this.#takeUnread();
    done();
  }

  get #isShared(): boolean {
    const { stdin } = this.#run.stdio;
    return stdin.shared === true && !stdin.hasOneReader;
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
