import {
  isAsymmetric,
  isRegExp,
  matchesCall,
  matchesWord,
  type Pattern,
  readPattern,
  showPattern,
  wordsOf,
} from '../../base/model/args-pattern.js';
import { ANY_COMMAND } from '../../base/model/command-name.js';
import { counted, HIDE, showArgument, showCommand, UNSEEN } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import type { ArgsPattern, Call, Interceptor } from '../../base/model/public-types.js';
import { toBytes } from '../../base/model/response.js';
import { editDistance } from '../../base/model/spelling.js';
import { checkKeys, expected, isContent, typeTag } from '../../base/model/usage.js';
import { resolve } from '../../base/platform/path.js';
import { MOCK_ADVICE } from '../../core/interceptor/miss-error.js';
import { wireUp } from '../wiring/wire-up.js';
import { refuseBlindPattern } from './blind-patterns.js';

const SPAWN_OPTIONS = [
  ...(['shell', 'stdio', 'detached', 'argv0', 'uid', 'gid', 'windowsHide', 'windowsVerbatimArguments'] as const),
  ...(['timeout', 'killSignal', 'signal', 'maxBuffer', 'encoding'] as const),
];
type SpawnOption = (typeof SPAWN_OPTIONS)[number];

/** What else a call must have had, its spawn options included. A variable that is undefined here must have been unset. */
export interface RunDetails extends Partial<Record<SpawnOption, unknown>> {
  line?: unknown;
  input?: unknown;
  cwd?: unknown;
  env?: Record<string, unknown>;
}

export interface CliReplayMatchers<Result = void> {
  /**
   * The command ran at least once.
   *
   * @example expect(git).toHaveBeenRun();
   */
  toHaveBeenRun(): Result;
  /**
   * The command ran exactly this often.
   *
   * @example expect(git).toHaveBeenRunTimes(2);
   */
  toHaveBeenRunTimes(count: number): Result;
  /**
   * Some call fits this pattern, which is written as for `on`.
   *
   * @example expect(git).toHaveBeenRunWith(['commit', '-m', /^Release/], { cwd: repo });
   */
  toHaveBeenRunWith(args: ArgsPattern | readonly unknown[] | object, details?: RunDetails): Result;
  /**
   * As `toHaveBeenRunWith`, for the last call.
   *
   * @example expect(git).toHaveBeenLastRunWith(['push']);
   */
  toHaveBeenLastRunWith(args: ArgsPattern | readonly unknown[] | object, details?: RunDetails): Result;
}

/** The part of the matcher context that vitest and jest share. */
export interface MatcherContext {
  isNot?: boolean | undefined;
  equals(left: unknown, right: unknown): boolean;
  utils: { diff(expected: unknown, actual: unknown): string | null | undefined };
}

export interface MatcherResult {
  pass: boolean;
  message(): string;
}

type Sought = [args: unknown, details?: RunDetails, ...extra: unknown[]];

const LISTED_CALLS = 10;

/**
 * For `expect.extend`, in vitest or jest.
 *
 * @example expect.extend(matchers);
 */
export const matchers = {
  toHaveBeenRun(received: unknown, ...extra: unknown[]): MatcherResult {
    const interceptor = asInterceptor(received);
    refuseExtra(extra, 'toHaveBeenRun() takes no arguments. Use toHaveBeenRunWith(args) or toHaveBeenRunTimes(count).');
    return result(interceptor.calls.length > 0, interceptor, () => 'been run');
  },

  toHaveBeenRunTimes(received: unknown, count: number, ...extra: unknown[]): MatcherResult {
    const interceptor = asInterceptor(received);
    if (!Number.isInteger(count) || count < 0)
      throw expected('the argument of toHaveBeenRunTimes()', 'a whole number, 0 or more', count);
    refuseExtra(extra, 'toHaveBeenRunTimes() takes only a count. To count some of the calls, filter `calls`.');
    return result(interceptor.calls.length === count, interceptor, () => `been run ${counted(count, 'time')}`);
  },

  toHaveBeenRunWith(this: MatcherContext, received: unknown, ...given: Sought): MatcherResult {
    const interceptor = asInterceptor(received);
    return compare(this, interceptor, interceptor.calls, given, 'been run with');
  },

  toHaveBeenLastRunWith(this: MatcherContext, received: unknown, ...given: Sought): MatcherResult {
    const interceptor = asInterceptor(received);
    return compare(this, interceptor, interceptor.calls.slice(-1), given, 'last been run with');
  },
};

function asInterceptor(received: unknown): Interceptor {
  if (Array.isArray((received as Interceptor | undefined)?.calls)) return received as Interceptor;
  throw new TypeError(
    'cli-replay: this matcher needs the interceptor that intercept() returned, or the result of interceptorOf().',
  );
}

function refuseExtra(extra: unknown[], message: string): void {
  if (extra.length > 0) throw failure('USAGE', message);
}

function compare(
  context: MatcherContext,
  interceptor: Interceptor,
  calls: readonly Call[],
  [args, details = {}, ...extra]: Sought,
  phrase: string,
): MatcherResult {
  refuseExtra(extra, "this matcher takes one pattern and one object of details, as in (['push', 'origin'], { cwd }).");
  const pattern = readPattern(args as ArgsPattern, "the matcher's first argument", interceptor.command);
  const wanted = readDetails(details);
  const fitting = calls.filter((call) => matchesCall(pattern, call));
  const fits = (call: Call): boolean => context.equals(viewOf(call, wanted), fitted(wanted, viewOf(call, wanted)));
  const pass = fitting.some((call) => !unseenOption(call, wanted) && fits(call));
  const unseen = pass ? undefined : fitting.map((call) => unseenOption(call, wanted)).find(Boolean);
  if (unseen)
    throw failure(
      'USAGE',
      `exec, execFile and execa keep the option "${unseen}" to themselves, so no matcher can see it. Test its effect instead.`,
    );
  const hide = hiderOf(interceptor);
  if (!pass) {
    const matched = new Set(fitting);
    const others = calls.filter((call) => !matched.has(call));
    refuseBlindPattern(
      pattern,
      { command: interceptor.command, calls: others, isNegated: context.isNot === true },
      hide,
    );
  }
  const wholePhrase = (): string => `${phrase} ${showPattern(pattern, hide) || 'no arguments'}`;
  return result(pass, interceptor, wholePhrase, () => {
    const closest = pass ? undefined : (fitting[0] ?? closestTo(pattern, calls));
    if (!closest) return '';
    const view = { args: wordsOf(closest, pattern.startsWithCommand), ...viewOf(closest, wanted) };
    const sought = fitted({ args: fitting[0] ? view.args : pattern.words, ...wanted }, view);
    if (isAsymmetric(wanted.env)) view.env = variablesToShow(closest, wanted.env);
    return `\n\nThe closest call:\n${context.utils.diff(hidden(sought, hide), hidden(view, hide)) ?? ''}`;
  });
}

function closestTo(pattern: Pattern, calls: readonly Call[]): Call | undefined {
  const sought = showPattern(pattern).slice(0, 200);
  const distance = (call: Call): number =>
    editDistance(showCommand(wordsOf(call, pattern.startsWithCommand)).slice(0, 200), sought);
  return calls.toSorted((left, right) => distance(left) - distance(right))[0];
}

/** Throws for a key that is not known, since a negated matcher would pass on it whatever the code did. */
function readDetails(details: RunDetails): RunDetails {
  if (isAsymmetric(details))
    throw expected(
      "the matcher's second argument",
      'a plain object of the fields to check, and not a matcher',
      details,
    );
  checkKeys(details, ['input', 'cwd', 'env', 'line', ...SPAWN_OPTIONS], 'matcher option');
  if (typeTag(details) !== 'Object') throw expected("the matcher's second argument", 'a plain object', details);
  const { env, input, line, cwd } = details;
  if ('env' in details && !isAsymmetric(env) && !(isPlainObject(env) && Object.keys(env).length > 0))
    throw expected('the matcher option "env"', 'an object of variables to check, or an asymmetric matcher', env);
  if ('cwd' in details && cwd === undefined) throw expected('the matcher option "cwd"', 'a folder', cwd);
  const texts = [...Object.entries({ input, line, cwd }), ...(isPlainObject(env) ? Object.entries(env) : [])];
  for (const [name, value] of texts)
    if (value !== undefined && !isContent(value) && !isRegExp(value) && !isAsymmetric(value))
      throw expected(`"${name}" in a matcher's details`, 'a string, a RegExp or an asymmetric matcher', value);
  return 'stdio' in details ? { ...details, stdio: stdioList(details.stdio) } : details;
}

function unseenOption({ options }: Call, wanted: RunDetails): string | undefined {
  const unseen: readonly string[] | undefined = Reflect.get(options, UNSEEN);
  return unseen?.find((name) => name in wanted);
}

/** The fields of a call that were asked about, in a form that compares and prints well. */
function viewOf(call: Call, wanted: RunDetails): RunDetails {
  const view: RunDetails = {};
  if ('input' in wanted)
    view.input = isContent(wanted.input) && typeof wanted.input !== 'string' ? call.input : call.input?.toString();
  if ('cwd' in wanted)
    view.cwd = typeof wanted.cwd === 'string' && resolve(wanted.cwd) === call.cwd ? wanted.cwd : call.cwd;
  if ('line' in wanted) view.line = call.line;
  if (isAsymmetric(wanted.env)) view.env = call.env;
  else if (wanted.env) view.env = Object.fromEntries(Object.keys(wanted.env).map((name) => [name, call.env[name]]));
  for (const name of SPAWN_OPTIONS) if (name in wanted) view[name] = call.options[name];
  if (Array.isArray(wanted.stdio)) view.stdio = stdioList(view.stdio);
  return view;
}

/** Those that the caller changed, and those that a matcher such as `objectContaining` asks about. */
function variablesToShow({ env }: Call, matcher: object): Record<string, unknown> {
  const asked = Object.keys(Reflect.get(matcher, 'sample') ?? {}).filter((name) => name in env);
  return { ...JSON.parse(JSON.stringify(env)), ...Object.fromEntries(asked.map((name) => [name, env[name]])) };
}

/** One form for the many ways to write the same `stdio`. */
function stdioList(stdio: unknown = 'pipe'): unknown {
  const given: unknown = typeof stdio === 'string' ? [stdio, stdio, stdio] : stdio;
  if (!Array.isArray(given)) return given;
  return Array.from({ length: Math.max(3, given.length) }, (_, descriptor) => {
    const entry = given[descriptor]?.fd ?? given[descriptor] ?? (descriptor < 3 ? 'pipe' : 'ignore');
    return entry === descriptor ? 'inherit' : entry;
  });
}

/** Replaces each RegExp that matches with the text that it matches, so that only real differences remain. */
function fitted(wanted: unknown, actual: unknown): unknown {
  if (isRegExp(wanted)) return typeof actual === 'string' && matchesWord(wanted, actual) ? actual : wanted;
  const at = (key: string | number): unknown => (actual as Record<string | number, unknown> | undefined)?.[key];
  if (Array.isArray(wanted)) return wanted.map((item, position) => fitted(item, at(position)));
  if (!isPlainObject(wanted)) return wanted;
  return Object.fromEntries(Object.entries(wanted).map(([key, item]) => [key, fitted(item, at(key))]));
}

function isPlainObject(value: unknown): value is object {
  return typeTag(value) === 'Object' && !isAsymmetric(value);
}

function hiderOf(interceptor: Interceptor): (text: string) => string {
  const hide = Reflect.get(interceptor, HIDE) as ((text: string) => string) | undefined;
  return (text) => hide?.(text) ?? text;
}

/** Before the diff is made, which would cut a value up with colours and escapes. */
function hidden(value: unknown, hide: (text: string) => string): unknown {
  if (typeof value === 'string') return hide(value);
  if (Array.isArray(value)) return value.map((item) => hidden(item, hide));
  if (typeof value !== 'object' || value === null) return value;
  if (isContent(value) || isRegExp(value) || 'asymmetricMatch' in value) {
    const text = isContent(value) ? toBytes(value).toString() : `${value} ${Reflect.get(value, 'sample') ?? ''}`;
    return hide(text) === text ? value : hide(text);
  }
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, hidden(item, hide)]));
}

/** The message is put together only if it is shown, since hiding its secrets loads the code that finds them. */
function result(pass: boolean, interceptor: Interceptor, phrase: () => string, diff = (): string => ''): MatcherResult {
  const { command, calls } = interceptor;
  const hide = hiderOf(interceptor);
  const message = (): string => {
    const listed = calls
      .slice(0, LISTED_CALLS)
      .map(
        (call, position) =>
          `\n  ${position + 1}. ${showCommand([command === ANY_COMMAND ? call.command : command, ...call.args].map(hide))}`,
      );
    const more = calls.length > LISTED_CALLS ? '\n  …' : '';
    const history =
      calls.length === 0
        ? `It never ran. ${MOCK_ADVICE}`
        : `It ran ${counted(calls.length, 'time')}:${listed.join('')}${more}`;
    return `expected ${showArgument(command)} ${pass ? 'not ' : ''}to have ${phrase()}\n\n${history}${diff()}`;
  };
  return { pass, message };
}

wireUp();
