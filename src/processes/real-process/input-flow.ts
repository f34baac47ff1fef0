import { showArgument } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { MAX_KEPT_INPUT_BYTES } from '../../base/model/limits.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { hasProcFs } from '../../base/platform/procfs.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { Channel } from '../../core/streams/ends.js';
import { pump, type Source } from '../../core/streams/ends.js';
import { FileCopy } from './file-copy.js';
import type { Observer } from './observer.js';
import type { StdioEntry } from './process-spec.js';
import { SharedInput } from './shared-input.js';

/** Carries the caller's input to a real command, and the command's refusal of it back. */
export class InputFlow {
  readonly #run: VirtualProcess;
  readonly #stdin: Source;
  readonly #observer: Observer | undefined;
  /** A file that the command reads by itself, so that it can seek in it. */
  #file: Iterable<Buffer> | undefined;
  #fileSize = 0;
  #copy: FileCopy | undefined;
  #shared: SharedInput | undefined;
  #over = false;
  #stalled = false;

  constructor(run: VirtualProcess, stdin: Source, observer: Observer | undefined) {
    this.#run = run;
    this.#stdin = stdin;
    this.#observer = observer;
  }

  /** Calls back with what the command is to get as its stdin: at once, unless a file has to be copied from a stub. */
  prepare(ready: (entry: StdioEntry) => void): void {
    const { feed, direct, kind } = this.#stdin;
    // A terminal has to stay one, so what is typed there is not captured.
    if (feed === 'terminal' || feed === 'reserved') return ready(direct ?? 'ignore');
    if (direct === 'ignore' || (direct !== undefined && !this.#observer)) return ready(direct);
    const file = direct === undefined ? undefined : this.#stdin.peek?.(MAX_KEPT_INPUT_BYTES);
    if (direct !== undefined && file && file.length < MAX_KEPT_INPUT_BYTES) {
      this.#file = [file];
      return ready(direct);
    }
    const needsCopy = this.#run.stdio.stdin.isOwnFile && !WINDOWS && !hasProcFs();
    const copy = needsCopy ? FileCopy.open() : undefined;
    if (!copy) return ready(this.#isShared ? 'shared-pipe' : kind ? 'real-pipe' : 'pipe');
    [this.#copy, this.#file] = [copy, copy.chunks()];
    this.#run.defer(() => copy.close());
    copy.fill(
      this.#stdin,
      (step) => this.#run.proceed(step),
      () => ready(copy.descriptor),
    );
  }

  start(pipe: Channel | undefined, entry: StdioEntry): void {
    for (const chunk of this.#file ?? []) {
      this.#fileSize += chunk.length;
      if (chunk.length > 0) this.#observer?.input(chunk);
    }
    if (this.#file) this.#end();
    if (pipe && entry === 'shared-pipe')
      this.#shared = new SharedInput(this.#run, this.#run.stdio.stdin, pipe, this.#stdin, this.#observer);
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
    if (this.#isFileUnread(command)) this.#observer?.inputRefused();
    if (this.#stalled) this.#refuse();
    this.#takeUnread();
    done();
  }

  #isFileUnread(command: string): boolean {
    const { stdin } = this.#run.stdio;
    if (!stdin.shared || this.#fileSize === 0) return false;
    if (!this.#copy) return stdin.direct !== undefined && stdin.peek?.(this.#fileSize)?.length === this.#fileSize;
    if (!this.#copy.isUnread()) return false;
    const advice = "If the file is read again, give the command 'ignore' as its stdin.";
    warn(
      `${showArgument(command)} did not read the file on its stdin, but on this system its position is now at the end. ${advice}`,
    );
    return true;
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
