// Reads the arguments of `intercept`, and gives the core the source and the processes that they ask for.

import { ANY_COMMAND, commandName } from '../../base/model/command-name.js';
import { printable, showArgument } from '../../base/model/display.js';
import { failure, warn } from '../../base/model/errors.js';
import type { InterceptOptions, Interceptor } from '../../base/model/public-types.js';
import { checkKeys, checkSwitches, expected, typeTag } from '../../base/model/usage.js';
import { statOf } from '../../base/platform/files.js';
import { onDemand } from '../../base/platform/on-demand.js';
import { NoAnswers } from '../../core/interceptor/answer-source.js';
import { openInterceptor } from '../../core/interceptor/interceptor.js';
import type { Scope, SharedOwner } from '../../core/routing/registrations.js';
import { commandsIn, sharedOwnerOf } from '../../core/routing/registrations.js';
import { processes } from '../../processes/index.js';
import type { RecordSettings } from '../../record/settings.js';
import { OPTIONS, readRecordSettings } from '../../record/settings.js';
import { Ledger } from '../../replay/values/ledger.js';
import { currentPlan } from '../../suite/channel/update-channel.js';
import type { SuiteInterceptor } from '../../suite/public-types.js';

const directories = onDemand<typeof import('./open-directory.js')>(() => require('./open-directory.js'));

/** What a test runner's fixture adds. */
interface RunnerOptions {
  scope?: Scope;
  /** The source is the fixture's default folder, which does not exist if the test has all its answers in code. */
  isDefaultFolder?: boolean;
  /** The default folders for which this test has called `otherwise`. */
  mockedFolders?: Set<string>;
  /** The fixture calls `verify` after `restore`. */
  isVerifiedLater?: boolean;
}

export type SourceAndOptions = [source?: string | URL | InterceptOptions, options?: InterceptOptions];

const ADVICE_FOR_ANY_COMMAND =
  'answer it with .on([command, ...args], answer), a whole shell line with .on(line, answer), or the rest with .otherwise(answer)';

/** The options may take the place of the source. */
export function sourceAndOptions([source, options]: SourceAndOptions): [
  string | URL | undefined,
  InterceptOptions | undefined,
] {
  const isOptions = options === undefined && typeTag(source) === 'Object' && !('href' in (source as object));
  return isOptions ? [undefined, source as InterceptOptions] : [source as string | URL | undefined, options];
}

export function interceptCommand(
  command: string,
  source?: string | URL,
  options: InterceptOptions = {},
  { scope, isDefaultFolder = false, mockedFolders, isVerifiedLater = false }: RunnerOptions = {},
): Interceptor {
  checkCommand(command);
  checkKeys(options, [...OPTIONS, 'strict', 'checkCwd'], 'option');
  const isAny = command === ANY_COMMAND;
  const { strict = false, checkCwd = !isAny, ...shared } = options;
  checkSwitches({ strict, checkCwd });
  const read = isAny ? settingsForAnyCommand(source, shared) : readRecordSettings(shared, source !== undefined);
  // A fixture verifies its interceptors, and so is as strict as the option.
  const settings = { ...read, strict: strict || isVerifiedLater };
  // It would store the failure of the script that update has put in the tool's place.
  if (settings.mode.startsWith('record') && currentPlan()?.isWithoutTools) settings.mode = 'replay';
  if (source === undefined && settings.clock === 'recorded' && settings.mode !== 'live')
    throw failure('USAGE', "clock: 'recorded' needs a directory.");
  const name = commandName(command);
  const mayBecomeMock = isDefaultFolder && options.mode === undefined;
  const becomeMock = (): void => {
    mockedFolders?.add(source as string);
    fallBackToReplay(command, source as string, settings);
  };
  if (mayBecomeMock && mockedFolders?.has(source as string)) settings.mode = 'replay';
  const directory =
    source === undefined
      ? undefined
      : directories().openDirectory(command, source, settings, { mayBeAbsent: isDefaultFolder, mayBecomeMock });
  const ledger = directory?.values.ledger ?? new Ledger();
  const interceptor = openInterceptor({
    command,
    settings,
    source: directory ?? new NoAnswers(settings.placeholders.secretsIn(ledger)),
    processes,
    scope,
    ledger,
    checkCwd,
    missesAtRestore: isVerifiedLater ? 'ignore' : strict ? 'throw' : 'warn',
    advice: () => (isAny ? ADVICE_FOR_ANY_COMMAND : adviceInSuite(name, source !== undefined && !isDefaultFolder)),
    ...(mayBecomeMock && { gotOtherwise: becomeMock }),
  });
  directory?.joinTest(scope);
  return interceptor;
}

/** A test that answers every call in code, and names no directory, is a mock. CLI_REPLAY_MODE is not meant for it. */
function fallBackToReplay(command: string, defaultIndex: string, settings: RecordSettings): void {
  if (settings.mode !== 'replay' && statOf(defaultIndex))
    warn(
      `CLI_REPLAY_MODE=${settings.mode} does not apply to ${showArgument(command)} in a test that calls otherwise(), so ` +
        `${printable(defaultIndex)} is replayed. To record it again, name that directory or give the option mode.`,
    );
  settings.mode = 'replay';
}

function checkCommand(command: unknown): void {
  if (typeof command !== 'string' || command === '') throw expected('the command', "a program's name or path", command);
}

function settingsForAnyCommand(source: unknown, options: InterceptOptions): RecordSettings {
  const refused =
    source !== undefined ? 'directory' : options.onPath ? 'onPath' : (options.mode ?? 'replay') !== 'replay' && 'mode';
  if (refused)
    throw failure(
      'USAGE',
      `intercept('*') has answers in code only, and takes no ${refused}. Intercept a command by its name for that.`,
    );
  return readRecordSettings({ ...options, fork: options.fork ?? true, mode: 'replay' }, false);
}

export function viewOfSuite(command: string): SuiteInterceptor {
  checkCommand(command);
  const view = suiteOf(commandName(command))?.view?.();
  if (view) return view;
  const names = commandsIn().flatMap((each) => (sharedOwnerOf(each) ? showArgument(each.name) : []));
  const state = names.length > 0 ? `it has ${names.reverse().join(', ')}` : 'it has not been called in this process';
  throw failure(
    'USAGE',
    `interceptorOf needs a command of interceptSuite, and got ${showArgument(command)}: ${state}.`,
  );
}

function suiteOf(name: string): SharedOwner | undefined {
  return commandsIn().flatMap((each) => (each.name === name && sharedOwnerOf(each)) || [])[0];
}

function adviceInSuite(name: string, hasRecordings: boolean): string | undefined {
  if (!suiteOf(name)) return undefined;
  const record = hasRecordings ? 'run once with CLI_REPLAY_MODE=record-missing to record this call, or ' : '';
  return (
    `${record}use interceptorOf(${JSON.stringify(name)}).on(args, answer) in place of intercept(). ` +
    "A test's own interceptor takes every call away from the suite, while interceptorOf leaves it the others"
  );
}
