import type { Invocation } from '../../base/model/invocation.js';
import type { Ending } from '../../base/model/response.js';
import { isFatal, toStatus } from '../../base/model/signals.js';
import { realProcess } from '../../base/platform/builtins.js';
import { isAbsolute } from '../../base/platform/path.js';
import type { Answerer } from '../../core/playback/virtual-process.js';
import { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { Sink, Source } from '../../core/streams/ends.js';
import { Pipe } from '../../core/streams/pipe.js';
import { spawnSyncForReal } from '../real-process/real-child.js';
import { lentSink, sourceLender } from '../streams/lent-ends.js';
import { reportInShell, toShellEnding } from '../stub/shell-ending.js';
import type { ShellState } from './builtins.js';
import { isPlainBuiltin, runBuiltin } from './builtins.js';
import type { ListStep, PlainLine } from './plan.js';
import { canRedirect, runSimpleLine } from './run-simple-line.js';

/** Who answers each step of a list. Undefined stands for a builtin. */
export type ListAnswerers = (Answerer | undefined)[];

/** Whether the line is only registered commands and plain builtins, and so needs no shell. */
export function canRunList({ steps }: PlainLine, answerers: ListAnswerers, shell: Invocation): boolean {
  const moves = steps.some(({ file }) => file === 'cd');
  return (
    answerers.some(Boolean) &&
    steps.every((step, position) => {
      if (!answerers[position])
        return isPlainBuiltin(step, step.joint === '|' || steps[position + 1]?.joint === '|', shell.env);
      const paths = [
        ...(step.file.includes('/') ? [step.file] : []),
        ...step.redirections.flatMap((item) => (item.type === 'file' ? item.path : [])),
      ];
      return canRedirect(step, shell) && (!moves || paths.every((path) => isAbsolute(path)));
    })
  );
}

/** Does the shell's part of a list in this process. Each registered command gets a virtual process of its own. */
export class ListRun {
  readonly #run: VirtualProcess;
  readonly #shell: Invocation;
  readonly #line: PlainLine;
  readonly #answerers: ListAnswerers;
  readonly #state: ShellState;
  readonly #lendStdin: (isShared: boolean) => Source;
  #position = 0;
  /** Set once the shell has died, or the command that it replaced itself with has. */
  #signal: string | undefined;

  constructor(run: VirtualProcess, shell: Invocation, line: PlainLine, answerers: ListAnswerers) {
    this.#run = run;
    this.#shell = shell;
    this.#line = line;
    this.#answerers = answerers;
    this.#lendStdin = sourceLender(run.stdio.stdin);
    this.#state = { cwd: shell.cwd, env: shell.env, status: 0, hasExited: false };
  }

  start(): void {
    this.#run.trap = (signal) => this.#signalled(signal);
    this.#next();
  }

  #next(): void {
    const { steps } = this.#line;
    while (this.#position < steps.length && !this.#state.hasExited && !this.#signal) {
      const start = this.#position++;
      while (steps[this.#position]?.joint === '|') this.#position++;
      const { joint } = steps[start] as ListStep;
      if (joint === ';' || (joint === '&&') === (this.#state.status === 0))
        return this.#pipeline(start, this.#position);
    }
    this.#run.finish(this.#signal ? { signal: this.#signal } : { exitCode: this.#state.status });
  }

  #pipeline(start: number, end: number): void {
    const { steps, pipefail, exitsOnError } = this.#line;
    const { stdout } = this.#run.stdio;
    const statuses: number[] = [];
    let running = end - start;
    const ended = (position: number, status: number): void => {
      statuses[position - start] = status;
      if (--running > 0) return;
      this.#state.status = (pipefail ? statuses.findLast(Boolean) : statuses.at(-1)) ?? 0;
      this.#state.hasExited ||= exitsOnError && this.#state.status !== 0 && (steps[end]?.joint ?? ';') === ';';
      this.#run.proceed(() => this.#next());
    };
    const isShared = this.#answerers.some(
      (answer, position) => answer && position >= end && steps[position]?.joint !== '|',
    );
    const pipes = Array.from({ length: running - 1 }, () => Object.assign(new Pipe(), { feed: 'stream' as const }));
    const asRealPipe = { kind: 'pipe' as const };
    const sources = [this.#lendStdin(isShared), ...pipes.map((pipe) => Object.assign(pipe.openSource(), asRealPipe))];
    const sinks = [...pipes.map((pipe) => Object.assign(pipe.openSink(), asRealPipe)), lentSink(stdout)];
    this.#run.group = [];
    for (const [offset, source] of sources.entries())
      this.#command(start + offset, source, sinks[offset] as Sink, (status) => ended(start + offset, status));
  }

  #command(position: number, stdin: Source, stdout: Sink, ended: (status: number) => void): void {
    const [run, step, answer] = [this.#run, this.#line.steps[position] as ListStep, this.#answerers[position]];
    const stderr = lentSink(run.stdio.stderr);
    if (!answer) {
      stdin.close();
      stdout.close();
      return ended(runBuiltin(step, this.#state, this.#shell, stderr));
    }
    const extra = run.stdio.extra.map(({ sink, source }) => ({
      sink: lentSink(sink),
      source: source && sourceLender(source)(true),
    }));
    const command = new VirtualProcess(run.loop, { stdin, stdout, stderr, extra }, (outcome) => {
      const ending = toShellEnding(outcome);
      if ('signal' in ending && this.#replacesShell(position)) this.#signal ??= ending.signal;
      ended(shellStatus(ending));
    });
    command.inPipeline = true;
    command.origin = run.origin;
    command.launch = { uid: run.launch.uid, gid: run.launch.gid };
    command.defer((outcome) => reportInShell(outcome, command.stdio.stderr));
    run.group?.push(command);
    const feedsPipe = this.#line.steps[position + 1]?.joint === '|';
    const answerInPipe: Answerer = (own, call) => {
      const report = own.translate;
      // The real shell would give the status of the pipeline's end, and has no words for SIGPIPE.
      own.translate = (outcome) => {
        if (!('signal' in outcome && outcome.signal === 'SIGPIPE')) report?.(outcome);
        return outcome;
      };
      answer(own, call);
    };
    const { cwd, env } = this.#state;
    command.proceed(() =>
      runSimpleLine(command, { ...this.#shell, cwd, env }, step, feedsPipe ? answerInPipe : answer),
    );
    run.followsFakeClock ||= command.followsFakeClock;
  }

  /** A signal reaches the shell alone, and the commands that it leaves behind go on. */
  #signalled(signal: string): boolean {
    const running = this.#run.group?.filter(({ outcome }) => !outcome) ?? [];
    if (running.length > 0 && this.#replacesShell(this.#position - 1)) running[0]?.signal(signal);
    else if (running.length === 0 || !isFatal(signal)) return false;
    else {
      this.#signal ??= signal;
      this.#run.announce({ signal });
      for (const command of running) command.orphan(signal);
      // Nothing can go on once a sync call has returned.
      if (this.#run.loop.blocking) for (const command of running) command.signal('SIGKILL');
    }
    return true;
  }

  /** Some shells become their last command instead of waiting for it. Only the real one can tell. */
  #replacesShell(position: number): boolean {
    const { joint, around } = this.#line.steps[position] as ListStep;
    if (!around || joint === '|' || position < this.#line.steps.length - 1) return false;
    const asked = spawnSyncForReal(this.#shell.file, around(`/bin/sh -c 'test $PPID = ${realProcess.pid}'`));
    return asked !== undefined && toStatus(asked.ending) === 0;
  }
}

function shellStatus(ending: Ending): number {
  return 'signal' in ending ? 128 - toStatus(ending) : ending.exitCode;
}
