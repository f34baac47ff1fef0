import type { Ending } from '../model/response.js';
import { toStatus } from '../model/signals.js';
import { fs } from '../platform/builtins.js';
import { blockFor } from '../platform/clock.js';
import { fileIdentity } from '../platform/files.js';
import type { Stdio } from '../playback/virtual-process.js';
import type { Sink } from '../streams/ends.js';
import { nullSink, nullSource } from '../streams/ends.js';
import type { Loop } from '../streams/loop.js';
import { FifoInput, kindOf } from './fifo-input.js';
import { FifoOutput } from './fifo-output.js';
import type { StubRequest } from './fifo-request.js';
import { borrowDescriptor, descriptorStats, extraDescriptors } from './inspect-process.js';
import { REPORTED_SIGNALS } from './script.js';
import type { Accept, StubCall } from './stub-call.js';
/** The conversation with one stub, from its request to its end. */
export class FifoSession {
  readonly #request: StubRequest;
  readonly #input: FifoInput;
  readonly #output: FifoOutput;
  readonly #signal: (name: string) => void;
  #unfinishedLine = '';
  #isGone = false;

  /** `slot` is the path of its pipes, without their extensions. */
  constructor(request: StubRequest, slot: string, loop: Loop, send: (line: string) => void, accept: Accept) {
    const { route, call, umask, kinds } = request;
    this.#request = request;
    this.#input = new FifoInput(request, `${slot}.in`, loop, send);
    this.#output = new FifoOutput({ request, loop, dataPath: `${slot}.data`, send });
    const stdio = {
      stdin: kinds.startsWith('n') ? nullSource : this.#input,
      stdout: this.#standardSink(1),
      stderr: this.#standardSink(2),
      extra: this.#extraEnds(),
    };
    const exit: StubCall['exit'] = (ending, done) =>
      this.#isGone ? done() : this.#output.finish(lastLine(ending), done);
    this.#signal = accept({ route, call, stdio, umask, exit });
  }

  hear(text: string): void {
    const reports = (this.#unfinishedLine + text).split('\n');
    this.#unfinishedLine = reports.pop() as string;
    for (const report of reports) {
      if (report.startsWith('SIG')) this.#signal(report);
      else if (report === 'reading') this.#input.connected();
      else this.#output.hear(report);
    }
  }

  /** The stub's process has ended. Returns whether its slot is fit for another. */
  ended(): boolean {
    this.#isGone = true;
    this.#output.abandon();
    this.#signal('SIGKILL');
    return this.#input.isClean && this.#output.isClean;
  }

  #standardSink(descriptor: number): Sink {
    const { pid, kinds, up } = this.#request;
    if (kinds[descriptor] === 'n') return nullSink;
    const identity = (): string | undefined => {
      const [own, pipe] = [descriptor, up].map((each) => descriptorStats(pid, each));
      // The stub points its stdout at the pipe for the moment that a report takes.
      return own && pipe && fileIdentity(own) === fileIdentity(pipe) ? undefined : own && fileIdentity(own);
    };
    const patiently = (): string | undefined => {
      for (let tries = 0; kinds[descriptor] === 'f' && tries < 20 && !identity(); tries++) blockFor(0.5);
      return identity();
    };
    return Object.defineProperty(this.#output.sink(descriptor, kindOf(kinds.charAt(descriptor))), 'identity', {
      get: patiently,
    });
  }

  #extraEnds(): Stdio['extra'] {
    const { pid, up, stdin } = this.#request;
    const sinks: Sink[] = [];
    for (const { descriptor, isOutput } of extraDescriptors(pid)) {
      if (descriptor === up || descriptor === stdin) continue;
      sinks[descriptor - 3] = isOutput ? this.#output.sink(descriptor, 'pipe') : lentInput(pid, descriptor);
    }
    return Array.from(sinks, (sink) => ({ sink: sink ?? nullSink }));
  }
}

/** Only a real tool has a use for it, as for the /dev/fd/63 of a process substitution. */
function lentInput(pid: number, descriptor: number): Sink {
  let borrowed: number | undefined;
  return {
    ...nullSink,
    get direct(): number | 'ignore' {
      borrowed ??= borrowDescriptor(pid, descriptor);
      return borrowed ?? 'ignore';
    },
    close(): void {
      if (borrowed !== undefined) fs.closeSync(borrowed);
      borrowed = undefined;
    },
  };
}

function lastLine(ending: Ending): string {
  const stopReading = '[ -z "$_cr_reader" ] || kill -9 $_cr_reader 2>/dev/null';
  if ('exitCode' in ending) return `${stopReading}; exit ${ending.exitCode % 256}`;
  const number = -toStatus(ending);
  // A signal that was ignored when the shell started stays so, and then only the status can tell.
  return `${stopReading}; trap - PIPE ${REPORTED_SIGNALS.join(' ')}; ulimit -c 0; kill -${number} $$; exit ${128 + number}`;
}
