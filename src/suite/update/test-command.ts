import { type ChildProcess, spawn } from 'node:child_process';
import { commandName } from '../../base/model/command-name.js';
import { showArgument } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { findProgram, isBatchFile } from '../../base/model/find-program.js';
import { toEnvironment } from '../../base/model/invocation.js';
import { packageScripts, scriptRunBy } from '../../base/model/package-managers.js';
import { batchArguments } from '../../base/model/windows-arguments.js';
import { fs, WINDOWS, workingDirectory } from '../../base/platform/builtins.js';
import { tolerate } from '../../base/platform/files.js';
import { currentPlan } from '../channel/update-channel.js';
import { defaultTestCommand } from '../channel/update-command.js';

/** The user's command for running the tests once. */
export class TestCommand {
  readonly #program: string;
  readonly #args: string[];

  /** Without words, it is the package's test script. */
  constructor(words: readonly string[]) {
    const [file, ...args] = words.length > 0 ? words : (defaultTestCommand(workingDirectory()) ?? []);
    if (file === undefined)
      throw failure(
        'USAGE',
        'there is no package.json with a "test" script. Name the test command, as in: update -- npx vitest run',
      );
    // A test script that is itself `cli-replay update` would start itself for ever.
    if (words.length === 0 && currentPlan())
      throw failure('USAGE', 'the "test" script runs update. Name the test command after --.');
    const program = findProgram(file, toEnvironment(process.env), workingDirectory());
    if (!program)
      throw failure(
        'USAGE',
        `cannot find the program ${showArgument(file)}. Give the test command as words, as in: update -- npx vitest run`,
      );
    const scripts = packageScripts(workingDirectory());
    const script = scripts[scriptRunBy(commandName(file), args) ?? ''] ?? '';
    const flag = watchFlagIn([
      ...script.split(/\s+/),
      ...(script ? argumentsOfScript(commandName(file), args) : [commandName(file), ...args]),
    ]);
    if (flag)
      throw failure(
        'USAGE',
        `with ${flag}, the test command watches for changes and never ends. Give one that runs the tests once.`,
      );
    [this.#program, this.#args] = [program, args];
  }

  /** `output` is a descriptor. Without a terminal for stdin, a runner does not start to watch by itself. */
  start(env: NodeJS.ProcessEnv, output: number): ChildProcess {
    const viaCmd = WINDOWS && isBatchFile(this.#program);
    return spawn(
      viaCmd ? (process.env.ComSpec ?? 'cmd.exe') : this.#program,
      viaCmd ? batchArguments(this.#program, this.#args) : this.#args,
      // A group of its own shows which processes are its, but a tool could then not ask for a password at the terminal.
      {
        env,
        stdio: ['ignore', output, output],
        windowsVerbatimArguments: viaCmd,
        detached: !WINDOWS && !hasTerminal(),
      },
    );
  }
}

/** npm hands on only what follows `--`, and the others all that follows the name of the script. */
function argumentsOfScript(manager: string, args: readonly string[]): string[] {
  const start = args.indexOf(manager === 'npm' ? '--' : (scriptRunBy(manager, args) as string));
  return start === -1 ? [] : args.slice(start + 1);
}

/** A later flag may switch it off again, as in `npm test -- --watchAll=false`. */
function watchFlagIn(words: readonly string[]): string | undefined {
  if (/\bvitest (?:watch|dev)\b/.test(words.join(' '))) return 'vitest watch';
  // To jest, -w is the number of workers, and to a package manager it is a workspace.
  const isShortFlag = (at: number): boolean =>
    words[at] === '-w' && /\b(?:vitest|mocha|ava)\b[^&|;]*$/.test(words.slice(0, at).join(' '));
  const position = words.findLastIndex(
    (word, at) => /^--(?:(?:no-)?watch(?:All)?(?:=\w+)?|run|ci)$/.test(word) || isShortFlag(at),
  );
  const flag = words[position] ?? '';
  return /^(?:-w|--watch(?:All)?(?:=true)?)$/.test(flag) && words[position + 1] !== 'false' ? flag : undefined;
}

function hasTerminal(): boolean {
  return tolerate('E', () => fs.closeSync(fs.openSync('/dev/tty', 'r')) ?? true) ?? false;
}
