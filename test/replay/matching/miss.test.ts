import { exec, execFileSync, execSync, spawn, spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { intercept } from 'cli-replay';
import { describe, expect, test } from 'vitest';
import { countRealRuns, md5, next, recordTool, thrownBy, watch, withTool } from '../../support/processes.js';
import { directory, md5sumFixture, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const MISS = { code: 'ERR_CLI_REPLAY_MISS' };
const keyed = (commands = {}) => directory(commands, { withInput: { [md5('abc')]: { cat: { out: 'keyed' } } } });

test('a miss fails as a failed spawn does, in every form, and nothing runs', async () => {
  const realRuns = countRealRuns();
  intercept('tool', directory({}));
  const child = spawn('tool');
  expect(child.pid).toBeUndefined();
  expect(await watch(child)).toMatchObject({ error: MISS, events: [['error'], ['close', -2, null]] });
  await expect(promisify(exec)('tool')).rejects.toMatchObject(MISS);
  expect(spawnSync('tool')).toMatchObject({ error: MISS, status: null, output: null });
  expect(thrownBy(() => execFileSync('tool'))).toMatchObject(MISS);
  expect(thrownBy(() => execSync('tool'))).toMatchObject(MISS);
  expect(realRuns()).toBe(0);
});

test('the message names the call, the index, the nearest entry, the difference and the next step', () => {
  intercept('md5sum', md5sumFixture);
  const lines = spawnSync('md5sum', ['--binary', "big file's.bin"]).error.message.split('\n');
  expect(lines.slice(0, 5)).toEqual([
    "cli-replay: no answer for: md5sum --binary 'big file'\\''s.bin'",
    `  index: ${join(md5sumFixture, 'response-directory.json')}`,
    '  nearest entries:',
    '    md5sum --binary big-file.bin',
    "      arguments differ: the call has 'big file'\\''s.bin' in place of big-file.bin",
  ]);
  expect(lines.at(-1)).toContain('CLI_REPLAY_MODE=record-missing');
});

test('control characters are escaped', () => {
  intercept('tool', directory({ '\x1b[2Jstored\x9b': {} }));
  const { message } = spawnSync('tool', ['a\nb\x1b[31m\u202e']).error;
  expect(message).toContain("$'a\\nb\\x1b[31m\\u202e'");
  expect(message.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
});

test('a miss names the variable that differs', () => {
  intercept('tool', directory({ a: { env: { LANG: 'C', TZ: null } } }));
  expect(spawnSync('tool', ['a'], { env: { LANG: 'C', TZ: 'UTC' } }).error.message).toContain(
    'the variable TZ is "UTC", recorded as unset',
  );
});

describe('stdin', () => {
  test('input that fits no keyed entry is a miss, even beside a plain entry', async () => {
    intercept('tool', keyed({ cat: { out: 'plain' } }));
    const { message } = spawnSync('tool', ['cat'], { input: 'abd' }).error;
    expect(message).toContain(`stdin: "abd", MD5 ${md5('abd')}`);
    expect(message).toContain(`stdin differs: recorded with MD5 ${md5('abc')}`);
    const child = spawn('tool', ['cat']);
    child.stdin.end('abd');
    expect(await watch(child)).toMatchObject({ error: MISS, stdout: '' });
  });

  test('the plain entry plays when nothing is written, although exec never closes stdin', async () => {
    intercept('tool', keyed({ cat: { out: 'plain' } }));
    expect((await promisify(exec)('tool cat')).stdout).toBe('plain');
    expect((await promisify(exec)('tool cat | cat')).stdout).toBe('plain');
    expect(execSync('echo abc | tr -d "\\n" | tool cat').toString()).toBe('keyed');
  });

  test('no input is a miss where only keyed entries exist', () => {
    intercept('tool', keyed());
    expect(spawnSync('tool', ['cat']).error.message).toContain('stdin: none');
  });

  test('a reply that fits no session shows what was expected, without waiting for stdin to close', async () => {
    intercept(
      'tool',
      directory({
        '': { out: 'Name? hi', timeline: [{ write: 'stdout', bytes: 6 }, { read: 'ann\n' }, { write: 'stdout' }] },
      }),
    );
    const child = spawn('tool');
    const seen = watch(child);
    await next(child.stdout, 'data');
    child.stdin.write('bob\n');
    expect(await seen).toMatchObject({
      stdout: 'Name? ',
      error: { ...MISS, message: expect.stringContaining('expected "ann\\n", and got "bob\\n"') },
    });
  });
});

describe('a difference late in the input is shown in its place', () => {
  const placeholders = { ID: /id-\d+/, KEY: 'hunter2-hunter2' };
  const words = (word, id) =>
    `${id} ${'lorem ipsum '.repeat(58)}\n${'dolor sit '.repeat(70)}hunter2-hunter2 ${word} amet\nend\n`;

  test('against the entry whose input is nearest, without labels as differences, and without secrets', async () => {
    const folder = scratch();
    const send = (input) => spawnSync('tool', ['size'], { input });
    await recordTool(folder, () => ['a', 'b', 'c', words('north', 'id-1'), 'd'].map(send), { placeholders });
    const { message } = await withTool(folder, { placeholders }, () => send(words('south', 'id-2')).error);
    expect(message.split('\n').slice(6, 9)).toEqual([
      '        in line 2 (- recorded, + this call):',
      '        - …"t dolor sit dolor sit dolor sit {{KEY}} north amet\\n"',
      '        + …"t dolor sit dolor sit dolor sit {{KEY}} south amet\\n"',
    ]);
    expect(message).not.toContain('hunter2');
  });

  test.for([
    ['ids', { placeholders }, '{{ID#40}} '],
    ['normalize', { normalize: ({ input }) => ({ input: input?.toString().replace(/^id-\d+ /, '') }) }, ''],
  ])('in the 40th turn of a session with %s', async ([, options, id]) => {
    const talk = async (firstId, word) => {
      const child = spawn('tool', ['sh:while read -r line; do echo ok; done']);
      const seen = watch(child);
      for (let turn = 1; turn < 40; turn++)
        await next(child.stdout, 'data', child.stdin.write(`id-${firstId + turn} get ${turn}\n`));
      child.stdin.write(`id-${firstId} go ${word}\n`);
      await Promise.race([next(child.stdout, 'data'), seen]);
      child.stdin.end();
      return (await seen).error;
    };
    const folder = scratch();
    await recordTool(folder, () => talk(100, 'north'), options);
    expect((await withTool(folder, options, () => talk(500, 'south'))).message).toContain(
      `in line 40 of stdin, a recorded session expected "${id}go north\\n", and got "${id}go south\\n"`,
    );
  });
});

describe('onMiss', () => {
  test("'passthrough' runs the real tool, with the input that was already read", async () => {
    const tool = intercept('tool', keyed(), { onMiss: 'passthrough' });
    const child = spawn('tool', ['cat']);
    child.stdin.end('other');
    expect((await watch(child)).stdout).toBe('other');
    expect(execFileSync('tool', ['cat'], { input: 'sync' }).toString()).toBe('sync');
    expect(execSync('tool out:real').toString()).toBe('real');
    expect(tool.calls.map(({ matched }) => matched)).toEqual([false, false, false]);
    tool.verify();
  });

  test('an answer fails as the real tool would', () => {
    intercept('tool', directory({}), { onMiss: ({ args }) => ({ stderr: `unknown option ${args[0]}`, exitCode: 2 }) });
    expect(spawnSync('tool', ['-z'], { encoding: 'utf8' })).toMatchObject({ status: 2, stderr: 'unknown option -z' });
  });
});

describe('verify', () => {
  test('throws for a swallowed miss, also in a pipeline and after restore', () => {
    const tool = intercept('tool', directory({}));
    tool.verify();
    const { status, stderr } = spawnSync('tool hidden | cat', { shell: true, encoding: 'utf8' });
    tool.restore();
    expect([status, stderr]).toEqual([0, expect.stringContaining('no answer for: tool hidden')]);
    expect(thrownBy(() => tool.verify())).toMatchObject({ ...MISS, message: expect.stringContaining('tool hidden') });
  });

  test('allUsed wants every entry, every answer of a sequence, and every `times`', () => {
    const tool = intercept('tool', directory({ a: { sequence: [{}] }, b: {} })).on(['c'], { times: 2 });
    for (const word of ['a', 'c']) execFileSync('tool', [word]);
    const error = thrownBy(() => tool.verify({ allUsed: true }));
    expect(error.code).toBe('ERR_CLI_REPLAY_UNUSED');
    expect(error.message).toMatch(/3 answers.*tool c \(in code, played 1 of 2 times.*tool a \(answer 2 of 2.*tool b /s);
    for (const word of ['a', 'b', 'c']) execFileSync('tool', [word]);
    tool.verify({ allUsed: true });
  });
});

test('a missing index throws from intercept, and registers nothing', () => {
  const folder = scratch();
  expect(thrownBy(() => intercept('tool', folder))).toMatchObject({
    code: 'ERR_CLI_REPLAY_DIRECTORY',
    message: expect.stringContaining(`${join(folder, 'response-directory.json')} does not exist`),
  });
  expect(execSync('tool out:real').toString()).toBe('real');
});

test('a missing output file fails that call alone, and names the path', () => {
  const folder = directory({ a: { name: 'a' }, b: { out: 'fine' } });
  const tool = intercept('tool', folder);
  rmSync(join(folder, 'responses/a/output'));
  const problem = {
    code: 'ERR_CLI_REPLAY_DIRECTORY',
    message: expect.stringContaining(join(folder, 'responses/a/output')),
  };
  expect(spawnSync('tool', ['a']).error).toMatchObject(problem);
  expect(execSync('tool b').toString()).toBe('fine');
  expect(thrownBy(() => tool.verify())).toMatchObject(problem);
});

test.for([
  ['a number', 'echo http://127.0.0.1:40001/repo', 'echo http://127.0.0.1:40002/repo', true],
  ['words', 'echo brave lion', 'echo a happy otter', true],
  ['another call', 'echo one', 'printf two', false],
])('in a suite, a miss over %s advises what can cure it', async ([, recorded, today, varies]) => {
  const suite = project();
  await suite.record({ it: ({ sh }) => sh(recorded) });
  const { errors } = await suite.run({ it: ({ sh }) => sh(today) });
  expect(errors.it).toMatch(varies ? /npx cli-replay update.*which learns/ : /To fix: .*(record|update)/);
  if (varies) expect(errors.it).not.toMatch(/CLI_REPLAY_MODE|record again/);
});
