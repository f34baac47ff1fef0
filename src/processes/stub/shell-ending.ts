// How a shell hears of a command's end.
import type { Ending, Outcome } from '../../base/model/response.js';
import type { Sink } from '../../core/streams/ends.js';

/** Inside a shell, an error of ours can only be printed. */
export function reportInShell(outcome: Outcome, stderr: Sink): void {
  if ('error' in outcome) stderr.write(Buffer.from(`${outcome.error.message}\n`));
}

export function toShellEnding(outcome: Outcome): Ending {
  if ('signal' in outcome || 'exitCode' in outcome) return outcome;
  return { exitCode: 'spawnError' in outcome && outcome.spawnError !== 'ENOENT' ? 126 : 127 };
}
