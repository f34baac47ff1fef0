import { ANY_COMMAND, commandName, commandPath } from '../../base/model/command-name.js';
import { showArgument } from '../../base/model/display.js';
import { closeAll, failure } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import type { CallsAndAnswers } from '../../base/model/public-types.js';
import { isInside } from '../../base/platform/files.js';
import { resolve } from '../../base/platform/path.js';
import { type Registration, registrations, unregister } from '../patch/registry.js';
import { openOutputs, type VirtualProcess } from '../playback/virtual-process.js';
import type { Source } from '../streams/ends.js';

export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');

/** The test that an interceptor belongs to, where tests run concurrently. */
export interface Scope {
  isCurrent(): boolean;
}

/** Serves many tests in turn. It gives way to a test's own interceptor, and `restoreAll` leaves it alone. */
export interface SharedOwner {
  /** Whether the running code comes from one of its tests, and from one that has not ended. */
  knowsCaller(): boolean;
  isCallerRunning?(): boolean;
  dispose(): void;
  view?(): CallsAndAnswers;
}

export interface CommandRegistration extends Registration {
  kind: 'command';
  name: string;
  /** Set for a command that was registered by its path. */
  path: string | undefined;
  /** As it was given. A copy of a release before 0.4.0 has none. */
  spelling?: string;
  scope?: Scope | undefined;
  /** False for a call that the option `only` leaves to the next interceptor, or to the real tool. */
  takes?(call: Invocation): boolean;
  /** While this is false, calls are routed as if the command were not registered. */
  isActive?(call: Invocation): boolean;
  /** `stdin` replaces the run's own, if another interceptor has already read from that. */
  answer(run: VirtualProcess, call: Invocation, stdin?: Source): void;
  /** Set if `answer` opens a line's output files when it has an answer. Releases up to 0.4.0 expect them open. */
  opensOutputs?: boolean;
  noteFailure(error: Error): Error;
  hideSecrets(error: Error): Error;
  /** The values that its calls have shown, which other interceptors' answers may hold. Release 0.1.0 has none. */
  ledger?: object | undefined;
  /** Set if a call whose cwd does not exist is answered all the same. */
  acceptsAnyCwd?: boolean;
  passesMissesThrough?: boolean;
  /** Set under the option `fork`. */
  answersForks?: boolean;
  /** Whether an answer in code is waiting for this call. */
  hasAnswerFor?(call: Invocation): boolean;
  /** Set where a call that escapes would be a fault. Hears that its module was forked, and runs for real. */
  missedFork?(): void;
  /** Set under `onPath`. */
  stubFolder?: string | undefined;
  /** Under `onPath`, once nothing is sure to clean up after us: the stub is there only while a child process runs. */
  needsStubForEachCall?: boolean;
  /** Whether the real tool answers its calls, for a recording. */
  records?: boolean;
  /** Released copies fix the name of this field. Read it with `sharedOwnerOf`. */
  suite?: SharedOwner;
  /** Hears of each program that is to run for real, on its own or in a shell line. */
  noteRealProcess?(file: string, call: Invocation): void;
  /** Set if it only refuses calls, and so never needs the worker thread. */
  isGuard?: boolean;
  /** Called when a shell line looks the command up, as with `which`, and it is not installed. */
  wasNotFound?(): void;
  /** Runs a task at restore, or at once if that is past. */
  afterRestore(task: () => void): void;
}

export interface BlockRegistration extends Registration {
  kind: 'block';
  allows(file: string, cwd: string): boolean;
}

export type KnownRegistration = CommandRegistration | BlockRegistration;

export function commandsIn(members: readonly Registration[] = registrations()): CommandRegistration[] {
  return (members as readonly KnownRegistration[]).filter((each) => each.kind === 'command');
}

export function sharedOwnerOf(registration: Pick<CommandRegistration, 'suite'>): SharedOwner | undefined {
  return registration.suite;
}

/** For a command of a shell line. */
export function answererOf({ answer, opensOutputs }: CommandRegistration): CommandRegistration['answer'] {
  if (opensOutputs) return answer;
  return (run, call, stdin) => {
    openOutputs(run);
    answer(run, call, stdin);
  };
}

export function hasStubs(members?: readonly Registration[]): boolean {
  return commandsIn(members).some(({ stubFolder }) => stubFolder);
}

export function isStubOf({ stubFolder }: CommandRegistration, file: string, cwd: string): boolean {
  return stubFolder !== undefined && /[\\/]/.test(file) && isInside(stubFolder, resolve(cwd, file));
}

const tasksWhenUnused = new Set<() => void>();

/** Runs the task each time that the last interceptor or block has been restored. */
export function whenUnused(task: () => void): void {
  tasksWhenUnused.add(task);
}

export function withdraw(registration: Registration): void {
  unregister(registration);
  if (registrations().every((other) => (other as CommandRegistration).isGuard))
    for (const task of tasksWhenUnused) task();
}

export function restoreRegistrations(): void {
  closeAll(registrations().map((registration) => () => registration.restore()));
}

/** The newest interceptor of this command, leaving out those of other tests. A shared owner comes last. */
export function findOwner(
  all: readonly Registration[],
  call: Invocation,
  name = commandName(call.file),
): CommandRegistration | undefined {
  const { file, cwd } = call;
  const fitting = commandsIn(all).filter(
    (each) =>
      each.name === name &&
      (!each.path || each.path === commandPath(file, cwd) || each.spelling === file || isStubOf(each, file, cwd)) &&
      each.takes?.(call) !== false,
  );
  if (fitting.length < 2) return fitting[0];
  const knowsCaller = fitting.some((each) => each.scope?.isCurrent() || sharedOwnerOf(each)?.knowsCaller());
  const eligible = fitting.filter((each) => !sharedOwnerOf(each) && !(knowsCaller && isOfOtherTest(each)));
  const scopes = new Set(eligible.flatMap(({ scope }) => scope ?? []));
  if (scopes.size > 1) return eligible.find(({ scope }) => !scope) ?? ambiguous(eligible);
  return eligible[0] ?? fitting.find(sharedOwnerOf);
}

/** The interceptor of '*' that takes a call which no named one does. */
export function findOwnerOfAny(all: readonly Registration[], call: Invocation): CommandRegistration | undefined {
  return findOwner(all, call, ANY_COMMAND);
}

export function isOfOtherTest({ scope }: CommandRegistration): boolean {
  return scope?.isCurrent() === false;
}

function ambiguous(rivals: CommandRegistration[]): CommandRegistration {
  const registration = rivals[0] as CommandRegistration;
  const answer = (run: VirtualProcess): void => {
    const error = failure(
      'USAGE',
      `several concurrent tests intercept ${showArgument(registration.name)}, and this call comes from none of them. ` +
        'Call intercept() in the body of the test itself, before its first await.',
    );
    for (const rival of rivals) rival.noteFailure(error);
    run.finish({ error });
  };
  return { ...registration, answer };
}
