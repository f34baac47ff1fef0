// Patterns that cannot fit a call which they are plainly about. A negated matcher would pass on them, whatever the code did.

import type { MatchedCall, Pattern } from '../../base/model/args-pattern.js';
import { matchesCall, repeatsCommand, SPAWNED, showPattern, splitWords } from '../../base/model/args-pattern.js';
import { commandName } from '../../base/model/command-name.js';
import { showArgument } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { runsOtherCommands } from '../../base/model/programs.js';
import type { ArgumentPattern } from '../../base/model/public-types.js';

/** Up to the next operator that is not in quotes. */
const COMMAND = /(?:[^;&|()`\n'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+/gs;
const REDIRECTION = /\d*[<>]+&?\s*[^\s;&|()]+/g;
const EXPANSION = /\$|%\w+%/;
const TAKES_LINE = /^(?:-\w*c|eval)$/;
const SINGLE_QUOTED = /(-\w*c +)?'[^'"]*'/g;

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
  if (!pattern.startsWithCommand) return;
  for (const line of calls.flatMap(unseenLines)) {
    const isInside = commandsIn(line).some((words) => words.some((_, at) => fits(pattern, words.slice(at))));
    if (
      isInside ||
      (isNegated && commandsIn(line.replace(SINGLE_QUOTED, inert)).some((words) => mayFit(pattern, words)))
    )
      throw failure(
        'USAGE',
        `${showPattern(pattern, hide)} ${isInside ? 'is' : 'may be'} inside a shell line, which '*' takes as one call: ${showArgument(hide(line))}. ` +
          'Match it with the option line, or intercept that command by its name.',
      );
  }
}

function listedWords({ words }: Pattern): readonly ArgumentPattern[] {
  return Array.isArray(words) ? words : [];
}

/** The line that the call is the shell of, or that it hands to one. A pattern does see the words that follow `sudo` or `env`. */
function unseenLines(call: MatchedCall): string[] {
  const { command, args, line } = call;
  if (line !== undefined && command === call[SPAWNED]?.[0]) return [line];
  return runsOtherCommands(commandName(command), command) ? linesAmong(args) : [];
}

/** The words of each command, with and without its redirections, and those of the lines that it hands to a shell. */
function commandsIn(line: string): string[][] {
  const marked = line.replace(/`([^`]*)`/g, '$$($1)');
  const commands = [marked, marked.replace(REDIRECTION, ' ')]
    .flatMap((text) => text.match(COMMAND) ?? [])
    .map((text) => splitWords(text) ?? []);
  return [...commands, ...[...new Set(commands.flatMap(linesAmong))].flatMap(commandsIn)];
}

function linesAmong(words: string[]): string[] {
  return words.filter((_, at) => TAKES_LINE.test(words[at - 1] ?? ''));
}

/** A command may start at any word, as after `sudo` or `then`. */
function fits(pattern: Pattern, [command = '', ...args]: string[]): boolean {
  try {
    return matchesCall(pattern, { command, args, line: undefined });
  } catch {
    // The user's function need not expect the tail of a command.
    return false;
  }
}

/** Only the shell knows what a variable or a substitution gives, so a pattern may fit if it does up to the first of them. */
function mayFit(pattern: Pattern, words: string[]): boolean {
  const command = words.slice(words.findIndex((word) => !/^\w+=/.test(word)));
  const unknown = command.findIndex((word) => EXPANSION.test(word));
  if (unknown === -1) return false;
  if (unknown === 0 || !Array.isArray(pattern.words)) return true;
  const wanted = listedWords(pattern);
  const starts = wanted.map((_, length) => ({ ...pattern, words: wanted.slice(0, length + 1) }));
  return command.slice(0, unknown).some((_, at) => starts.some((start) => fits(start, command.slice(at, unknown))));
}

/** Text in single quotes is not expanded, unless it is the line of another shell. */
function inert(quoted: string, before: string | undefined): string {
  return before ? quoted : quoted.replace(/[$`%]/g, '_');
}
