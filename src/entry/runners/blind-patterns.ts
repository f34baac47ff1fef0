// Patterns that cannot fit a call which they are plainly about. A negated matcher would pass on them, whatever the code did.

import type { MatchedCall, Pattern } from '../../base/model/args-pattern.js';
import { matchesCall, repeatsCommand, SPAWNED, showPattern, splitWords } from '../../base/model/args-pattern.js';
import { showArgument } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';

/** Up to the next operator that is not in quotes. */
const COMMAND = /(?:[^;&|()`\n'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+/gs;
const REDIRECTION = /\d*[<>]+&?\s*[^\s;&|()]+/g;
const EXPANSION = /[$`]|%\w+%/;

/** `calls` are those that the pattern does not fit. `hide` takes secrets out of the message. */
export function refuseBlindPattern(
  pattern: Pattern,
  { command, calls, isNegated }: { command: string; calls: readonly MatchedCall[]; isNegated: boolean },
  hide: (text: string) => string,
): void {
  const withoutName = { ...pattern, words: listedWords(pattern).slice(1) as string[] };
  if (repeatsCommand(pattern, command) && calls.some((call) => matchesCall(withoutName, call)))
    throw failure(
      'USAGE',
      `a pattern for ${showArgument(command)} has only the arguments. Leave out the name of the command.`,
    );
  const lines = pattern.startsWithCommand ? calls.flatMap(wholeLineOf) : [];
  const inside = lines.find((line) => fitsInside(pattern, line));
  const line = inside ?? (isNegated ? lines.find((each) => mayFitOnceExpanded(pattern, each)) : undefined);
  if (line !== undefined)
    throw failure(
      'USAGE',
      `${showPattern(pattern, hide)} ${inside ? 'is' : 'may be'} inside a shell line, which '*' takes as one call: ${showArgument(hide(line))}. ` +
        'Match it with the option line, or intercept that command by its name.',
    );
}

function listedWords({ words }: Pattern): readonly unknown[] {
  return Array.isArray(words) ? words : [];
}

/** The line, if the call is that of its shell and not of one of its commands. */
function wholeLineOf(call: MatchedCall): string[] {
  return call.line !== undefined && call.command === call[SPAWNED]?.[0] ? [call.line] : [];
}

/** A command may start at any word, as after `sudo` or `then`, or be a word itself, as after `sh -c`. */
function fitsInside(pattern: Pattern, line: string): boolean {
  return [line, line.replace(REDIRECTION, ' ')]
    .flatMap((text) => text.match(COMMAND) ?? [])
    .map((text) => splitWords(text) ?? [])
    .some((words) =>
      words.some(
        (command, at) =>
          fits(pattern, { command, args: words.slice(at + 1), line: undefined }) ||
          (/\s/.test(command) && command.length < line.length && fitsInside(pattern, command)),
      ),
    );
}

function fits(pattern: Pattern, call: MatchedCall): boolean {
  try {
    return matchesCall(pattern, call);
  } catch {
    // The user's function need not expect the tail of a command.
    return false;
  }
}

/** Only the shell knows what a variable or a substitution adds to the commands that the line names. */
function mayFitOnceExpanded(pattern: Pattern, line: string): boolean {
  const [command] = listedWords(pattern);
  return EXPANSION.test(line.replace(/'[^'"]*'/g, '')) && (typeof command !== 'string' || line.includes(command));
}
