import { resolve } from 'node:path';
import type { Ledger } from '../matching/values/ledger.js';
import { commandName, commandPath } from '../model/command-name.js';
import { showArgument } from '../model/display.js';
import { failure } from '../model/errors.js';
import type { Invocation } from '../model/invocation.js';
import { type Registration, registrations, unregister } from '../patch/registry.js';
import { isInside } from '../platform/files.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import { stopWorker } from '../real-process/worker-lifetime.js';

export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');

/** The test that an interceptor belongs to, where tests run concurrently. */
export interface Scope {
  isCurrent(): boolean;
}

export interface CommandRegistration extends Registration {
  kind: 'command';
  name: string;
  /** Set for a command that was registered by its path. */
  path: string | undefined;
  scope?: Scope | undefined;
  answer(run: VirtualProcess, call: Invocation): void;
  noteFailure(error: Error): Error;
  hideSecrets(error: Error): Error;
  /** The values that its calls have shown. A suite has none here, and nor has a copy of release 0.1.0. */
  ledger?: Ledger;
  /** Set under `onPath`. */
  stubFolder?: string | undefined;
  /** Whether the real tool answers its calls, for a recording. */
  records?: boolean;
  /** Set by interceptSuite, which gives way to a test's own interceptor, and which `restoreAll` leaves alone. */
  suite?: { knowsCaller(): boolean; dispose(): void };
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

export function hasStub(registration: KnownRegistration): registration is CommandRegistration & { stubFolder: string } {
  return registration.kind === 'command' && registration.stubFolder !== undefined;
}

export function isStubOf({ stubFolder }: CommandRegistration, file: string, cwd: string): boolean {
  return stubFolder !== undefined && /[\\/]/.test(file) && isInside(stubFolder, resolve(cwd, file));
}

export function withdraw(registration: Registration): void {
  unregister(registration);
  if (registrations().length === 0) stopWorker();
}

/** What the other commands of the same test have learned, by the name that a label gives them. */
export function ledgersBeside(name: string, scope: Scope | undefined): Map<string, Ledger> {
  const others = (registrations() as readonly KnownRegistration[]).flatMap((other) =>
    other.kind === 'command' && other.ledger && other.name !== name && (!other.scope || other.scope === scope)
      ? [[other.name.replace(/[^\w.-]/g, '_'), other.ledger] as const]
      : [],
  );
  return new Map(others.reverse());
}

/** The newest interceptor of this command, preferring the running test's own. */
export function findOwner(
  all: readonly KnownRegistration[],
  file: string,
  cwd: string,
): CommandRegistration | undefined {
  const name = commandName(file);
  const fitting = all.filter(
    (registration): registration is CommandRegistration =>
      registration.kind === 'command' &&
      registration.name === name &&
      (!registration.path || registration.path === commandPath(file, cwd) || isStubOf(registration, file, cwd)),
  );
  const [newest] = fitting;
  if (!newest || fitting.length === 1) return newest;
  const ofSuite = fitting.find(({ suite }) => suite);
  if (ofSuite) {
    const isOthers = ({ scope }: CommandRegistration): boolean =>
      scope?.isCurrent() === false && ofSuite.suite?.knowsCaller() === true;
    return (
      findOwner(
        fitting.filter((registration) => !registration.suite && !isOthers(registration)),
        file,
        cwd,
      ) ?? ofSuite
    );
  }
  const own = fitting.find(({ scope }) => scope?.isCurrent());
  if (own) return fitting.find((registration) => registration === own || !registration.scope);
  const scopes = new Set(fitting.flatMap(({ scope }) => scope ?? []));
  return scopes.size > 1 ? (fitting.find(({ scope }) => !scope) ?? ambiguous(newest, fitting)) : newest;
}

/** Leaves out the interceptors of other tests now, because a shell line makes its calls later, from outside any test. */
export function visibleNow(all: readonly KnownRegistration[]): readonly KnownRegistration[] {
  const commands = all.filter((registration) => registration.kind === 'command');
  const owned = new Set(commands.filter(({ scope }) => scope?.isCurrent()).map(({ name }) => name));
  return all.filter(
    (registration) =>
      registration.kind === 'block' ||
      !registration.scope ||
      !owned.has(registration.name) ||
      registration.scope.isCurrent(),
  );
}

function ambiguous(registration: CommandRegistration, rivals: CommandRegistration[]): CommandRegistration {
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
