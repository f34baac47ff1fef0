// What Node cannot set up for a tool, a shell does. It then replaces itself with the tool, which keeps its process.

import { findProgram } from '../../base/model/find-program.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { hasProcFs } from '../../base/platform/procfs.js';
import { isRealPipe, type ProcessSpec } from './process-spec.js';

/** A worker thread cannot set the umask, and in any thread it would reach files that others are making. */
export function withUmask(spec: ProcessSpec): ProcessSpec {
  if (spec.umask === undefined || !exists(spec.file, spec)) return spec;
  // By the name that the caller gave, which the tool prints in its errors.
  const script = `umask ${spec.umask.toString(8)}; exec "$@"`;
  return { ...spec, file: '/bin/sh', argv0: undefined, args: ['-c', script, 'sh', spec.file, ...spec.args] };
}

/**
 * On macOS, a tool that waits with kqueue, as Node does, never sees the end of a named pipe. So where the system is not
 * Linux, bash gives it an anonymous pipe as stdin, which a `cat` fills. Two sockets follow the tool's own descriptors:
 * the first feeds that `cat` and returns what the tool left unread, and closing the second says that the tool has ended.
 */
export function withAnonymousStdin(spec: ProcessSpec): ProcessSpec | undefined {
  const [stdin, ...others] = spec.stdio;
  if (!isRealPipe(stdin) || WINDOWS || hasProcFs()) return undefined;
  if (!exists('/bin/bash', spec) || !exists(spec.file, spec)) return undefined;
  const [feed, lifeline, kept] = [0, 1, 2].map((offset) => spec.stdio.length + offset);
  // A helper must not keep the tool's outputs open.
  const apart = ['2>/dev/null', ...others.slice(2).map((_, position) => `${position + 3}>&-`)].join(' ');
  const returnUnread = `{ read _ <&${lifeline}; exec /bin/cat <&${kept} >&${feed}; } >/dev/null ${apart}`;
  const script = [
    'set +o posix',
    `exec < <(/bin/cat <&${feed} ${lifeline}>&- ${apart} &)`,
    stdin === 'shared-pipe' ? `exec ${kept}<&0; (${returnUnread} &)` : ':',
    `exec -a "$0" -- "$@" ${feed}>&- ${lifeline}>&- ${kept}>&-`,
  ].join('\n');
  // With -p, bash runs no start-up file that the tool's variables name.
  const args = ['-p', '-c', script, spec.argv0 ?? spec.file, spec.file, ...spec.args];
  return { ...spec, file: '/bin/bash', argv0: undefined, args, stdio: ['ignore', ...others, 'pipe', 'pipe'] };
}

/** A tool that is missing has to fail to start, and not be recorded as a shell's complaint. */
function exists(file: string, { env, cwd }: ProcessSpec): boolean {
  return findProgram(file, env, cwd) !== undefined;
}
