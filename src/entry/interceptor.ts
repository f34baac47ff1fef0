import { ANY_COMMAND, commandName } from '../base/model/command-name.js';
import { printable, showArgument } from '../base/model/display.js';
import { closeAll, failure, isFailure, warn } from '../base/model/errors.js';
import type { InterceptOptions, Interceptor, SuiteInterceptor } from '../base/model/public-types.js';
import { checkKeys, expected } from '../base/model/usage.js';
import { statOf } from '../base/platform/files.js';
import { followClock, TestClock } from '../base/platform/test-clock.js';
import { CallHandler } from '../core/interceptor/call-handler.js';
import { interceptorView } from '../core/interceptor/interceptor-view.js';
import { registerCommand } from '../core/interceptor/register-command.js';
import { OPTIONS, readSettings, type Settings } from '../core/interceptor/settings.js';
import { isStartedByRunner } from '../core/routing/any-command.js';
import {
  type CommandRegistration,
  commandsIn,
  DISPOSE,
  findOwner,
  ledgersBeside,
  type Scope,
} from '../core/routing/registrations.js';
import { absolutePath } from '../replay/directory/locate.js';
import { absentIndex } from '../replay/directory/open-index.js';
import { DirectoryAnswers } from '../replay/directory-answers.js';
import { StateTracker } from '../replay/matching/state-tracker.js';
import { currentPlan } from '../suite/channel/update-channel.js';

/** What a test runner's fixture adds. */
interface RunnerOptions {
  scope?: Scope;
  /** The source is the fixture's default folder, which does not exist if the test has all its answers in code. */
  mayBeAbsent?: boolean;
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
  const isOptions =
    options === undefined &&
    Object.prototype.toString.call(source) === '[object Object]' &&
    !('href' in (source as object));
  return isOptions ? [undefined, source as InterceptOptions] : [source as string | URL | undefined, options];
}

export function openInterceptor(
  command: string,
  source?: string | URL,
  options: InterceptOptions = {},
  { scope, mayBeAbsent = false, isVerifiedLater = false }: RunnerOptions = {},
): Interceptor {
  if (typeof command !== 'string' || command === '') throw expected('the command', "a program's name or path", command);
  checkKeys(options, [...OPTIONS, 'strict', 'checkCwd'], 'option');
  const isAny = command === ANY_COMMAND;
  const { strict = false, checkCwd = !isAny, ...shared } = options;
  for (const [option, value] of Object.entries({ strict, checkCwd }))
    if (typeof value !== 'boolean') throw expected(`the option "${option}"`, 'true or false', value);
  const settings = isAny ? settingsForAnyCommand(source, shared) : readSettings(shared, source !== undefined);
  // It would store the failure of the script that update has put in the tool's place.
  if (settings.mode.startsWith('record') && currentPlan()?.isWithoutTools) settings.mode = 'replay';
  const name = commandName(command);
  const states = openStates(source, settings, mayBeAbsent);
  const clock = recordedClock(states, settings);
  const handler = new CallHandler(new DirectoryAnswers(command, settings, states), {
    get advice(): string | undefined {
      if (isAny) return ADVICE_FOR_ANY_COMMAND;
      return suiteOf(name) && adviceInSuite(name, source !== undefined && !mayBeAbsent);
    },
    // What the suite intercepts must not reach the real tool by way of a test's own interceptor.
    outerOwner: (call) =>
      findOwner(
        commandsIn().filter(({ suite }) => suite),
        call,
      )?.answer,
  });
  handler.values.neighbours = () => ledgersBeside(name, scope);
  const { restore } = registerCommand(command, settings, {
    scope,
    acceptsAnyCwd: !checkCwd,
    passesMissesThrough: settings.onMiss === 'passthrough',
    ...(isAny && { isActive: () => !isStartedByRunner() }),
    close: () =>
      closeAll([
        () => putClockBack?.(),
        () => handler.close(),
        () => isVerifiedLater || (strict ? handler.verify(false) : handler.warnOfMisses()),
      ]),
    answer: (run, call, stdin) => handler.answer(run, call, stdin),
    noteFailure: (error) => handler.noteFailure(error),
    hideSecrets: (error) => handler.hideSecrets(error),
    ledger: handler.values.ledger,
  });

  const putClockBack = clock && followClock(() => (scope?.isCurrent() === false ? undefined : clock));
  const verify: Interceptor['verify'] = (verifyOptions = {}) => {
    checkKeys(verifyOptions, ['allUsed'], 'verify() option');
    handler.verify(verifyOptions.allUsed === true);
  };
  return Object.assign(
    interceptorView(command, () => handler),
    { verify, restore, [DISPOSE]: restore },
  ) as Interceptor;
}

function settingsForAnyCommand(source: unknown, options: InterceptOptions): Settings {
  const refused =
    source !== undefined ? 'directory' : options.onPath ? 'onPath' : (options.mode ?? 'replay') !== 'replay' && 'mode';
  if (refused)
    throw failure(
      'USAGE',
      `intercept('*') has answers in code only, and takes no ${refused}. Intercept a command by its name for that.`,
    );
  // CLI_REPLAY_MODE is set for a whole suite, and must not make every command run for real.
  return readSettings({ ...options, mode: 'replay' }, false);
}

export function viewOfSuite(command: string): SuiteInterceptor {
  if (typeof command !== 'string' || command === '') throw expected('the command', "a program's name or path", command);
  const view = suiteOf(commandName(command))?.suite?.view?.();
  if (view) return view;
  const names = commandsIn().flatMap(({ name, suite }) => (suite ? showArgument(name) : []));
  const state = names.length > 0 ? `it has ${names.reverse().join(', ')}` : 'it has not been called in this process';
  throw failure(
    'USAGE',
    `interceptorOf needs a command of interceptSuite, and got ${showArgument(command)}: ${state}.`,
  );
}

/** It starts at the earliest call of the directory, and each call puts it forward to its own time. */
function recordedClock(states: StateTracker | undefined, { clock, mode }: Settings): TestClock | undefined {
  if (clock !== 'recorded' || mode === 'record' || mode === 'live') return undefined;
  if (!states) throw failure('USAGE', "clock: 'recorded' needs a directory.");
  const times = states.readers.flatMap(({ index }) =>
    index.entries.flatMap(({ answers }) =>
      answers.map((each) => each.clock?.start ?? each.recordedAt ?? index.recordedAt),
    ),
  );
  const known = times.filter((time) => time !== undefined);
  if (known.length > 0) return new TestClock(known.reduce((left, right) => Math.min(left, right)));
  if (times.length > 0)
    warn(
      `${printable(states.reader.index.file)} has no times, so the clock stays real. Record it again with the option clock.`,
    );
  return undefined;
}

function suiteOf(name: string): CommandRegistration | undefined {
  return commandsIn().find((registration) => registration.suite && registration.name === name);
}

function adviceInSuite(name: string, hasRecordings: boolean): string {
  const record = hasRecordings ? 'run once with CLI_REPLAY_MODE=record-missing to record this call, or ' : '';
  return (
    `${record}use interceptorOf(${JSON.stringify(name)}).on(args, answer) in place of intercept(). ` +
    "A test's own interceptor takes every call away from the suite, while interceptorOf leaves it the others"
  );
}

function openStates(
  source: string | URL | undefined,
  settings: Settings,
  mayBeAbsent: boolean,
): StateTracker | undefined {
  const path = source === undefined ? undefined : absolutePath(source, 'the source (the second argument of intercept)');
  try {
    if (path === undefined || settings.mode === 'live') return undefined;
    return new StateTracker(mayBeAbsent && !statOf(path) ? absentIndex(path) : path, settings);
  } catch (error) {
    throw isFailure(error) ? settings.placeholders.hideIn(error) : error;
  }
}
