import type { Ending } from '../../base/model/response.js';
import { killSelf, toStatus } from '../../base/model/signals.js';
import { fs } from '../../base/platform/builtins.js';
import { tolerate, withDescriptor } from '../../base/platform/files.js';
import { hasProcFs, isRunning } from '../../base/platform/procfs.js';
import type { Stdio } from '../../core/playback/virtual-process.js';
import type { Sink, Source } from '../../core/streams/ends.js';
import { nullSink, nullSource } from '../../core/streams/ends.js';
import type { Loop } from '../../core/streams/loop.js';
import { extraInput } from './extra-input.js';
import { FifoInput, kindOf } from './fifo-input.js';
import { FifoOutput } from './fifo-output.js';
import type { StubRequest } from './fifo-request.js';
import { isReadable } from './inspect-process.js';
import { REPORTED_SIGNALS } from './script.js';
import type { Accept, StubCall } from './stub-call.js';

/** The conversation with one stub, from its request to its end. */
export class FifoSession {
  readonly #request: StubRequest;
  /** By the stub's descriptor. */
  readonly #inputs = new Map<number, FifoInput>();
  readonly #output: FifoOutput;
  readonly #signal: (name: string) => void;
  #unfinishedLine = '';
  #isGone = false;

  /** `slot` is the path of its pipes, without their extensions. */
  constructor(request: StubRequest, slot: string, loop: Loop, send: (line: string) => void, accept: Accept) {
    const { route, call, umask, kinds } = request;
    this.#request = request;
    const inputAt = (stdin: number, changes?: Partial<StubRequest>): FifoInput => {
      const input = new FifoInput({ ...request, ...changes, stdin }, changes ? `${request.pid}.${stdin}` : 'in', {
        slot,
        loop,
        send,
      });
      this.#inputs.set(stdin, input);
      return input;
    };
    this.#output = new FifoOutput({ request, loop, dataPath: `${slot}.data`, send });
    const stdio = {
      stdin: kinds.startsWith('n') ? nullSource : inputAt(request.stdin),
      stdout: this.#standardSink(1),
      stderr: this.#standardSink(2),
      extra: this.#extraEnds((descriptor) => inputAt(descriptor, { kinds: 'p', terminal: '' })),
    };
    const exit: StubCall['exit'] = (ending, done) =>
      this.#isGone ? done() : this.#output.finish(lastLine(ending), done);
    this.#signal = accept({
      route,
      call,
      stdio,
      umask: umask === ownUmask(`${slot}.mask`) ? undefined : umask,
      exit,
    });
  }

  hear(text: string): void {
    const reports = (this.#unfinishedLine + text).split('\n');
    this.#unfinishedLine = reports.pop() as string;
    for (const report of reports) {
      if (report.startsWith('SIG')) this.#signal(report);
      else if (report.startsWith('reading ')) this.#inputs.get(Number(report.split(' ')[1]))?.connected();
      // The `cat` of a killed stub reports on its own. A real process would not have lived to see that broken pipe.
      else if (report === 'broken' && !isRunning(this.#request.pid)) this.ended();
      else this.#output.hear(report);
    }
  }

  /** The stub's process has ended. Returns whether its slot is fit for another. */
  ended(): boolean {
    const wasKnown = this.#isGone;
    this.#isGone = true;
    if (!wasKnown) this.#signal('SIGKILL');
    this.#output.abandon();
    return [...this.#inputs.values()].every(({ isClean }) => isClean) && this.#output.isClean;
  }

  #standardSink(descriptor: number): Sink {
    const { kinds, files } = this.#request;
    if (kinds[descriptor] === 'n') return nullSink;
    return { ...this.#output.sink(descriptor, kindOf(kinds.charAt(descriptor))), identity: files.get(descriptor) };
  }

  #extraEnds(copy: (descriptor: number) => Source): Stdio['extra'] {
    const { pid, extras, up, stdin } = this.#request;
    const ends: Stdio['extra'] = [];
    for (const [descriptor, direction] of extras) {
      if (descriptor === up || descriptor === stdin) continue;
      ends[descriptor - 3] =
        direction === 'out' || (hasProcFs() && !isReadable(pid, descriptor))
          ? { sink: this.#output.sink(descriptor, 'pipe') }
          : extraInput(this.#request, descriptor, copy);
    }
    return Array.from(ends, (end) => end ?? { sink: nullSink });
  }
}

/** Not process.umask(), which sets the mask for a moment in order to read it. */
function ownUmask(scratchPath: string): number | undefined {
  return tolerate('ENOENT', () => {
    const { mode } = withDescriptor(fs.openSync(scratchPath, 'w', 0o777), (file) => fs.fstatSync(file));
    fs.unlinkSync(scratchPath);
    return ~mode & 0o777;
  });
}

function lastLine(ending: Ending): string {
  const stopReading = '[ -z "$_cr_reader" ] || kill -9 $_cr_reader 2>/dev/null';
  if ('exitCode' in ending) return `${stopReading}; exit ${ending.exitCode % 256}`;
  const die = `trap - PIPE ${REPORTED_SIGNALS.join(' ')}; ${killSelf(ending.signal)}`;
  // A signal that was ignored when the shell started stays so, and then only the status can tell.
  return `${stopReading}; ${die}; exit ${128 - toStatus(ending)}`;
}
