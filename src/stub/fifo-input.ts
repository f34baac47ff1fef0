import { singleQuoted } from '../model/display.js';
import { fs } from '../platform/builtins.js';
import { openToRead, readRange } from '../platform/files.js';
import { systemProgram } from '../real-process/find-program.js';
import { DescriptorSource } from '../streams/descriptor.js';
import type { EndKind, Feed, Source } from '../streams/ends.js';
import type { Loop } from '../streams/loop.js';
import type { StubRequest } from './fifo-request.js';
import { borrowDescriptor, isInReadLoop } from './inspect-process.js';
import { PATH_ROUTE } from './stub-call.js';

const FEEDS: Record<string, Feed> = { s: 'open', t: 'terminal' };

/** A stub's stdin. It reads nothing until asked: what the stub takes, the commands after it lose. */
export class FifoInput implements Source {
  readonly remote = true;
  readonly #request: StubRequest;
  readonly #path: string;
  readonly #loop: Loop;
  readonly #send: (line: string) => void;
  #pipe: Source | undefined;
  #isConnected = false;
  #hasEnded = false;
  #isClosed = false;
  #waiting: (() => void) | undefined;
  #feed: Feed | undefined;
  #borrowed: number | undefined;

  constructor(request: StubRequest, path: string, loop: Loop, send: (line: string) => void) {
    this.#request = request;
    this.#path = path;
    this.#loop = loop;
    this.#send = send;
  }

  /** Whether no process of this call can still write to the slot's pipe. */
  get isClean(): boolean {
    return !this.#pipe || this.#hasEnded;
  }

  get feed(): Feed {
    const { use, route, pid, stdin, kinds } = this.#request;
    // For a stub on PATH, no line of ours has shown what is around it.
    this.#feed ??=
      use === 'loop' || (route === PATH_ROUTE && isInReadLoop(pid, stdin))
        ? 'reserved'
        : (FEEDS[kinds.charAt(0)] ?? 'stream');
    return this.#feed;
  }

  get shared(): boolean {
    return this.#request.use !== 'own';
  }

  get kind(): EndKind | undefined {
    return kindOf(this.#request.kinds.charAt(0));
  }

  get direct(): number | undefined {
    const isOwnFile = !this.shared && this.kind === 'file';
    if (this.#isClosed || this.#pipe || !(isOwnFile || this.feed === 'reserved' || this.feed === 'terminal'))
      return undefined;
    this.#borrowed ??= borrowDescriptor(this.#request.pid, this.#request.stdin);
    return this.#borrowed;
  }

  peek(limit: number): Buffer | undefined {
    const file = this.shared ? undefined : this.direct;
    const stats = file === undefined ? undefined : fs.fstatSync(file);
    return stats?.isFile() ? readRange(file as number, 0, Math.min(stats.size, limit)) : undefined;
  }

  take(): Buffer | 'wait' | 'end' {
    const pipe = this.#connect();
    const chunk = this.#isConnected && pipe ? pipe.take() : 'wait';
    this.#hasEnded ||= chunk === 'end';
    return chunk;
  }

  whenReadable(resume: () => void): void {
    const pipe = this.#connect();
    if (this.#isConnected) pipe?.whenReadable(resume);
    else this.#waiting = resume;
  }

  /** Until the stub has opened the pipe, reading it would give its end. */
  connected(): void {
    this.#isConnected = true;
    if (this.#waiting) this.#pipe?.whenReadable(this.#waiting);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#pipe?.close();
    if (this.#borrowed !== undefined) fs.closeSync(this.#borrowed);
  }

  #connect(): Source | undefined {
    if (this.#pipe || this.#isClosed) return this.#pipe;
    const { up, stdin } = this.#request;
    const pipe = openToRead(this.#path);
    this.#pipe = new DescriptorSource(pipe, this.#loop, () => fs.closeSync(pipe));
    const copy = `${singleQuoted(systemProgram('cat'))} <&${stdin} ${up}>&- 2>/dev/null`;
    // Both ways first, or opening it would wait for ever once we have closed our end.
    this.#send(`{ ${copy} & } 1<>"$_cr_slot.in" >"$_cr_slot.in"; _cr_reader=$!; echo reading >&${up}`);
    return this.#pipe;
  }
}

/** From the letter that a stub gives a descriptor. */
export function kindOf(letter: string): EndKind | undefined {
  return letter === 's' ? undefined : letter === 'p' ? 'pipe' : 'file';
}
