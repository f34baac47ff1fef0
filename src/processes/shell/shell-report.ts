// A shell reports a command that is missing, forbidden or killed in its own words, and those differ between shells.
// So the real shell is asked, with a harmless command that ends the same way.

import { singleQuoted } from '../../base/model/display.js';
import type { Invocation } from '../../base/model/invocation.js';
import { OUTPUT_STREAMS, type Outcome, type OutputStream } from '../../base/model/response.js';
import { killSelf } from '../../base/model/signals.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { Sink } from '../../core/streams/ends.js';
import { spawnSyncForReal } from '../real-process/real-child.js';
import type { SimpleLine } from './plan.js';

const MISSING = 'cli-replay-no-such-command';
/** Exists everywhere, and cannot be executed. */
const FORBIDDEN = '/dev/null';

export function reportAsShell(
  outcome: Outcome,
  shell: Invocation,
  line: Pick<SimpleLine, 'file' | 'args' | 'around'>,
  sinks: Record<OutputStream, Sink>,
  run: VirtualProcess,
): Outcome {
  if ('exitCode' in outcome || 'error' in outcome) return outcome;
  // A signal from the caller was sent to the shell itself.
  if ('signal' in outcome && run.signals.includes(outcome.signal)) return outcome;
  const double = 'signal' in outcome ? selfKiller(outcome.signal) : notRunnable(outcome.spawnError, line.file);
  const asked = line.around && spawnSyncForReal(shell.file, line.around(double));
  if (!asked) return 'signal' in outcome ? outcome : withoutShell(outcome.spawnError, line, run);
  const name = 'signal' in outcome ? [line.file, ...line.args].join(' ') : line.file;
  for (const stream of OUTPUT_STREAMS) {
    const text = asked[stream].replace(double, () => name);
    if (text !== '') sinks[stream].write(Buffer.from(text));
  }
  return asked.ending;
}

function selfKiller(signal: string): string {
  return `/bin/sh -c ${singleQuoted(killSelf(signal))}`;
}

function notRunnable(code: string, file: string): string {
  if (code !== 'ENOENT') return FORBIDDEN;
  return file.includes('/') ? `/${MISSING}` : MISSING;
}

/** For cmd.exe, and where no process may be started. */
function withoutShell(
  code: string,
  { file, around }: Pick<SimpleLine, 'file' | 'around'>,
  run: VirtualProcess,
): Outcome {
  const missing = around
    ? `${file}: not found\n`
    : `'${file}' is not recognized as an internal or external command,\r\noperable program or batch file.\r\n`;
  run.stdio.stderr.write(Buffer.from(code === 'ENOENT' ? missing : `${file}: Permission denied\n`));
  return { exitCode: around ? (code === 'ENOENT' ? 127 : 126) : 1 };
}
