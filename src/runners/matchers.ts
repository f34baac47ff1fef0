import { isRegExp, matchesWord } from '../model/args-pattern.js';
import { counted, HIDE, showArgument, showCommand } from '../model/display.js';
import type { Call, Interceptor } from '../model/public-types.js';
import { toBytes } from '../model/response.js';
import { editDistance } from '../model/spelling.js';
import { isContent } from '../model/usage.js';

/** What else a call must have had. A variable that is undefined here must have been unset. */
export interface RunDetails {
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
   * Some call had these arguments: strings, RegExps, or asymmetric matchers such as `expect.any(String)`.
   *
   * @example expect(git).toHaveBeenRunWith(['commit', '-m', /^Release/], { cwd: repo });
   */
  toHaveBeenRunWith(args: readonly unknown[] | object, details?: RunDetails): Result;
  /**
   * As `toHaveBeenRunWith`, for the last call.
   *
   * @example expect(git).toHaveBeenLastRunWith(['push']);
   */
  toHaveBeenLastRunWith(args: readonly unknown[] | object, details?: RunDetails): Result;
}

/** The part of the matcher context that vitest and jest share. */
export interface MatcherContext {
  equals(left: unknown, right: unknown): boolean;
  utils: { diff(expected: unknown, actual: unknown): string | null | undefined };
}

export interface MatcherResult {
  pass: boolean;
  message(): string;
}

const LISTED_CALLS = 10;

/**
 * For `expect.extend`, in vitest or jest.
 *
 * @example expect.extend(matchers);
 */
export const matchers = {
  toHaveBeenRun(received: unknown): MatcherResult {
    const interceptor = asInterceptor(received);
    return result(interceptor.calls.length > 0, interceptor, 'been run');
  },

  toHaveBeenRunTimes(received: unknown, count: number): MatcherResult {
    const interceptor = asInterceptor(received);
    return result(interceptor.calls.length === count, interceptor, `been run ${counted(count, 'time')}`);
  },

  toHaveBeenRunWith(this: MatcherContext, received: unknown, args: unknown, details: RunDetails = {}): MatcherResult {
    const interceptor = asInterceptor(received);
    return compare(this, interceptor, interceptor.calls, { args, ...details }, 'been run with');
  },

  toHaveBeenLastRunWith(
    this: MatcherContext,
    received: unknown,
    args: unknown,
    details: RunDetails = {},
  ): MatcherResult {
    const interceptor = asInterceptor(received);
    return compare(this, interceptor, interceptor.calls.slice(-1), { args, ...details }, 'last been run with');
  },
};

function asInterceptor(received: unknown): Interceptor {
  if (Array.isArray((received as Interceptor | undefined)?.calls)) return received as Interceptor;
  throw new TypeError(
    'cli-replay: this matcher needs the interceptor that intercept() returned, or the result of interceptorOf().',
  );
}

function compare(
  context: MatcherContext,
  interceptor: Interceptor,
  calls: readonly Call[],
  wanted: RunDetails & { args: unknown },
  phrase: string,
): MatcherResult {
  const views = calls.map((call) => viewOf(call, wanted));
  const pass = views.some((view) => context.equals(view, fitted(wanted, view)));
  const hide = hiderOf(interceptor);
  const words = Array.isArray(wanted.args) ? wanted.args : [wanted.args];
  const shown = words
    .map((word) => (typeof word === 'string' ? showArgument(hide(word)) : hide(String(word))))
    .join(' ');
  return result(pass, interceptor, `${phrase} ${shown || 'no arguments'}`, () => {
    const distance = ({ args }: { args: string[] }): number =>
      editDistance(args.join(' ').slice(0, 200), words.join(' ').slice(0, 200));
    const [closest] = views.toSorted((left, right) => distance(left) - distance(right));
    return closest && !pass
      ? `\n\nThe closest call:\n${context.utils.diff(hidden(fitted(wanted, closest), hide), hidden(closest, hide)) ?? ''}`
      : '';
  });
}

/** The fields of a call that were asked about, in a form that compares and prints well. */
function viewOf(call: Call, wanted: RunDetails): RunDetails & { args: string[] } {
  const view: RunDetails & { args: string[] } = { args: call.args };
  if ('input' in wanted)
    view.input = isContent(wanted.input) && typeof wanted.input !== 'string' ? call.input : call.input?.toString();
  if ('cwd' in wanted) view.cwd = call.cwd;
  if (wanted.env) view.env = Object.fromEntries(Object.keys(wanted.env).map((name) => [name, call.env[name]]));
  return view;
}

/** Replaces each RegExp that matches with the text that it matches, so that only real differences remain. */
function fitted(wanted: unknown, actual: unknown): unknown {
  if (isRegExp(wanted)) return typeof actual === 'string' && matchesWord(wanted, actual) ? actual : wanted;
  const at = (key: string | number): unknown => (actual as Record<string | number, unknown> | undefined)?.[key];
  if (Array.isArray(wanted)) return wanted.map((item, position) => fitted(item, at(position)));
  if (typeof wanted !== 'object' || wanted === null || 'asymmetricMatch' in wanted || isContent(wanted)) return wanted;
  return Object.fromEntries(Object.entries(wanted).map(([key, item]) => [key, fitted(item, at(key))]));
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
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, hidden(item, hide)]));
}

function result(pass: boolean, interceptor: Interceptor, phrase: string, diff = (): string => ''): MatcherResult {
  const { command, calls } = interceptor;
  const hide = hiderOf(interceptor);
  const message = (): string => {
    const listed = calls
      .slice(0, LISTED_CALLS)
      .map((call, position) => `\n  ${position + 1}. ${showCommand([command, ...call.args.map(hide)])}`);
    const more = calls.length > LISTED_CALLS ? '\n  …' : '';
    const history =
      calls.length === 0 ? 'It never ran.' : `It ran ${counted(calls.length, 'time')}:${listed.join('')}${more}`;
    return `expected ${showArgument(command)} ${pass ? 'not ' : ''}to have ${phrase}\n\n${history}${diff()}`;
  };
  return { pass, message };
}
