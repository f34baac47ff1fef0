import { commandName } from '../model/command-name.js';
import type { Invocation } from '../model/invocation.js';
import type { Route, Substitution } from '../patch/registry.js';
import { load } from '../platform/lazy.js';
import type { Program, Run } from '../playback/virtual-process.js';
import { findOwner, type KnownMember } from '../routing/registrations.js';
import type { Loop } from '../streams/loop.js';
import type { Survey } from './plan.js';
import { POSIX_SHELLS } from './programs.js';
import { reportAsShell } from './shell-report.js';

/** The real shell runs the line. Each registered command in it is a stand-in that calls back to this process. */
export function substitutedLine(
  line: Invocation,
  survey: Survey,
  members: readonly KnownMember[],
  block: (call: Invocation) => Program | undefined,
): Route {
  const shell = POSIX_SHELLS.has(commandName(line.file)) ? line : { ...line, file: '/bin/sh' };
  const answer = (run: Run, call: Invocation): void => {
    const around = (command: string): string[] => ['-c', command];
    // The shell itself sees a stand-in die by a signal, but not fail to start.
    run.translate = (outcome) =>
      'spawnError' in outcome ? reportAsShell(outcome, shell, { ...call, around }, run.stdio, run) : outcome;
    const owner = findOwner(members, call.file, call.cwd);
    if (owner) return owner.answer(run, call);
    // The name of a command that is registered by its path, in another folder.
    (block(call) ?? (() => load.recording().relay(run, call)))(run);
  };

  const substitute = (loop: Loop): Substitution => {
    const { prefix, close } = load.bridge().openBridge(loop, answer);
    const owner = members.find((member) => member.kind === 'command' && survey.registered.includes(member.name));
    const outlives = survey.background && !loop.blocking && owner?.kind === 'command';
    return { args: survey.substitute(prefix), release: outlives ? () => owner.afterRestore(close) : close };
  };

  const program: Program = (run) => {
    const { args, release } = substitute(run.loop);
    run.defer(release);
    load.recording().relay(run, { ...line, args });
  };
  return { program, substitute };
}
