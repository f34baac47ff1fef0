// On Windows a stub is a batch file. cmd.exe comes back from an .exe, but from a batch file only if the script says `call`.

import { commandName } from '../../base/model/command-name.js';
import { warn } from '../../base/model/errors.js';
import { findProgram, isBatchFile } from '../../base/model/find-program.js';
import type { Invocation } from '../../base/model/invocation.js';
import { shortPath } from '../../base/model/short-path.js';
import { isInside, readFile, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { dirname, resolve, sep } from '../../base/platform/path.js';
import { readCmdCall } from './cmd-call.js';
import { cmdCommands } from './cmd-commands.js';

const DOES_NOTHING = /^[\s@)]*(?:$|:|rem\b)/i;
const CHANGES_FOLDER = /^(?:cd|chdir|pushd)$/i;

const warned = new Set<string>();

/** Reads the batch scripts that a call of cmd.exe starts, and those that they start. `stubs` is the folder of all stubs. */
export function warnOfScriptsThatEndEarly(call: Invocation, stubs: string): void {
  if (commandName(call.file) !== 'cmd') return;
  const { env, cwd } = call;
  const scripts = new Set<string>();
  // Which lines run is not known, so a script is looked for in each folder that a line may have entered.
  const folders = [cwd];
  const noteScripts = (commands: readonly StartedCommand[]): void => {
    for (const { file, tail } of commands) {
      if (CHANGES_FOLDER.test(file))
        folders.unshift(resolve(folders[0] as string, tail.replace(/^\s*\/d\s|"/gi, '').trim()));
      for (const path of folders.map((folder) => findProgram(file, env, folder)))
        if (path && isBatchFile(path) && !isInside(stubs, path)) scripts.add(path);
    }
  };
  const endsOnlyAsStub = ({ file, returns }: StartedCommand): boolean =>
    !returns &&
    isInside(stubs, findProgram(file, env, cwd) ?? cwd) &&
    !isBatchFile(findProgram(file, env, cwd, stubs) ?? '');

  noteScripts(startedBy(call));
  for (const script of scripts) {
    const lines = linesOf(script);
    const last = lines.findLastIndex((line) => !DOES_NOTHING.test(line));
    for (const [index, line] of lines.entries()) {
      if (DOES_NOTHING.test(line)) continue;
      const commands = startedBy({ ...call, args: ['/s', '/c', `"${line}"`], verbatim: true });
      noteScripts(commands);
      const stubbed = index < last && commands.find(endsOnlyAsStub);
      if (stubbed) warnOnce(`${shortPath(script)}:${index + 1}`, stubbed.file);
    }
  }
}

interface StartedCommand {
  file: string;
  tail: string;
  /** Whether a script goes on after it, even if it is a batch file. */
  returns: boolean;
}

function startedBy(call: Invocation): StartedCommand[] {
  const line = readCmdCall(call, [])?.text ?? '';
  return cmdCommands(line).commands.map(({ file, tail }) =>
    file.toLowerCase() === 'call'
      ? { file: cmdCommands(tail).commands[0]?.file ?? '', tail: '', returns: true }
      : { file, tail, returns: false },
  );
}

function linesOf(script: string): string[] {
  const text = String(tolerate(UNREACHABLE, () => readFile(script)) ?? '');
  return text.replace(/%~dp0/gi, () => dirname(script) + sep).split(/\r?\n/);
}

function warnOnce(place: string, command: string): void {
  if (warned.has(place)) return;
  warned.add(place);
  warn(
    `${place} runs ${command} without "call". Under onPath, ${command} is a .cmd file, so a script that gets there skips the rest.\n` +
      `  To fix: write "call ${command}", which also works for the real program.`,
  );
}
