import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli, countRealRuns, md5 } from '../../support/processes.js';
import { directory, fingerprint, md5sumFixture, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

describe('list', () => {
  const folder = () =>
    directory(
      { '': { out: 'abc', sequence: [{ exit_status: -9 }] }, 'a b|\x1b[2J': { env: { A: null }, changes_state: true } },
      { withInput: { [md5('x')]: { '-': { err: 'e', exit_status: 1 } } } },
    );

  test('prints a table, with control characters escaped', () => {
    expect(cli(['list', folder()]).stdout.split('\n')).toEqual([
      '   EXIT  STDOUT  STDERR  ARGUMENTS',
      '      0     3 B     0 B  (none)  # answer 1 of 2',
      'SIGKILL     0 B     0 B  (none)  # answer 2 of 2',
      "      0     0 B     0 B  'a b' $'\\x1b[2J'  # A unset, changes state",
      '      1     0 B     1 B  -  # stdin 9dd4e461',
      '',
    ]);
  });

  test('prints JSON', () => {
    expect(JSON.parse(cli(['list', folder(), '--json']).stdout)).toMatchObject([
      { args: [], stdoutBytes: 3, answer: 1, answers: 2 },
      { exitStatus: -9 },
      { args: ['a b', '\x1b[2J'], env: { A: null }, changesState: true },
      { inputHash: md5('x') },
    ]);
  });
});

describe('check', () => {
  test('passes a sound directory', () => {
    expect(cli(['check', md5sumFixture])).toMatchObject({ status: 0, stdout: 'No problems in 3 entries.\n' });
  });

  test('reports every problem at once', () => {
    const folder = directory(
      { good: {}, bad: { exit_status: 'one' }, worse: { stdout: '../x' }, lost: { name: 'lost' } },
      { files: { 'responses/stray/output': '', [`input/${md5('x')}/input.bin`]: 'x' } },
    );
    rmSync(join(folder, 'responses/lost'), { recursive: true });
    const { status, stdout } = cli(['check', folder]);
    expect([status, ...stdout.split('\n')]).toEqual([
      1,
      ...[
        /"bad".*exit_status/,
        /"worse".*leads outside/,
        /lost\/output does not exist/,
        /lost\/error_output does not exist/,
        /stray: an orphan/,
        /input\/9dd4.*an orphan/,
      ].map((pattern) => expect.stringMatching(pattern)),
      '',
      '6 problems.',
      '',
    ]);
  });

  test('counts a damaged index as a problem', () => {
    expect(cli(['check', scratch({ 'response-directory.json': '{ "meta":' })])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('cut off'),
    });
  });
});

describe('diff', () => {
  const folder = () =>
    directory(
      {
        'out:same': { out: 'same' },
        'out:a\\nnew\\n|exit:1': { out: 'a\nold\n' },
        'out:risky': { changes_state: true },
      },
      {
        withInput: { [md5('x')]: { cat: { out: 'x' } }, [md5('y')]: { cat: { out: 'y' } } },
        files: { [`input/${md5('x')}/input.bin`]: 'x' },
      },
    );

  test('shows progress and what drifted, exits 1, and writes nothing', () => {
    const [realRuns, recorded] = [countRealRuns(), folder()];
    const before = fingerprint(recorded);
    const { status, stdout } = cli(['diff', recorded, '--', 'tool']);
    expect(stdout).toMatch(/\[2\/5\] tool .*\n {2}drifted\n +exit status: recorded 0, now 1\n.* -old\n +\+new\n/s);
    expect(stdout).toContain('5 calls: 2 same, 1 drifted, 2 skipped, 0 failed.');
    expect([status, realRuns(), fingerprint(recorded)]).toEqual([1, 3, before]);
  });

  test('filters, and runs state-changing entries only when asked', () => {
    const status = (...options) => cli(['diff', folder(), ...options, '--', 'tool']).status;
    expect([
      status('--filter', 'same'),
      status('--filter', 'risky'),
      status('--filter', 'risky', '--include-state-changing'),
      status('--filter', 'nothing'),
    ]).toEqual([0, 0, 1, 2]);
  });

  test('runs a call of a suite only with the variables that its test gave it', async () => {
    const suite = project();
    process.env.STAGE = 'production';
    await suite.record({
      sets: ({ sh }) => sh('echo $TARGET', { env: { TARGET: 'sandbox' } }),
      removes: ({ sh }) => sh('echo $STAGE', { env: { STAGE: undefined } }),
    });
    delete process.env.STAGE;
    const realRuns = countRealRuns();
    const diff = (TARGET) =>
      cli(['diff', suite.index, '--', 'tool'], { env: { ...process.env, STAGE: 'production', TARGET } }).stdout;
    for (const other of [undefined, 'production'])
      expect(diff(other)).toMatch(/skipped: its test gave it TARGET.*1 same, 0 drifted, 1 skipped/s);
    expect(realRuns()).toBe(2);
    expect(diff('sandbox')).toContain('2 same');
  });

  test('a command that is missing is trouble, and one that hangs is drift', () => {
    expect(cli(['diff', md5sumFixture, '--', 'no-such-tool']).status).toBe(2);
    expect(cli(['diff', directory({ 60: {} }), '--timeout', '0.1', '--', 'sleep'])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('still running'),
    });
  });
});

test("list, check and diff find a suite's recordings from any folder above them", async () => {
  const suite = project();
  await suite.record({ it: ({ sh }) => sh('echo a') }, { directory: join(suite.folder, 'deep/down/recordings') });
  const printed = (name, ...rest) => cli([name, suite.folder, ...rest]).stdout;
  expect([printed('list'), printed('check'), printed('diff', '--', 'tool')]).toEqual([
    expect.stringContaining("'sh:echo a'"),
    'No problems in 1 entry.\n',
    expect.stringContaining('1 call: 1 same'),
  ]);
});
