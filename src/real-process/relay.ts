import type { Invocation } from '../model/invocation.js';
import { MAX_KEPT_INPUT_BYTES, MEBIBYTE } from '../model/limits.js';
import { type Ending, OUTPUT_STREAMS, type OutputStream } from '../model/response.js';
import { isFatal } from '../model/signals.js';
import type { Cancel } from '../platform/clock.js';
import { CHUNK_BYTES } from '../platform/files.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import { connect, nullSink, pump, type Sink, type Source } from '../streams/ends.js';
import { hostFor } from './choose-host.js';
import type { Channel } from './host.js';

/** After the exit, pipes that stay open this long are held by a process that the command left behind. */
const LEFT_BEHIND_MILLISECONDS = 200;
/** How far a command is followed after its reader has gone, as in `git log | head -1`, to record it whole. */
const ORPHAN_LIMIT = { milliseconds: 5000, bytes: 64 * MEBIBYTE };

export interface Observer {
  started(): void;
  input(chunk: Buffer): void;
  inputEnded(): void;
  output(stream: OutputStream, chunk: Buffer): void;
  stalled(stalled: boolean): void;
  exited(): void;
  /** The command ran to its own end, and everything was seen. May throw, which fails the call. */
  completed(ending: Ending): void;
}

export interface RelayOptions {
  stdin?: Source;
  observer?: Observer;
  /** Output that the caller already has, from a recorded session that this run takes over. */
  alreadyWritten?: Record<OutputStream, number>;
}

/** Runs the real command behind a run. */
export function relay(run: VirtualProcess, call: Invocation, options: RelayOptions = {}): void {
  new Relay(run, options).start(call);
}

class Relay {
  readonly #run: VirtualProcess;
  readonly #options: RelayOptions;
  readonly #stdin: Source;
  readonly #open = new Set<{ source: Source; sink: Sink; stalled: boolean }>();
  #ending: Ending | undefined;
  #cutShort = false;
  #inputEnded = false;
  #brokenPipe = false;
  #cancelWait: Cancel | undefined;

  constructor(run: VirtualProcess, options: RelayOptions) {
    this.#run = run;
    this.#options = options;
    this.#stdin = options.stdin ?? run.stdio.stdin;
  }

  start(call: Invocation): void {
    const run = this.#run;
    const { observer, alreadyWritten } = this.#options;
    const stdio = [
      this.#stdinEntry(),
      ...OUTPUT_STREAMS.map((name) =>
        observer || alreadyWritten?.[name] ? 'pipe' : (run.stdio[name].direct ?? 'pipe'),
      ),
      ...run.stdio.extra.map(({ sink }) => sink.direct ?? 'pipe'),
    ] as ('pipe' | 'ignore' | number)[];
    const host = hostFor(run.loop);
    const child = host.launch({ ...call, ...run.launch, stdio }, (ending) => this.#exited(ending));
    if ('spawnError' in child) return run.finish(child);

    observer?.started();
    run.backing = {
      pid: child.pid,
      hold: child.hold,
      signal: (name, delivered) => {
        this.#cutShort ||= isFatal(name);
        if (!delivered) child.kill(name);
        this.#settle();
      },
    };
    run.defer(() => {
      this.#cancelWait?.();
      if (!this.#ending) child.kill('SIGKILL');
      child.hold(false);
      // A daemon that the command started must not die of a closed pipe.
      for (const { source } of this.#open) connect(source, nullSink);
      child.pipes[0]?.source.close();
      child.pipes[0]?.sink.close();
    });

    const [stdin, stdout, stderr, ...extra] = child.pipes;
    if (stdin) this.#forwardInput(stdin);
    if (stdout) this.#forwardOutput(stdout, run.stdio.stdout, 'stdout');
    if (stderr) this.#forwardOutput(stderr, run.stdio.stderr, 'stderr');
    run.stdio.extra.forEach(({ source, sink }, position) => {
      const pipe = extra[position];
      if (pipe && source) connect(source, pipe.sink);
      if (pipe) this.#forwardOutput(pipe, sink);
    });
  }

  #stdinEntry(): 'pipe' | 'ignore' | number {
    const { feed, direct } = this.#stdin;
    // A terminal has to stay one, and a loop's input is not ours to take, so neither is captured.
    if (feed === 'terminal' || feed === 'reserved') return direct ?? 'ignore';
    return direct === 'ignore' || (direct !== undefined && !this.#options.observer) ? direct : 'pipe';
  }

  #forwardInput({ sink }: Channel): void {
    const { observer } = this.#options;
    pump(this.#stdin, sink, {
      chunk: (chunk) => observer?.input(chunk),
      done: (reason) => {
        sink.close();
        if (reason === 'broken' || this.#inputEnded) return;
        this.#inputEnded = true;
        observer?.inputEnded();
      },
    });
  }

  #forwardOutput({ source, sink: unused }: Channel, target: Sink, stream?: OutputStream): void {
    const run = this.#run;
    const observer = stream && this.#options.observer;
    const flow = { source, sink: target, stalled: false };
    let total = 0;
    const see = (chunk: Buffer): void => {
      total += chunk.length;
      if (stream && !run.outcome) observer?.output(stream, chunk);
      if (this.#ending) this.#waitForPipes();
    };
    const close = (complete: boolean): void => {
      if (!this.#open.delete(flow)) return;
      this.#cutShort ||= !complete;
      source.close();
      unused.close();
      this.#settle();
    };
    const followAlone = (): void => {
      flow.sink = nullSink;
      const limit = total + ORPHAN_LIMIT.bytes;
      run.defer(run.loop.after(ORPHAN_LIMIT.milliseconds, () => close(false)));
      pump(source, nullSink, {
        chunk: (chunk) => (total > limit ? close(false) : see(chunk)),
        done: () => {
          // Less than a pipe holds would have been written before the reader left.
          this.#brokenPipe ||= total > CHUNK_BYTES;
          close(true);
        },
      });
    };
    this.#open.add(flow);
    pump(source, skipping(target, stream ? (this.#options.alreadyWritten?.[stream] ?? 0) : 0), {
      chunk: see,
      stalled(stalled) {
        flow.stalled = stalled;
        observer?.stalled(stalled);
      },
      done: (reason) => {
        if (run.outcome) return;
        if (reason === 'broken' && observer && run.inPipeline) return followAlone();
        // The write that reached our pipe would have met the caller's closed one.
        this.#brokenPipe ||= reason === 'broken';
        close(reason === 'end');
      },
    });
  }

  #exited(ending: Ending): void {
    this.#ending = ending;
    this.#options.observer?.exited();
    this.#settle();
    if (!this.#run.outcome) this.#waitForPipes();
  }

  #waitForPipes(): void {
    this.#cancelWait?.();
    this.#cancelWait = this.#run.loop.after(LEFT_BEHIND_MILLISECONDS, () => {
      const flows = [...this.#open];
      if (flows.some(({ stalled }) => stalled)) this.#waitForPipes();
      // The caller of a real command would wait for its own pipes, but not for a file or for 'ignore'.
      else if (flows.some(({ sink }) => sink.direct === undefined)) this.#run.announce(this.#ending as Ending);
      else this.#finish();
    });
  }

  #settle(): void {
    // A sync call that kills does not wait for the pipes.
    if (this.#ending && (this.#open.size === 0 || (this.#cutShort && this.#run.loop.blocking))) this.#finish();
  }

  #finish(): void {
    const ending = this.#ending as Ending;
    const { observer } = this.#options;
    this.#run.proceed(() => {
      if (observer && !this.#cutShort) {
        this.#takeUnreadInput(observer);
        observer.completed(ending);
      }
      const neverNoticed =
        this.#brokenPipe && this.#run.signals.length === 0 && 'exitCode' in ending && ending.exitCode === 0;
      this.#run.finish(neverNoticed ? { signal: 'SIGPIPE' } : ending);
    });
  }

  /** The key is all the input that was offered, not the part that happened to fit in a pipe. */
  #takeUnreadInput(observer: Observer): void {
    const { feed } = this.#stdin;
    for (
      let taken = 0;
      !this.#inputEnded && (feed === 'whole' || (feed === 'stream' && taken < MAX_KEPT_INPUT_BYTES));
    ) {
      const chunk = this.#stdin.take();
      if (chunk === 'wait') return;
      if (chunk === 'end') {
        this.#inputEnded = true;
        return observer.inputEnded();
      }
      taken += chunk.length;
      observer.input(chunk);
    }
  }
}

function skipping(sink: Sink, bytes: number): Sink {
  let left = bytes;
  return {
    write(chunk) {
      const skipped = Math.min(left, chunk.length);
      left -= skipped;
      return skipped < chunk.length ? sink.write(chunk.subarray(skipped)) : 'ready';
    },
    whenWritable: (resume) => sink.whenWritable(resume),
    close() {},
  };
}
