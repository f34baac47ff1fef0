import { builtin } from '../../base/platform/builtins.js';
import { systemError } from '../../base/platform/system-error.js';
import type { Sink, Source } from '../streams/ends.js';
import type { EventLoop } from '../streams/event-loop.js';
import type { Pipe } from '../streams/pipe.js';

type Callback = (error?: Error | null) => void;

/** How a synthetic pipe is given to another child, perhaps by another copy of the package. */
export const LEND: unique symbol = Symbol.for('cli-replay.lend');

export interface Lendable {
  [LEND](direction: 'read' | 'write'): { source?: Source; sink?: Sink };
}

export interface SocketOwner {
  loop: EventLoop;
  /** Whether any output has reached the caller. Input that is complete before then is no reply. */
  hasSpoken: boolean;
  /** Whether the socket keeps the parent alive may have changed. */
  refresh(): void;
}

/** The caller's end of a synthetic child's pipe. It has the name and the base class of a real one. */
export class Socket extends builtin('net').Socket implements Lendable {
  readonly #owner: SocketOwner;
  readonly #incoming: Pipe | undefined;
  readonly #outgoing: Pipe | undefined;
  readonly #source: Source | undefined;
  readonly #sink: Sink | undefined;
  #wanted = true;
  #scheduled = 0;
  #referenced = true;
  #lent = false;
  #closed = false;
  #wasDestroyedByCaller = false;
  #bytesRead = 0;
  #bytesWritten = 0;

  constructor(owner: SocketOwner, incoming: Pipe | undefined, outgoing: Pipe | undefined) {
    // Node sets the other four itself. Adding them to its copy of the options is slower than finding them there.
    const options = {
      readable: incoming !== undefined,
      allowHalfOpen: false,
      emitClose: false,
      autoDestroy: true,
      decodeStrings: false,
    };
    super(options);
    this.#owner = owner;
    this.#incoming = incoming;
    this.#outgoing = outgoing;
    this.#source = incoming?.openSource();
    this.#sink = outgoing?.openSink();
    if (incoming) {
      // Bound, because V8 would put an arrow function here in old space, along with the socket that it holds.
      incoming.onEntry = this.#schedule.bind(this);
      this.read(0);
    }
  }

  /** Whether a real socket in this state would keep the parent from exiting. */
  static holds(socket: Socket): boolean {
    if (socket.destroyed) return !socket.#closed;
    return socket.#referenced && socket.#wanted && socket.#source !== undefined;
  }

  /** At exit Node drains the pipes that nobody read, except those that another child has. */
  static flush(socket: Socket): void {
    if (socket.readable && !socket.#lent) socket.resume();
  }

  static {
    const getters: Record<string, (socket: Socket) => unknown> = {
      pending: (socket) => socket.destroyed,
      bytesRead: (socket) => socket.#bytesRead,
      _bytesDispatched: (socket) => socket.#bytesWritten,
      bufferSize: (socket) => (socket.destroyed ? undefined : socket.writableLength),
    };
    for (const [name, get] of Object.entries(getters)) {
      Object.defineProperty(Socket.prototype, name, {
        get(this: Socket) {
          return get(this);
        },
      });
    }
  }

  [LEND](direction: 'read' | 'write'): { source?: Source; sink?: Sink } {
    const pipe = direction === 'read' ? this.#incoming : this.#outgoing;
    if (pipe) pipe.feed = 'stream';
    if (direction === 'write') return { sink: pipe && loggedSink(pipe) };
    this.#lent = true;
    this.#wanted = false;
    this.pause();
    Object.assign((this as unknown as { _readableState: object })._readableState, { reading: false });
    return { source: pipe?.openSource() };
  }

  override emit(event: string | symbol, ...details: unknown[]): boolean {
    // Not a listener, which the caller could count or remove.
    if (event === 'pipe' && this.#outgoing) {
      this.#outgoing.feed = details[0] instanceof builtin('fs').ReadStream ? 'stream' : 'piped';
    }
    return super.emit(event as string, ...details);
  }

  override write(...details: unknown[]): boolean {
    this.#log(details);
    return super.write(...(details as [string]));
  }

  override end(...details: unknown[]): this {
    if (this.#outgoing && !this.#owner.hasSpoken) this.#outgoing.feed = 'stream';
    this.#log(details);
    return super.end(...(details as []));
  }

  override ref(): this {
    this.#referenced = true;
    this.#owner.refresh();
    return this;
  }

  override unref(): this {
    this.#referenced = false;
    this.#owner.refresh();
    return this;
  }

  override _read(): void {
    this.#wanted = true;
    while (this.#incoming && this.#scheduled < this.#incoming.entries) this.#schedule();
  }

  override _write(data: Buffer | string, encoding: BufferEncoding, done: Callback): void {
    this._writev([{ chunk: data, encoding }], done);
  }

  override _writev(writes: { chunk: Buffer | string; encoding: BufferEncoding }[], done: Callback): void {
    // Always a copy: the writer may reuse its buffer once it is called back.
    const bytes = Buffer.concat(
      writes.map(({ chunk, encoding }) => (typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk)),
    );
    this.#bytesWritten += bytes.length;
    const result = this.#sink?.write(bytes);
    const error = (): Error | null =>
      this.#outgoing?.refused && !this.destroyed ? systemError('EPIPE', 'write') : null;
    if (result !== 'full') return done(error());
    const written = builtin('async_hooks').AsyncResource.bind(() => done(error()));
    this.#sink?.whenWritable(() => this.#owner.loop.later(written));
  }

  override _final(done: Callback): void {
    this.#outgoing?.end();
    done();
  }

  override _destroy(error: Error | null, done: Callback): void {
    if (this.timeout) this.setTimeout(0);
    this.#wasDestroyedByCaller = this.#outgoing?.hasReader === true;
    this.#source?.close();
    this.#sink?.close();
    done(error);
    this.#owner.loop.notify(() => {
      this.#closed = true;
      this.emit('close', Boolean(error));
    });
  }

  /** Not in `_write`, which Node calls late for a corked or full stream, and never once the child has ended. */
  #log([content, encoding]: unknown[]): void {
    const writes = this.writableEnded || this.#wasDestroyedByCaller ? undefined : this.#outgoing?.writes;
    const state = (this as unknown as { _writableState: { defaultEncoding: BufferEncoding } })._writableState;
    if (typeof content === 'string')
      writes?.add(
        Buffer.from(
          content,
          Buffer.isEncoding(encoding as string) ? (encoding as BufferEncoding) : state.defaultEncoding,
        ),
      );
    else if (ArrayBuffer.isView(content))
      writes?.add(Buffer.from(new Uint8Array(content.buffer, content.byteOffset, content.byteLength)));
  }

  /** One delivery for each entry, so that two pipes deliver in the order of the writes. */
  #schedule(): void {
    this.#scheduled++;
    this.#owner.loop.notify(this.#deliver);
  }

  readonly #deliver = (): void => {
    this.#scheduled--;
    if (!this.#wanted || this.destroyed) return;
    const chunk = this.#source?.take() ?? 'wait';
    if (chunk === 'wait') return;
    if (chunk === 'end') {
      this.push(null);
      this.read(0);
      return;
    }
    this.#bytesRead += chunk.length;
    this.#owner.hasSpoken = true;
    if (!this.push(chunk)) this.#wanted = false;
  };
}

/** For another child that writes into this one's stdin. */
function loggedSink(pipe: Pipe): Sink {
  const sink = pipe.openSink();
  return {
    ...sink,
    write(chunk) {
      pipe.writes?.add(chunk);
      return sink.write(chunk);
    },
  };
}
