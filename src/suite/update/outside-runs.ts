// The runner, the scripts around it and test files without the set-up line keep their tools. So that the report does not
// overlook them, the last replay has a script for each tool first on PATH, which leaves a mark and starts the real one.

import { singleQuoted } from '../../base/model/display.js';
import { findProgram } from '../../base/model/find-program.js';
import { toEnvironment } from '../../base/model/invocation.js';
import { fs, WINDOWS, workingDirectory } from '../../base/platform/builtins.js';
import { createFile, namesIn } from '../../base/platform/files.js';
import { delimiter, join } from '../../base/platform/path.js';
import type { ListedCommand, UpdateEvent } from './events.js';

/** `events` is the folder of one run. */
export function markersFolder(events: string): string {
  return join(events, 'markers');
}

/** Returns the variables that put the scripts on PATH. */
export function markOutsideRuns(events: string, commands: readonly ListedCommand[]): NodeJS.ProcessEnv {
  // Node starts no .cmd file without a shell.
  if (WINDOWS) return {};
  const folder = markersFolder(events);
  fs.mkdirSync(join(folder, '.ran'), { recursive: true });
  // The tool may itself be a wrapper that starts the next of its name on PATH, which must not be our script again.
  const entry = singleQuoted(folder + delimiter);
  const leavePath = `PATH=\${PATH%%${entry}*}\${PATH#*${entry}}`;
  for (const name of new Set(commands.flatMap(({ name, isHidden }) => (isHidden ? name : [])))) {
    const real = findProgram(name, toEnvironment(process.env), workingDirectory());
    const mark = singleQuoted(join(folder, '.ran', name));
    if (real)
      createFile(
        join(folder, name),
        `#!/bin/sh\ntrue >${mark}\n${leavePath}\nexec ${singleQuoted(real)} "$@"\n`,
        0o755,
      );
  }
  return { PATH: folder + delimiter + process.env.PATH };
}

export function outsideRuns(events: string): UpdateEvent[] {
  return namesIn(join(markersFolder(events), '.ran')).map((name) => ({ type: 'outside run', name }));
}
