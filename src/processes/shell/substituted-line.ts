import { commandName } from '../../base/model/command-name.js';
import type { Invocation } from '../../base/model/invocation.js';
import { POSIX_SHELLS } from '../../base/model/programs.js';
import { builtin, WINDOWS } from '../../base/platform/builtins.js';
import { realPathOf } from '../../base/platform/files.js';
import { resolve } from '../../base/platform/path.js';
import type { Route, Substitution } from '../../core/patch/registry.js';
import type { Answerer, Origin, Program, VirtualProcess } from '../../core/playback/virtual-process.js';
import type { Loop } from '../../core/streams/loop.js';
import { relay } from '../real-process/relay.js';
import { Stubs } from '../stub/stubs.js';
import type { Job, Survey } from './plan.js';
import { reportAsShell } from './shell-report.js';

let lines = 0;
const heldUntilRestore = new WeakMap<object, Stubs>();

export interface LineOwner {
  /** Runs a task at restore, or at once if that is past. */
  afterRestore(task: () => void): void;
}

/** The real shell runs the line. Each registered command in it is a stub that calls back to this process. */
export function substitutedLine(
  line: Invocation,
  survey: Survey,
  answerCommand: Answerer,
  owner: LineOwner | undefined,
): Route {
  // The calls belong to the test that started the line.
  const answer = builtin('async_hooks').AsyncResource.bind(withShellReports(answerCommand, line));
  const substitute = (loop: Loop, origin?: Origin): Substitution => {
    const stubs = Stubs.open();
    const [number, release] = [String(++lines), stubs.hold()];
    // Making the stubs takes longer than a line does, so they stay for the next.
    if (owner && heldUntilRestore.get(owner) !== stubs) {
      heldUntilRestore.set(owner, stubs);
      owner.afterRestore(stubs.hold());
    }
    const running = new Set<VirtualProcess>();
    const routes = new Set<string>();
    const groups = new Map<number, object>();
    const routeOf = (job: Job | undefined): string => {
      const route = job ? [number, job.group, job.lane].join('_') : number;
      if (job && !groups.has(job.group)) groups.set(job.group, {});
      routes.add(route);
      stubs.routes.set(route, (run, call) => {
        run.origin = origin;
        run.jobs = job && groups.get(job.group);
        run.lane = job?.lane === undefined ? undefined : route;
        run.peerOutputs = survey.peerOutputs?.map((path) => realPathOf(resolve(call.cwd, path))) ?? [];
        running.add(run);
        run.defer(() => running.delete(run));
        answer(run, call);
      });
      return route;
    };
    const killed = (signal: string): void => {
      for (const run of running) run.orphan(signal);
    };
    const close = (): void => {
      for (const route of routes) stubs.routes.delete(route);
      release();
    };
    const outlives = survey.background && owner !== undefined;
    stubs.loop.needsWorker ||= outlives && loop.blocking;
    const args = survey.substitute((use, job) => [...stubs.transport.launcher, routeOf(job), use]);
    return { args, verbatim: survey.verbatim, killed, release: outlives ? () => owner.afterRestore(close) : close };
  };
  const program: Program = (run) => {
    const { args, verbatim, killed, release } = substitute(run.loop, run.origin);
    run.defer((outcome) => 'signal' in outcome && killed?.(outcome.signal));
    run.defer(release);
    if (verbatim) run.launch = { ...run.launch, verbatim };
    relay(run, { ...line, args });
  };
  return { program, substitute };
}

/** A shell sees its stub die by a signal, but not fail to start, so that report is made for it. */
export function withShellReports(answer: Answerer, line?: Invocation): Answerer {
  return (run, call) => {
    const shell = line && POSIX_SHELLS.has(commandName(line.file)) ? line : { ...call, file: '/bin/sh' };
    const around = WINDOWS ? undefined : (command: string): string[] => ['-c', command];
    run.translate = (outcome) =>
      'spawnError' in outcome ? reportAsShell(outcome, shell, { ...call, around }, run.stdio, run) : outcome;
    answer(run, call);
  };
}
