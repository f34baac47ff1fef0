import { counted, firstOf, showCommand } from '../../base/model/display.js';
import { failure, warn } from '../../base/model/errors.js';
import { shortPath } from '../../base/model/short-path.js';
import { updateCommand } from '../channel/update-command.js';
import type { ObservedCall } from './observed-calls.js';

const SHOWN = { error: 10, notice: 3, obsolete: 5 };

/** One way in which today's calls differ from the recorded ones. */
export interface Finding {
  /** The name of the command that it is about. */
  command: string;
  text: string;
  /** The recording may just not have seen it, so it fails no test. */
  isGuess?: boolean;
}

export function aboutCall({ command, call, values }: ObservedCall, text: string): Finding {
  const hide = (word: string): string => values.placeholders.hide(word, values.ledger);
  return { command: command.name, text: `${showCommand([command.name, ...call.args.map(hide)])}: ${hide(text)}` };
}

/** `where` names the test and its index. */
export function staleError(findings: readonly Finding[], where: string): Error {
  const advice = `Either the code has a bug, or the recording needs updating: ${updateCommand()}`;
  return failure(
    'STALE',
    [`the calls differ from those recorded in ${where}:`, ...listed(findings, SHOWN.error), advice].join('\n  '),
  );
}

/** One notice for a file, of what has failed no test. */
export function reportFindings(findings: readonly Finding[], file: string): void {
  if (findings.length === 0) return;
  const advice = findings.every(({ isGuess }) => isGuess)
    ? 'This fails no test, even with strict: true, since the recording machine may have had it so already.'
    : `Either the code has a bug, or the recording needs updating. With strict: true, this fails the test.`;
  const summary = `${counted(findings.length, 'difference')} from the calls recorded in ${file}:`;
  warn([summary, ...listed(findings, SHOWN.notice), advice].join('\n  '));
}

export function reportOldFormat(file: string): void {
  warn(
    `${file} has tests that were recorded without their input files, variables and order, so those are not checked. To add them: ${updateCommand('--all')}`,
  );
}

export function reportUnlistedFolder(file: string): void {
  warn(
    `${file} has calls that were recorded without some files of the project, such as those of their cwd, so a change there is not noticed. To add them: ${updateCommand('--all')}`,
  );
}

function listed(findings: readonly Finding[], most: number): string[] {
  const texts = [...new Set(findings.map(({ text }) => text))];
  return firstOf(texts, most);
}

export function obsoleteNotice(file: string, descriptions: string[]): string {
  const shown = firstOf(descriptions, SHOWN.obsolete, '…');
  const summary = `${counted(descriptions.length, 'obsolete entry', 'obsolete entries')} in ${shortPath(file)}.`;
  return [`${summary} Record the whole file again to drop what is obsolete:`, ...shown].join('\n  ');
}
