#!/usr/bin/env node
import { version } from '../../../package.json';
import { showText } from '../../base/model/display.js';
import { failure, isFailure } from '../../base/model/errors.js';
import { likelyMeant } from '../../base/model/spelling.js';
import { errorCode } from '../../base/platform/files.js';
import { onDemand } from '../../base/platform/on-demand.js';
import { wireUp } from '../wiring/wire-up.js';
import { type Command, EXIT_TROUBLE, parseCommandLine, print } from './command.js';

// A shim starts `play` for each call, and should not wait for the code of the others.
const commands = new Map<string, () => Command>(
  Object.entries({
    update: onDemand(() => (require('./update.js') as typeof import('./update.js')).update),
    record: onDemand(() => (require('./record.js') as typeof import('./record.js')).record),
    play: onDemand(() => (require('./play.js') as typeof import('./play.js')).play),
    list: onDemand(() => (require('./list.js') as typeof import('./list.js')).list),
    check: onDemand(() => (require('./check.js') as typeof import('./check.js')).check),
    diff: onDemand(() => (require('./diff.js') as typeof import('./diff.js')).diff),
    shim: onDemand(() => (require('./shim.js') as typeof import('./shim.js')).shim),
  }),
);

const help = (): string => `Record and replay command-line tools.

Usage:
${[...commands.values()]
  .map((load) => load())
  .map(({ usage, summary }) => `  cli-replay ${usage}\n      ${summary}`)
  .join('\n')}

<dir> is a folder that holds response-directory.json, an index file, or a state config.
For list, check and diff, it may also be the recordings of interceptSuite, or any folder above them.
"cli-replay <command> --help" lists a command's options. "cli-replay --version" prints the version.

Exit codes: 0 for success, 1 for problems or drift, 2 for bad usage or an unreadable directory.
record and play exit with the command's own status, and with 127 if it is not found or not recorded.`;

async function main([name, ...words]: string[]): Promise<number> {
  if (name === '--version' || name === '-v') {
    print(version);
    return 0;
  }
  if (name === '--help' || name === '-h' || name === 'help') {
    print(help());
    return 0;
  }
  if (name === undefined) throw failure('USAGE', `a command is missing.\n\n${help()}`);
  const command = commands.get(name)?.();
  if (!command) {
    const meant = likelyMeant(name, [...commands.keys()]);
    throw failure(
      'USAGE',
      `unknown command ${showText(name)}; ${meant ? `did you mean "${meant}"?` : 'see cli-replay --help.'}`,
    );
  }
  const line = parseCommandLine(command, words);
  return line ? command.run(line) : 0;
}

wireUp();
main(process.argv.slice(2)).then(
  (status) => {
    process.exitCode = status;
  },
  (error) => {
    print(isFailure(error) ? error.message : error.stack, 'stderr');
    process.exitCode = errorCode(error) === 'ERR_CLI_REPLAY_MISS' ? 127 : EXIT_TROUBLE;
  },
);
