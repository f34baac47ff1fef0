#!/usr/bin/env node
import { version } from '../../../package.json';
import { showText } from '../../base/model/display.js';
import { failure, isFailure } from '../../base/model/errors.js';
import { likelyMeant } from '../../base/model/spelling.js';
import { errorCode } from '../../base/platform/files.js';
import { wireUp } from '../wire-up.js';
import { check } from './check.js';
import { type Command, EXIT_TROUBLE, parseCommandLine, print } from './command.js';
import { diff } from './diff.js';
import { list } from './list.js';
import { play } from './play.js';
import { record } from './record.js';
import { shim } from './shim.js';
import { update } from './update.js';

const commands = new Map<string, Command>(Object.entries({ update, record, play, list, check, diff, shim }));

const HELP = `Record and replay command-line tools.

Usage:
${[...commands.values()].map(({ usage, summary }) => `  cli-replay ${usage}\n      ${summary}`).join('\n')}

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
    print(HELP);
    return 0;
  }
  if (name === undefined) throw failure('USAGE', `a command is missing.\n\n${HELP}`);
  const command = commands.get(name);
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
