import { singleQuoted } from '../../base/model/display.js';
import { systemProgram } from '../../base/model/find-program.js';
import { fs, fsConstants } from '../../base/platform/builtins.js';
import { CHUNK_BYTES, openToRead, readRange, removeFile, tolerate } from '../../base/platform/files.js';
import { hasProcFs, NOT_SHOWN } from '../../base/platform/procfs.js';
import { DescriptorSink, DescriptorSource } from '../../core/streams/descriptor.js';
import { bufferSource, connect, type EndKind, type Feed, type Source } from '../../core/streams/ends.js';
import { takeRest } from '../../core/streams/give-back.js';
import type { Loop } from '../../core/streams/loop.js';
import { makePipes } from '../real-process/named-pipes.js';
import type { StubRequest } from './fifo-request.js';
import { borrowDescriptor, isUnsharedWithParent } from './inspect-process.js';

export interface InputChannel {
  /** The path of the stub's pipes, without their extensions. */
  slot: string;
  loop: Loop;
  send(line: string): void;
}

/** A stub's stdin. It reads nothing until asked: what the stub takes, the commands after it lose. */
export class FifoInput implements Source {
  readonly remote = true;
  readonly shared: boolean;
  readonly isOwnFile: boolean;
  readonly kind: EndKind | undefined;
  readonly #request: StubRequest;
  readonly #extension: string;
  readonly #path: string;
  readonly #loop: Loop;
  readonly #send: (line: string) => void;
  /** Reads the stub's own pipe or file where /proc lends it, and otherwise what a process of the stub copies from it. */
  #source: Source | undefined;
  #copier: 'starting' | 'running' | 'ended' | undefined;
  #waiting: (() => void) | undefined;
  #borrowed: { descriptor: number | undefined } | undefined;
  #used = 0;
  #isClosed = false;

  /** `extension` names the pipe that a copy would go through. A slot has 'in' ready, and any other is made. */
  constructor(request: StubRequest, extension: string, { slot, loop, send }: InputChannel) {
    this.#request = request;
    this.#extension = extension;
    this.#path = `${slot}.${extension}`;
    this.#loop = loop;
    this.#send = send;
    this.shared = request.use !== 'own';
    this.isOwnFile = !this.shared && request.kinds.startsWith('f');
    this.kind = kindOf(request.kinds.charAt(0));
  }

  /** Whether no process of this call can still write to the slot's pipe. */
  get isClean(): boolean {
    return this.#copier === undefined || this.#copier === 'ended';
  }

  get feed(): Feed {
    const letter = this.#request.kinds.charAt(0);
    // Without borrowing the file, which means reading up to its position.
    if (letter === 'f' && hasProcFs()) return 'whole';
    return letter === 's' ? 'open' : letter === 't' ? 'terminal' : 'stream';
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
    if (this.#copier && this.#extension !== 'in') removeFile(this.#path);
    if (this.#borrowed?.descriptor !== undefined) fs.closeSync(this.#borrowed.descriptor);
    this.#borrowed = { descriptor: undefined };
  }

  get #isBorrowedFile(): boolean {
    return this.#request.kinds.startsWith('f') && this.#borrow() !== undefined;
  }

  /** Non-blocking, for us to read. Node makes it blocking when it gives it to a real tool. */
  #borrow(): number | undefined {
    const { pid, stdin, terminal } = this.#request;
    const { O_RDONLY, O_RDWR, O_NOCTTY, O_NONBLOCK } = fsConstants;
    this.#borrowed ??= {
      descriptor: terminal
        ? tolerate([...NOT_SHOWN, 'ENXIO', 'EIO'], () => fs.openSync(terminal, O_RDWR | O_NOCTTY | O_NONBLOCK))
        : borrowDescriptor(pid, stdin, O_RDONLY | O_NONBLOCK),
    };
    return this.#borrowed.descriptor;
  }

  #connect(): Source | undefined {
    if (this.#source || this.#isClosed) return this.#source;
    const { up, stdin, terminal } = this.#request;
    const borrowed = terminal ? undefined : this.#borrow();
    if (borrowed === undefined && this.#extension !== 'in') makePipes([this.#path]);
    const pipe = borrowed ?? openToRead(this.#path);
    this.#source = new DescriptorSource(pipe, this.#loop, () => pipe === borrowed || fs.closeSync(pipe));
    if (pipe === borrowed) return this.#source;
    this.#copier = 'starting';
    // A shell can name only one digit.
    const from = stdin < 10 ? `<&${stdin}` : `</dev/fd/${stdin}`;
    // Not cat: that of busybox locks the pipe that it writes to while it waits for a socket, and our read would hang.
    const copy = `${singleQuoted(systemProgram('dd'))} bs=${CHUNK_BYTES} ${from} ${up}>&- 2>/dev/null`;
    const to = `"$_cr_slot.${this.#extension}"`;
    // Opened for both reading and writing first, or the stub would wait for ever if we had closed our end by then.
    this.#send(`{ ${copy} & } 1<>${to} >${to}; _cr_reader="$_cr_reader $!"; echo reading ${stdin} >&${up}`);
    return this.#source;
  }
}

/** From the letter that a stub gives a descriptor. */
export function kindOf(letter: string): EndKind | undefined {
  return letter === 's' ? undefined : letter === 'p' ? 'pipe' : 'file';
}
