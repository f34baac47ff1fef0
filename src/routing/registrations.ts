import { commandName, commandPath } from '../model/command-name.js';
import { showArgument } from '../model/display.js';
import { failure } from '../model/errors.js';
import type { Invocation } from '../model/invocation.js';
import { leave, type Member, members } from '../patch/registry.js';
import type { Run } from '../playback/virtual-process.js';
import { stopWorker } from '../real-process/worker-host.js';

export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');

/** The test that an interceptor belongs to, where tests run concurrently. */
export interface Scope {
  isCurrent(): boolean;
}

export interface CommandMember extends Member {
  kind: 'command';
  name: string;
  /** Set for a command that was registered by its path. */
  path: string | undefined;
  scope: Scope | undefined;
  answer(run: Run, call: Invocation): void;
  noteFailure(error: Error): Error;
  hideSecrets(error: Error): Error;
  /** Runs a task at restore, or at once if that is past. */
  afterRestore(task: () => void): void;
}

export interface BlockMember extends Member {
  kind: 'block';
  allows(file: string, cwd: string): boolean;
}

export type KnownMember = CommandMember | BlockMember;

export function withdraw(member: Member): void {
  leave(member);
  if (members().length === 0) stopWorker();
}

/** The newest interceptor of this command, preferring the running test's own. */
export function findOwner(all: readonly KnownMember[], file: string, cwd: string): CommandMember | undefined {
  const name = commandName(file);
  const fitting = all.filter(
    (member): member is CommandMember =>
      member.kind === 'command' && member.name === name && (!member.path || member.path === commandPath(file, cwd)),
  );
  const [newest] = fitting;
  if (!newest || fitting.length === 1) return newest;
  const own = fitting.find(({ scope }) => scope?.isCurrent());
  if (own) return fitting.find((member) => member === own || !member.scope);
  const scopes = new Set(fitting.flatMap(({ scope }) => scope ?? []));
  return scopes.size > 1 ? (fitting.find(({ scope }) => !scope) ?? ambiguous(newest, fitting)) : newest;
}

/** The members that a shell line may use later, when the test that started it can no longer be told. */
export function visibleNow(all: readonly KnownMember[]): readonly KnownMember[] {
  const commands = all.filter((member) => member.kind === 'command');
  const owned = new Set(commands.filter(({ scope }) => scope?.isCurrent()).map(({ name }) => name));
  return all.filter(
    (member) => member.kind === 'block' || !member.scope || !owned.has(member.name) || member.scope.isCurrent(),
  );
}

function ambiguous(member: CommandMember, rivals: CommandMember[]): CommandMember {
  const answer = (run: Run): void => {
    const error = failure(
      'USAGE',
      `several concurrent tests intercept ${showArgument(member.name)}, and this call comes from none of them. ` +
        'Call intercept() in the body of the test itself, before its first await.',
    );
    for (const rival of rivals) rival.noteFailure(error);
    run.finish({ error });
  };
  return { ...member, answer };
}
