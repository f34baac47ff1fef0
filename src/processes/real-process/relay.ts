import type { Invocation } from '../../base/model/invocation.js';
import { LEFT_BEHIND_MILLISECONDS } from '../../base/model/limits.js';
import { type Ending, type OutputName, outputName } from '../../base/model/response.js';
import { atExit } from '../../base/platform/at-exit.js';
import { type Cancel, realNow } from '../../base/platform/clock.js';
import { tolerate } from '../../base/platform/files.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { RealRun } from '../../core/routing/processes.js';
import type { Channel } from '../../core/streams/ends.js';
import { connect, nullSink, type Sink } from '../../core/streams/ends.js';
import { waitPatiently } from '../../core/streams/patience.js';
import { afterBackgroundWork, LONGEST_BACKGROUND_SECONDS } from './background-work.js';
import { hostFor } from './choose-host.js';
import { whenGoingOn } from './early-close.js';
import type { Launched } from './host.js';
import { InputFlow } from './input-flow.js';
import { relayMessages } from './message-flow.js';
import type { Observer } from './observer.js';
import { OutputFlow } from './output-flow.js';
import type { StdioEntry } from './process-spec.js';
import { SharedInput } from './shared-input.js';

/** Longer than a busy machine holds a sender up between two calls, and shorter than a script's `sleep 0.1`. */
const MERGED_SIGNAL_MILLISECONDS = 80;

export interface RelayOptions extends Partial<RealRun> {
  observer?: Observer;
}

/** Runs the real command behind a run. */
export function relay(run: VirtualProcess, call: Invocation, options: RelayOptions = {}): void {
  new Relay(run, call, options).start();
}

class Relay {
  readonly #run: VirtualProcess;
  readonly #call: Invocation;
  readonly #options: RelayOptions;
  readonly #input: InputFlow;
  /** The descriptors from 3 up that the command can only read. */
  readonly #extraInputs: SharedInput[] = [];
  readonly #flows = new Map<number, OutputFlow>();
  readonly #lastSignalled = new Map<string, number>();
  #messenger: Launched['messenger'];
  #ending: Ending | undefined;
  #announced = false;
  #isFinishing = false;
  /** Set once only the command's background work is left, which no signal reaches. */
  #isComplete = false;
  #cancelWait: Cancel | undefined;

  constructor(run: VirtualProcess, call: Invocation, options: RelayOptions) {
    this.#run = run;
    this.#call = call;
    this.#options = options;
    this.#input = new InputFlow(run, options.stdin ?? run.stdio.stdin, options.observer);
  }

  start(): void {
    this.#input.prepare((stdin) => this.#launch(stdin));
  }

  #launch(stdin: StdioEntry): void {
    const run = this.#run;
    const { observer } = this.#options;
    const targets = [run.stdio.stdout, run.stdio.stderr, ...run.stdio.extra.map(({ sink }) => sink)];
    const stdio = [stdin, ...targets.map((sink, position) => this.#entryFor(sink, position + 1))];
    const { channel } = run;
    if (channel) stdio[channel.descriptor] = 'ipc';
    const spec = { ...this.#call, ...run.launch, stdio, serialization: channel?.serialization };
    const child = hostFor(run.loop).launch(spec, (ending) => this.#exited(ending));
    if ('spawnError' in child) {
      observer?.completed(child);
      return run.finish(child);
    }

    observer?.started();
    run.backing = {
      pid: child.pid,
      hold: child.hold,
      signal: (name, delivered) => {
        if (!this.#announced && !this.#isComplete) this.#observeSignal(name);
        if (!delivered) child.kill(name);
      },
    };
    const cancelAtExit = run.loop.blocking ? undefined : atExit(() => this.#letGo(child));
    run.defer(() => {
      cancelAtExit?.();
      this.#cancelWait?.();
      if (!this.#ending) child.kill('SIGKILL');
      child.hold(false);
      this.#letGo(child);
      child.pipes[0]?.source.close();
      child.pipes[0]?.sink.close();
    });

    for (const [position, target] of targets.entries()) {
      const [descriptor, pipe] = [position + 1, child.pipes[position + 1]];
      const source = run.stdio.extra[descriptor - 3]?.source;
      if (!pipe) continue;
      if (source && stdio[descriptor] === 'shared-pipe') {
        this.#extraInputs.push(new SharedInput(run, source, pipe));
        continue;
      }
      if (source) connect(source, pipe.sink);
      this.#flows.set(descriptor, this.#flowOf(pipe, target, descriptor));
    }
    this.#input.start(child.pipes[0], stdin);
    for (const flow of [...this.#flows.values()]) flow.start();
    this.#messenger = child.messenger?.once('disconnect', () => this.#settle());
    if (channel && child.messenger) relayMessages(run, channel, child.messenger, observer);
  }

  /** A replay waits for each stored signal, so a repeat that might have merged with the first is not stored. */
  #observeSignal(name: string): void {
    const sinceLast = realNow() - (this.#lastSignalled.get(name) ?? Number.NEGATIVE_INFINITY);
    if (this.#run.signalsMayMerge && sinceLast < MERGED_SIGNAL_MILLISECONDS) return;
    this.#options.observer?.signalled(name);
    this.#lastSignalled.set(name, realNow());
  }

  #entryFor(sink: Sink, descriptor: number): StdioEntry {
    const { observer, alreadyWritten } = this.#options;
    if (sink === nullSink && this.#run.stdio.extra[descriptor - 3]?.source) return 'shared-pipe';
    // From 3 up, a descriptor that is not a pipe may be there to be read or locked, so the command gets it as it is.
    const isCaptured = descriptor < 3 && (observer || alreadyWritten?.[outputName(descriptor)]);
    return (isCaptured ? undefined : sink.direct) ?? (sink.kind ? 'real-pipe' : 'pipe');
  }

  #flowOf(pipe: Channel, target: Sink, descriptor: number): OutputFlow {
    const { observer, alreadyWritten } = this.#options;
    const name = outputName(descriptor);
    return new OutputFlow(pipe, target, alreadyWritten?.[name] ?? 0, {
      chunk: (chunk) => observer?.output(name, chunk),
      stalled: (stalled) => observer?.stalled(stalled),
      done: (reason) => {
        this.#flows.delete(descriptor);
        if (reason === 'broken') observer?.outputBroken(name);
        else observer?.outputEnded(name);
        this.#closeEarly(target, name);
        this.#settle();
      },
    });
  }

  /** A close that the command's exit has caused is not passed on, since the call must be stored first. */
  #closeEarly(target: Sink, name: OutputName): void {
    const passOn = (): void => {
      if (!this.#isFinishing) this.#options.observer?.outputWasClosed(name);
      if (![...this.#flows.values()].some((flow) => flow.target === target)) target.close();
    };
    this.#run.defer(whenGoingOn(this.#run.loop, this.#run.backing?.pid ?? 0, passOn));
  }

  /** A detached tool, or a daemon that the command started, must not die of a pipe that only we put in its way. */
  #letGo(child: Launched): void {
    for (const [descriptor, flow] of this.#flows) {
      const { direct } = flow.target;
      // The helper thread may have stopped by now, and then the output is dropped.
      if (direct !== undefined) tolerate('ERR_CLI_REPLAY_', () => child.handOver(descriptor, direct));
      flow.abandon();
    }
    this.#flows.clear();
  }

  #exited(ending: Ending): void {
    this.#ending = ending;
    this.#options.observer?.exited(ending);
    for (const flow of [...this.#flows.values()]) flow.drain();
    this.#settle();
    if (!this.#run.outcome) this.#waitForPipes();
  }

  #waitForPipes(): void {
    if (this.#announced) return;
    this.#cancelWait ??= waitPatiently(this.#run.loop, LEFT_BEHIND_MILLISECONDS, () => {
      // In a later turn, since a busy process comes to its timers before the output that is waiting for it.
      this.#run.loop.later(() => this.#run.proceed(() => this.#giveUpOnPipes()));
    });
  }

  #giveUpOnPipes(): void {
    this.#cancelWait = undefined;
    const flows = [...this.#flows.values()];
    if (flows.some(({ isStalled, target }) => isStalled && !target.buffers)) return this.#waitForPipes();
    // The caller of a real command would wait for its own pipes, but not for a file or for 'ignore'.
    if (flows.every(({ target }) => target.direct !== undefined)) return this.#finish();
    if (this.#run.loop.blocking && !this.#run.inPipeline) return;
    this.#announced = true;
    this.#options.observer?.leftBehind();
    this.#run.announce(this.#ending as Ending);
  }

  #settle(): void {
    if (this.#ending && this.#flows.size === 0 && !this.#messenger?.connected) this.#finish();
  }

  #finish(): void {
    const ending = this.#ending as Ending;
    if (this.#isFinishing) return;
    this.#isFinishing = true;
    const inputs = [this.#input, ...this.#extraInputs];
    const finishNext = (): void => {
      const input = inputs.shift();
      if (input) return input.finish(this.#call.file, finishNext);
      const { observer } = this.#options;
      this.#isComplete = true;
      afterBackgroundWork(this.#run.loop, this.#run.backing?.pid ?? 0, observer?.watches?.folders ?? [], (hasEnded) =>
        this.#run.proceed(() => {
          if (!hasEnded) observer?.watches?.stayedBusy(LONGEST_BACKGROUND_SECONDS);
          observer?.completed(ending);
          this.#run.finish(ending);
        }),
      );
    };
    this.#run.proceed(finishNext);
  }
}
