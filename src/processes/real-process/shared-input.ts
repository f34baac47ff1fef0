// A stdin that others read too, as `read` does in `while read x; do tool; done`. To record what a tool reads, we have to
// take the bytes and offer them to it. What it leaves is found in its pipe after the exit, and goes back to the others.

import { showArgument } from '../../base/model/display.js';
import { failure, warn } from '../../base/model/errors.js';
import type { Cancel } from '../../base/platform/clock.js';
import { Input } from '../../core/playback/input.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { type Channel, nullSink, nullSource, pump, type Source } from '../../core/streams/ends.js';
import { giveBack, lostInput } from '../../core/streams/give-back.js';
import type { InputLog } from '../../core/streams/input-log.js';
import type { Observer } from './observer.js';

/**
 * Where bytes may not find their way back, none is taken until the tool has run this long, so a quick tool that reads
 * nothing costs the others nothing. What a caller hands to its own child is nearly always meant for the tool.
 */
const HOLD_BACK_MILLISECONDS = { fromCaller: 100, fromShell: 500 };

export class SharedInput {
  readonly #run: VirtualProcess;
  readonly #origin: Source;
  readonly #stdin: Source;
  readonly #log: InputLog | undefined;
  readonly #pipe: Channel;
  readonly #observer: Observer | undefined;
  readonly #cancelHoldBack: Cancel | undefined;
  #offered: number | undefined;
  #hasExited = false;
  #waiting: (() => void) | undefined;

  /** `stdin` is the way to read `origin`, where that goes through a log. */
  constructor(run: VirtualProcess, origin: Source, pipe: Channel, stdin = origin, observer?: Observer) {
    this.#run = run;
    this.#origin = origin;
    this.#stdin = stdin;
    this.#log = stdin instanceof Input ? stdin.log : undefined;
    this.#pipe = pipe;
    this.#observer = observer;
    const { feed, remote, giveBack: canGiveBack } = origin;
    // A call that missed has had its input taken already.
    if (this.#log?.size || (canGiveBack && (feed === 'whole' || !remote))) this.#offer();
    else {
      const delay = HOLD_BACK_MILLISECONDS[feed === 'stream' ? 'fromShell' : 'fromCaller'];
      this.#cancelHoldBack = run.loop.after(delay, () => run.proceed(() => this.#offer()));
    }
    run.defer(() => this.#stop());
  }

  /** The tool has exited. `done` is not called if the run has to fail. */
  finish(command: string, done: () => void): void {
    this.#stop();
    const offered = this.#offered;
    if (offered === undefined) return done();
    const chunks: Buffer[] = [];
    const settle = (): void => {
      const unread = Buffer.concat(chunks);
      const taken = unread.length > 0 && !this.#log?.overflowed ? this.#log?.bytes() : undefined;
      if (taken) this.#observer?.inputWasOnly?.(taken.subarray(0, offered - unread.length));
      giveBack(this.#origin, unread, (lost) =>
        this.#run.proceed(() => {
          if (lost > 0 && unread.length === offered && this.#observer) throw tookUnreadInput(command);
          if (lost > 0) warn(lostInput(command, lost));
          done();
        }),
      );
    };
    pump(this.#pipe.source, nullSink, { chunk: (chunk) => chunks.push(chunk), done: () => this.#run.proceed(settle) });
  }

  #offer(): void {
    this.#offered = 0;
    const untilExit: Source = {
      ...nullSource,
      take: () => (this.#hasExited ? 'end' : this.#stdin.take()),
      whenReadable: (resume) => {
        this.#waiting = resume;
        this.#stdin.whenReadable(this.#wake);
      },
    };
    pump(untilExit, this.#pipe.sink, {
      chunk: (chunk) => {
        this.#offered = (this.#offered ?? 0) + chunk.length;
        this.#observer?.input(chunk);
      },
      done: (reason) => {
        this.#pipe.sink.close();
        if (reason === 'end' && !this.#hasExited) this.#observer?.inputEnded();
      },
    });
  }

  #stop(): void {
    this.#hasExited = true;
    this.#cancelHoldBack?.();
    this.#wake();
  }

  readonly #wake = (): void => {
    const resume = this.#waiting;
    this.#waiting = undefined;
    resume?.();
  };
}

function tookUnreadInput(command: string): Error {
  return failure(
    'UNSUPPORTED',
    `${showArgument(command)} was not recorded. It read nothing from a stdin that it shares with other commands, and the ` +
      "input that was taken to find that out cannot be put back. Give it `</dev/null`, or 'ignore' as its stdin, and record again.",
  );
}
