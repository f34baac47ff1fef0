import { expect, test } from 'vitest';
import { version } from '../../../package.json';
import { cli } from '../../support/processes.js';
import { md5sumFixture } from '../../support/scratch.js';

test('--version and --help', () => {
  expect(cli(['--version'])).toMatchObject({ status: 0, stdout: `${version}\n` });
  expect(cli(['--help']).stdout).toMatch(/record <dir>.*play <dir>.*list <dir>.*check <dir>.*diff <dir>.*shim <dir>/s);
  expect(cli(['diff', '--help'])).toMatchObject({ status: 0, stdout: expect.stringMatching(/REALLY RUNS.*--filter/s) });
});

test.for([
  [[], 'a command is missing'],
  [['lsit'], 'did you mean "list"?'],
  [['constructor'], 'unknown command'],
  [['list'], 'an argument is missing'],
  [['list', md5sumFixture, '--jsno'], "Unknown option '--jsno'"],
  [['record', md5sumFixture, 'md5sum'], 'put -- before'],
  [['record', md5sumFixture], 'name the real command'],
  [['play', md5sumFixture, '--timing', 'fast'], '--timing must be a number'],
  [['play', md5sumFixture, '--placeholder', 'NO_SUCH_VARIABLE'], 'has no value'],
  [['list', '/dev/null/nowhere'], '/dev/null/nowhere/response-directory.json'],
])('bad usage exits 2: %j', ([args, cause]) => {
  expect(cli(args)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(cause) });
});
