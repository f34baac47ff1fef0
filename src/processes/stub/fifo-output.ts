import { singleQuoted } from '../../base/model/display.js';
import { systemProgram } from '../../base/model/find-program.js';
import { fs, fsConstants } from '../../base/platform/builtins.js';
import { DescriptorSink } from '../../core/streams/descriptor.js';
import type { EndKind, Sink } from '../../core/streams/ends.js';
import type { Loop } from '../../core/streams/loop.js';
import type { StubRequest } from './fifo-request.js';
import { REPORTED_SIGNALS } from './script.js';

/** A shell reads its line byte by byte, so beyond this it is quicker to start `cat`. */
const LONGEST_PRINTED = 1024;

type Action =
  { descriptor: number; chunk: Buffer } | { descriptor: number; closes: true } | { last: string; done(): void };

export interface OutputChannel {
  request: StubRequest;
  loop: Loop;
  /** The named pipe for long output. */
  dataPath: string;
  send(line: string): void;
}

/** Has a stub write to its own descriptors, one write after another, so that their order holds. */
export class FifoOutput {
  readonly #channel: OutputChannel;
  readonly #queue: Action[] = [];
  readonly #broken = new Set<number>();
  #isAbandoned = false;
  #resumes: (() => void)[] = [];
  /** The descriptor of the write whose result the stub has yet to report. */
  #awaited: number | undefined;
  /** A `cat` in the stub, which stays for as long as the writes go to its descriptor. */
  #stream: { sink: Sink; isRead: boolean; isFull: boolean } | undefined;

  constructor(channel: OutputChannel) {
    this.#channel = channel;
  }

  /** Whether nothing of this call is left in the slot's pipes. */
  get isClean(): boolean {
    return this.#awaited === undefined;
  }

  sink(descriptor: number, kind: EndKind | undefined): Sink {
    const state = (): 'broken' | 'ready' => (this.#broken.has(descriptor) ? 'broken' : 'ready');
    let isOpen = true;
    return {
      kind,
      write: (chunk) => {
        if (!isOpen || state() === 'broken') return 'broken';
        if (!this.#isAbandoned) this.#queue.push({ descriptor, chunk });
        this.#advance();
        return this.#isBusy ? 'full' : 'ready';
      },
      whenWritable: (resume) => (this.#isBusy ? void this.#resumes.push(() => resume(state())) : resume(state())),
      close: () => {
        if (isOpen && descriptor < 10) this.#queue.push({ descriptor, closes: true });
        isOpen = false;
        // Later, since the exit usually follows, and closes everything at once.
        this.#channel.loop.later(() => this.#advance());
      },
    };
  }

  /** Sends the line that ends the stub, after the output. */
  finish(last: string, done: () => void): void {
    while ('closes' in (this.#queue.at(-1) ?? {})) this.#queue.pop();
    this.#queue.push({ last, done });
    this.#advance();
  }

  hear(report: string): void {
    if (report === 'streaming' && this.#stream) {
      this.#stream.isRead = true;
    } else {
      if (report === 'broken') this.#broken.add(this.#awaited as number);
      this.#endStream();
      this.#awaited = undefined;
    }
    this.#advance();
  }

  /** The stub has gone, perhaps before it could report a write. Output is dropped from here on, so that no writer waits for it. */
  abandon(): void {
    this.#isAbandoned = true;
    this.#endStream();
    for (const action of this.#queue.splice(0)) if ('last' in action) action.done();
    this.#advance();
  }

  get #isBusy(): boolean {
    if (this.#isAbandoned) return false;
    return this.#queue.length > 0 || (this.#stream ? this.#stream.isFull : this.#awaited !== undefined);
  }

  #advance(): void {
    for (let action = this.#queue[0]; action && this.#canStart(action); action = this.#queue[0]) {
      this.#queue.shift();
      if ('last' in action) {
        this.#channel.send(action.last);
        action.done();
      } else if ('closes' in action) this.#channel.send(`exec ${action.descriptor}>&-`);
      else if (!this.#broken.has(action.descriptor)) this.#write(action.descriptor, action.chunk);
    }
    while (!this.#isBusy && this.#resumes.length > 0) this.#resumes.shift()?.();
  }

  #canStart(action: Action): boolean {
    const stream = this.#stream;
    if (!stream) return this.#awaited === undefined;
    if (stream.isFull) return false;
    if ('chunk' in action && action.descriptor === this.#awaited) return true;
    // Closing a named pipe before its reader has opened it would lose what it holds.
    if (stream.isRead) this.#endStream();
    return false;
  }

  #write(descriptor: number, chunk: Buffer): void {
    const { request, loop, dataPath, send } = this.#channel;
    // A shell can name only one digit.
    const target = `${descriptor < 10 ? `>&${descriptor}` : `>>/dev/fd/${descriptor}`} 2>/dev/null`;
    const report = `&& echo written >&${request.up} || echo broken >&${request.up}`;
    this.#awaited = descriptor;
    if (!this.#stream && chunk.length <= LONGEST_PRINTED)
      return send(`printf '${asFormat(chunk)}' ${target} ${report}`);
    if (!this.#stream) {
      const pipe = fs.openSync(dataPath, fsConstants.O_RDWR | fsConstants.O_NONBLOCK);
      this.#stream = { sink: new DescriptorSink(pipe, loop, () => fs.closeSync(pipe)), isRead: false, isFull: false };
      // In the background, because a shell hears no signal while it waits for a command.
      const copy = `echo streaming >&${request.up}; ${singleQuoted(systemProgram('cat'))} ${target} ${report}`;
      send(`{ trap '' ${REPORTED_SIGNALS.join(' ')}; ${copy}; } <>"$_cr_slot.data" <"$_cr_slot.data" &`);
    }
    const stream = this.#stream;
    stream.isFull = stream.sink.write(chunk) === 'full';
    if (!stream.isFull) return;
    stream.sink.whenWritable(() => {
      stream.isFull = false;
      this.#advance();
    });
  }

  #endStream(): void {
    this.#stream?.sink.close();
    this.#stream = undefined;
  }
}

/** Every byte that could mean something to the shell or to printf is in octal. */
function asFormat(chunk: Buffer): string {
  return chunk
    .toString('latin1')
    .replace(/[^\w .,:/=]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);
}
