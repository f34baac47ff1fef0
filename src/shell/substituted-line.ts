import { commandName } from '../model/command-name.js';
import type { Invocation } from '../model/invocation.js';
import type { Route, Substitution } from '../patch/registry.js';
import type { Answerer, Program, VirtualProcess } from '../playback/virtual-process.js';
import { relay } from '../real-process/relay.js';
import type { Loop } from '../streams/loop.js';
import { openStubServer } from '../stub/server.js';
import type { Survey } from './plan.js';
import { POSIX_SHELLS } from './programs.js';
import { reportAsShell } from './shell-report.js';

/** The real shell runs the line. Each registered command in it is a stub that calls back to this process. */
export function substitutedLine(
  line: Invocation,
  survey: Survey,
  answerCommand: Answerer,
  afterRestore: ((task: () => void) => void) | undefined,
): Route {
  const shell = POSIX_SHELLS.has(commandName(line.file)) ? line : { ...line, file: '/bin/sh' };
  const answer = (run: VirtualProcess, call: Invocation): void => {
    const around = (command: string): string[] => ['-c', command];
    // The shell itself sees a stub die by a signal, but not fail to start.
    run.translate = (outcome) =>
      'spawnError' in outcome ? reportAsShell(outcome, shell, { ...call, around }, run.stdio, run) : outcome;
    answerCommand(run, call);
  };

  const substitute = (loop: Loop): Substitution => {
    const { prefix, close } = openStubServer(loop, answer);
    const outlives = survey.background && !loop.blocking && afterRestore;
    return { args: survey.substitute(prefix), release: outlives ? () => afterRestore(close) : close };
  };

  const program: Program = (run) => {
    const { args, release } = substitute(run.loop);
    run.defer(release);
    relay(run, { ...line, args });
  };
  return { program, substitute };
}
