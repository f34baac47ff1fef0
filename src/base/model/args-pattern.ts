// The one language in which `on`, `hold` and the matchers describe a call.

import { ANY_COMMAND, commandName } from './command-name.js';
import { printable, showArgument } from './display.js';
import { failure } from './errors.js';
import type { ArgsPattern, ArgumentPattern, AsymmetricMatcher, Call } from './public-types.js';
import { anyArgs } from './public-types.js';
import { expected, isThenable, typeTag } from './usage.js';

/** On a call: the program that the caller started and its arguments, which for a line are the shell's. */
export const SPAWNED: unique symbol = Symbol.for('cli-replay.spawned');

export type MatchedCall = Pick<Call, 'command' | 'args' | 'line'> & { readonly [SPAWNED]?: readonly string[] };

export interface Pattern {
  /** One for each word, or a test of them all. */
  words: readonly ArgumentPattern[] | AsymmetricMatcher | ((words: string[]) => boolean) | undefined;
  /** Set if it was given as a string, which then also matches a shell line that is equal to it. */
  text?: string;
  startsWithCommand: boolean;
}

const SH_WORD = /(?:[^\s'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+/gs;
const SH_QUOTING = /\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gs;

export function isRegExp(value: unknown): value is RegExp {
  return typeTag(value) === 'RegExp';
}

export function isAsymmetric(value: unknown): value is AsymmetricMatcher {
  return typeof (value as AsymmetricMatcher | undefined)?.asymmetricMatch === 'function';
}

/** `subject` names the pattern in an error, and `command` is that of its interceptor. */
export function readPattern(given: ArgsPattern, subject: string, command: string): Pattern {
  const startsWithCommand = command === ANY_COMMAND;
  const isWord = (word: unknown): boolean =>
    typeof word === 'string' || word === anyArgs || isRegExp(word) || isAsymmetric(word);
  if (Array.isArray(given) && given.every(isWord)) return { words: [...given], startsWithCommand };
  if (Array.isArray(given))
    throw expected(
      `each item of ${subject}`,
      'a string, a RegExp, an asymmetric matcher or anyArgs',
      given.find((word) => !isWord(word)),
    );
  if ((given as { getExpectedType?(): string } | undefined)?.getExpectedType?.() === 'string')
    throw failure(
      'USAGE',
      `${subject} is compared with a list, which a matcher of strings never fits. Write [anyArgs, matcher, anyArgs].`,
    );
  if (typeTag(given) === 'AsyncFunction') throw cannotAwait();
  if (typeof given === 'function' || isAsymmetric(given)) return { words: given, startsWithCommand };
  if (given === anyArgs) return { words: [given], startsWithCommand };
  if (typeof given !== 'string')
    throw expected(
      subject,
      'a list of strings, RegExps, asymmetric matchers and anyArgs; a string; or a function',
      given,
    );
  const words = splitWords(given);
  // A line of cmd.exe need not close its quotes as sh would.
  if (!words && !startsWithCommand) throw expected(subject, 'a string whose quotes are closed', given);
  return { words, text: given, startsWithCommand };
}

function cannotAwait(): Error {
  return failure(
    'USAGE',
    'a function that serves as a pattern must return true or false at once. A promise would match every call.',
  );
}

/** As sh would, with nothing expanded. Undefined if a quote is left open. */
export function splitWords(text: string): string[] | undefined {
  if (text.replace(SH_WORD, '').trim() !== '') return undefined;
  const unescaped = (character: string): string => (character === '\n' ? '' : character);
  const unquoted = (_: string, escaped?: string, single?: string, double = ''): string =>
    escaped ? unescaped(escaped) : (single ?? double.replace(/\\([$`"\\\n])/g, (_all, next) => unescaped(next)));
  return (text.match(SH_WORD) ?? []).flatMap((word) =>
    /^(?:\\\n)+$/.test(word) ? [] : word.replace(SH_QUOTING, unquoted),
  );
}

/** `search`, because `test` keeps a position on a global RegExp. */
export function matchesWord(pattern: string | RegExp | AsymmetricMatcher, word: string): boolean {
  if (typeof pattern === 'string') return pattern === word;
  return isRegExp(pattern) ? word.search(pattern) !== -1 : pattern.asymmetricMatch(word);
}

export function matchesCall({ words, text, startsWithCommand }: Pattern, call: MatchedCall): boolean {
  if (typeof words === 'function') {
    const verdict: unknown = words(wordsOf(call, startsWithCommand));
    if (isThenable(verdict)) throw cannotAwait();
    return Boolean(verdict);
  }
  const fits = (actual: readonly string[]): boolean =>
    isAsymmetric(words) ? words.asymmetricMatch([...actual]) : words !== undefined && matchesWords(words, actual);
  if (!startsWithCommand) return fits(call.args);
  if (fits(wordsOf(call, true)) || (text !== undefined && text === call.line)) return true;
  // Not for a matcher of the whole list, which may be a negative one that any other form would satisfy.
  return (
    Array.isArray(words) &&
    (fits([commandName(call.command), ...call.args]) || fits(call[SPAWNED] ?? wordsOf(call, true)))
  );
}

/** Whether a string repeats the name of its interceptor, as a mock of exec would have it. */
export function repeatsCommand({ words, text, startsWithCommand }: Pattern, command: string): boolean {
  return text !== undefined && !startsWithCommand && Array.isArray(words) && words[0] === commandName(command);
}

export function wordsOf({ command, args }: MatchedCall, withCommand: boolean): string[] {
  return withCommand ? [command, ...args] : [...args];
}

/** After a mismatch, only the last `anyArgs` so far needs to take one more word. */
function matchesWords<Word>(
  pattern: readonly ArgumentPattern[],
  words: readonly Word[],
  fits = matchesWord as (wanted: Exclude<ArgumentPattern, symbol>, word: Word) => boolean,
): boolean {
  let [next, lastAny, taken] = [0, -1, 0];
  for (let position = 0; position < words.length; ) {
    const wanted = pattern[next];
    if (typeof wanted === 'symbol') [lastAny, taken] = [next++, position];
    else if (wanted !== undefined && fits(wanted, words[position] as Word)) [next, position] = [next + 1, position + 1];
    else if (lastAny === -1) return false;
    else [next, position] = [lastAny + 1, ++taken];
  }
  return pattern.slice(next).every((wanted) => wanted === anyArgs);
}

/** Whether `wide` is known to match every call that `narrow` does. A function of the user's is not asked. */
export function covers(wide: Pattern, narrow: Pattern): boolean {
  if (!Array.isArray(wide.words)) return wide.words === narrow.words && wide.text === narrow.text;
  return matchesWords<ArgumentPattern>(
    wide.words,
    Array.isArray(narrow.words) ? narrow.words : [anyArgs],
    (wanted, word) =>
      typeof word === 'string'
        ? matchesWord(wanted, word)
        : wanted === word || (isRegExp(word) && String(wanted) === String(word)),
  );
}

export function showPattern({ words, text }: Pattern, hide = (shown: string): string => shown): string {
  if (text !== undefined) return printable(hide(text));
  if (typeof words === 'function') return '<arguments that a function accepts>';
  const show = (word: unknown): string => {
    if (typeof word === 'string') return showArgument(hide(word));
    return word === anyArgs ? '<any arguments>' : hide(String(word));
  };
  return [words].flat().map(show).join(' ');
}
