import { singleQuoted } from '../model/display.js';
import { fs, fsConstants } from '../platform/builtins.js';
import { openToRead, readRange } from '../platform/files.js';
import { systemProgram } from '../real-process/find-program.js';
import { DescriptorSink, DescriptorSource } from '../streams/descriptor.js';
import { bufferSource, connect, type EndKind, type Feed, type Source } from '../streams/ends.js';
import { takeRest } from '../streams/give-back.js';
import type { Loop } from '../streams/loop.js';
import type { StubRequest } from './fifo-request.js';
import { borrowDescriptor, isUnsharedWithParent } from './inspect-process.js';

/** A stub's stdin. It reads nothing until asked: what the stub takes, the commands after it lose. */
export class FifoInput implements Source {
  readonly remote = true;
  readonly shared: boolean;
  readonly kind: EndKind | undefined;
  readonly #request: StubRequest;
  readonly #path: string;
  readonly #loop: Loop;
  readonly #send: (line: string) => void;
  /** Reads the stub's own pipe or file where /proc lends it, and otherwise what a `cat` in the stub copies from it. */
  #source: Source | undefined;
  #copier: 'starting' | 'running' | 'ended' | undefined;
  #waiting: (() => void) | undefined;
  #borrowed: { descriptor: number | undefined } | undefined;
  #used = 0;
  #isClosed = false;

  constructor(request: StubRequest, path: string, loop: Loop, send: (line: string) => void) {
    this.#request = request;
    this.#path = path;
    this.#loop = loop;
    this.#send = send;
    this.shared = request.use !== 'own';
    this.kind = kindOf(request.kinds.charAt(0));
  }

  /** Whether no process of this call can still write to the slot's pipe. */
  get isClean(): boolean {
    return this.#copier === undefined || this.#copier === 'ended';
  }

  get feed(): Feed {
    const letter = this.#request.kinds.charAt(0);
    return letter === 's' ? 'open' : letter === 't' ? 'terminal' : this.#isBorrowedFile ? 'whole' : 'stream';
  }

  get hasOneReader(): boolean {
    return isUnsharedWithParent(this.#request.pid, this.#request.stdin);
  }

  get direct(): number | undefined {
    // A borrowed file has a position of its own, which the other readers would not see move.
    return this.#source || (this.shared && this.feed === 'whole') ? undefined : this.#borrow();
  }

  peek(limit: number): Buffer | undefined {
    const file = this.feed === 'whole' ? this.direct : undefined;
    return file === undefined ? undefined : readRange(file, 0, Math.min(fs.fstatSync(file).size, limit));
  }

  take(): Buffer | 'wait' | 'end' {
    const source = this.#connect();
    const chunk = source && this.#copier !== 'starting' ? source.take() : 'wait';
    if (typeof chunk !== 'string') this.#used += chunk.length;
    if (chunk === 'end' && this.#copier) this.#copier = 'ended';
    return chunk;
  }

  whenReadable(resume: () => void): void {
    const source = this.#connect();
    if (this.#copier === 'starting') this.#waiting = resume;
    else source?.whenReadable(resume);
  }

  /** Until the stub has opened the pipe, reading it would give its end. */
  connected(): void {
    this.#copier = 'running';
    if (this.#waiting) this.#source?.whenReadable(this.#waiting);
  }

  giveBack(unread: Buffer, done: (lost: number) => void): void {
    if (!this.isClean) {
      // The copier may hold more than has been taken from it.
      this.#send('{ kill -9 $_cr_reader; wait $_cr_reader; } 2>/dev/null; _cr_reader=');
      return takeRest(this, this.#loop, (rest) => done(unread.length + rest.length));
    }
    this.#used -= unread.length;
    if (unread.length === 0 || this.#isBorrowedFile) return done(0);
    if (this.#copier || this.kind !== 'pipe') return done(unread.length);
    // A write goes to the back of a pipe, so the pipe has to be empty, and its writer done.
    takeRest(this, this.#loop, (rest, hasEnded) => {
      const { pid, stdin } = this.#request;
      const pipe = hasEnded ? borrowDescriptor(pid, stdin, fsConstants.O_WRONLY | fsConstants.O_NONBLOCK) : undefined;
      if (pipe === undefined) return done(unread.length + rest.length);
      connect(
        bufferSource(Buffer.concat([unread, rest])),
        new DescriptorSink(pipe, this.#loop, () => fs.closeSync(pipe)),
      );
      done(0);
    });
  }

  close(): void {
    if (this.#isClosed) return;
    if (this.shared && this.#used > 0 && this.#isBorrowedFile) {
      const dd = `${singleQuoted(systemProgram('dd'))} bs=1 skip=${this.#used - 1} count=1`;
      this.#send(`${dd} <&${this.#request.stdin} >/dev/null 2>&1`);
    }
    this.#isClosed = true;
    this.#source?.close();
    if (this.#borrowed?.descriptor !== undefined) fs.closeSync(this.#borrowed.descriptor);
    this.#borrowed = { descriptor: undefined };
  }

  get #isBorrowedFile(): boolean {
    const file = this.kind === 'file' ? this.#borrow() : undefined;
    return file !== undefined && fs.fstatSync(file).isFile();
  }

  #borrow(): number | undefined {
    const { pid, stdin, kinds } = this.#request;
    // Node makes it blocking again when it gives it to a real tool.
    const access = kinds.startsWith('t') ? undefined : fsConstants.O_RDONLY | fsConstants.O_NONBLOCK;
    this.#borrowed ??= { descriptor: borrowDescriptor(pid, stdin, access) };
    return this.#borrowed.descriptor;
  }

  #connect(): Source | undefined {
    if (this.#source || this.#isClosed) return this.#source;
    const { up, stdin, kinds } = this.#request;
    const borrowed = kinds.startsWith('t') ? undefined : this.#borrow();
    const pipe = borrowed ?? openToRead(this.#path);
    this.#source = new DescriptorSource(pipe, this.#loop, () => pipe === borrowed || fs.closeSync(pipe));
    if (pipe === borrowed) return this.#source;
    this.#copier = 'starting';
    const copy = `${singleQuoted(systemProgram('cat'))} <&${stdin} ${up}>&- 2>/dev/null`;
    // Opened for both reading and writing first, or the stub would wait for ever if we had closed our end by then.
    this.#send(`{ ${copy} & } 1<>"$_cr_slot.in" >"$_cr_slot.in"; _cr_reader=$!; echo reading >&${up}`);
    return this.#source;
  }
}

/** From the letter that a stub gives a descriptor. */
export function kindOf(letter: string): EndKind | undefined {
  return letter === 's' ? undefined : letter === 'p' ? 'pipe' : 'file';
}
