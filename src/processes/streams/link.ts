import type { Feed, Sink, Source } from '../../core/streams/ends.js';

export type Message<Control> =
  | { kind: 'control'; control: Control }
  | { kind: 'data'; id: string; chunk: Uint8Array }
  | { kind: 'taken'; id: string; bytes: number }
  | { kind: 'end' | 'broken'; id: string };

type Handler = (message: Exclude<Message<unknown>, { kind: 'control' }>) => void;

/** Byte streams with backpressure, and control messages, over one ordered channel to a thread or a process. */
export class Link<Incoming, Outgoing> {
  readonly #send: (message: Message<Outgoing>) => void;
  readonly #onControl: (control: Incoming) => void;
  readonly #sinks = new Map<string, Handler>();
  readonly #sources = new Map<string, Handler>();

  constructor(send: (message: Message<Outgoing>) => void, onControl: (control: Incoming) => void) {
    this.#send = send;
    this.#onControl = onControl;
  }

  tell(control: Outgoing): void {
    this.#send({ kind: 'control', control });
  }

  receive(message: Message<Incoming>): void {
    if (message.kind === 'control') this.#onControl(message.control);
    else if (message.kind === 'data' || message.kind === 'end') this.#sources.get(message.id)?.(message);
    else this.#sinks.get(message.id)?.(message);
  }

  /** `window` is how many bytes may be on their way before the writer has to wait. */
  sink(id: string, window: number): Sink {
    let inFlight = 0;
    let broken = false;
    let waiting: ((result: 'ready' | 'broken') => void) | undefined;
    const wake = (): void => {
      if (!broken && inFlight > window) return;
      const resume = waiting;
      waiting = undefined;
      resume?.(broken ? 'broken' : 'ready');
    };
    let breakNotice: (() => void) | undefined;
    this.#sinks.set(id, (message) => {
      if (message.kind === 'taken') inFlight -= message.bytes;
      else broken = true;
      wake();
      if (broken) breakNotice?.();
    });
    return {
      write: (chunk) => {
        if (broken) return 'broken';
        inFlight += chunk.length;
        this.#send({ kind: 'data', id, chunk });
        return inFlight > window ? 'full' : 'ready';
      },
      whenWritable(resume) {
        waiting = resume;
        wake();
      },
      whenBroken(notice) {
        breakNotice = notice;
      },
      close: () => {
        broken = true;
        if (this.#sinks.delete(id)) this.#send({ kind: 'end', id });
      },
    };
  }

  source(id: string, feed: Feed = 'stream'): Source {
    const chunks: Buffer[] = [];
    let ended = false;
    let unreported = 0;
    let waiting: (() => void) | undefined;
    this.#sources.set(id, (message) => {
      if (message.kind !== 'data') ended = true;
      else chunks.push(Buffer.from(message.chunk.buffer, message.chunk.byteOffset, message.chunk.length));
      const resume = waiting;
      waiting = undefined;
      resume?.();
    });
    return {
      feed,
      take: () => {
        // A reader comes back once it has passed the last chunk on, so that is when the writer hears of it.
        if (unreported > 0) this.#send({ kind: 'taken', id, bytes: unreported });
        const chunk = chunks.shift();
        unreported = chunk?.length ?? 0;
        return chunk ?? (ended ? 'end' : 'wait');
      },
      whenReadable(resume) {
        if (chunks.length > 0 || ended) resume();
        else waiting = resume;
      },
      close: () => {
        if (this.#sources.delete(id) && !ended) this.#send({ kind: 'broken', id });
      },
    };
  }
}
