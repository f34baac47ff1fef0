import { execSync, fork, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { anyArgs, intercept } from 'cli-replay';
import { expect, test, vi } from 'vitest';
import { matchers } from '../../../src/entry/runners/matchers.js';
import { countRealRuns, next, runScript } from '../../support/processes.js';
import { root, scratch } from '../../support/scratch.js';

expect.extend(matchers);
const wordsOf = ({ calls }) => calls.map(({ command, args }) => [command, ...args].join(' '));
const sh = (line) => spawnSync(line, { shell: true, encoding: 'utf8' });

test('takes what no named interceptor does, and its patterns start with the command', () => {
  intercept('git', { only: ({ args }) => args[0] === 'a' }).otherwise({ stdout: 'named' });
  const all = intercept('*')
    .on(['npm', anyArgs], { stdout: 'npm' })
    .on(
      ([command]) => command === 'git',
      ({ command, args }) => ({ stdout: `${command} ${args}` }),
    );
  const run = (file, ...args) => spawnSync(file, args, { encoding: 'utf8', cwd: file === 'git' ? '/' : '/made/up' });
  const outputs = [run('git', 'a'), run('git', 'b'), run('/opt/npm', 'ci')].map(({ stdout }) => stdout);
  expect(outputs).toEqual(['named', 'git b', 'npm']);
  expect(all).toHaveBeenRunWith('/opt/npm ci', { cwd: '/made/up' });
  expect(all).not.toHaveBeenRunWith(['ci']);
  expect(run('tool', 'x').error.message).toMatch(/no answer for: tool x\n.*\n {4}npm <any arguments>\n.*otherwise/s);
  expect(() => all.verify()).toThrow('tool x');
});

test.for([
  ['A=1 tool a 2>&1', ['tool a']],
  ['echo a', ['echo a']],
  ['tool a | tool b', ['/bin/sh -c tool a | tool b']],
  ['tool *', ['/bin/sh -c tool *']],
  ['sudo git a', ['sudo git a']],
  ['cd / && git a && tool b', ['tool b']],
  ['echo $(tool a) | git b; env A=1 tool c', ['tool a', 'tool c']],
  ['env git a', []],
  ['sh -c "git a; tool b"', ['tool b']],
])('nothing runs for real in: %s', ([line, calls]) => {
  const realRuns = countRealRuns();
  vi.stubEnv('CLI_REPLAY_MODE', 'live');
  const all = intercept('*').otherwise({});
  vi.unstubAllEnvs();
  intercept('git').otherwise({});
  expect([sh(line).status, wordsOf(all), realRuns()]).toEqual([0, calls, 0]);
  for (const call of all.calls) expect(call.line).toBe(line);
});

test('a line is matched by a string that is equal to it, and by the words of its shell', () => {
  const all = intercept('*')
    .on(`tool "a" | grep 'b`, { stdout: 'whole' })
    .on(['bash', '-c', /^tool/], { stdout: 'bash' });
  expect(sh(`tool "a" | grep 'b`).stdout).toBe('whole');
  expect(spawnSync('bash', ['-c', 'tool a']).stdout.toString()).toBe('bash');
  expect(all).toHaveBeenLastRunWith('tool a', { line: /^tool/ });
});

test.for(['git a; $(echo tool) b', 'git a; sh ./script'])(
  'a line that cannot be taken apart is refused: %s',
  (line) => {
    intercept('git').otherwise({});
    const all = intercept('*').otherwise({});
    expect(sh(line).error.code).toBe('ERR_CLI_REPLAY_SHELL');
    expect(() => all.verify()).toThrow('refused to run');
  },
);

test('only and onMiss let a command run, and a fork too', async () => {
  const script = join(scratch({ 'a.cjs': 'process.exitCode = 3' }), 'a.cjs');
  const start = () => fork(script, { execArgv: [] });
  const all = intercept('*', { only: ({ command }) => command !== 'tool' });
  expect(execSync('tool out:a').toString()).toBe('a');
  expect((await next(start(), 'error'))[0].message).toContain(`no answer for: ${script}`);
  all.restore();
  const allButNode = intercept('*', { only: ({ command }) => command !== process.execPath });
  expect((await next(start(), 'exit'))[0]).toBe(3);
  allButNode.restore();
  intercept('*', { onMiss: 'passthrough' });
  expect(execSync('tool out:a | tr a b').toString()).toBe('b');
  expect((await next(start(), 'exit'))[0]).toBe(3);
});

test("leaves alone the runner's own processes", async () => {
  const file = join(scratch({ 'a.cjs': "require('node:test').test('inner', () => {})" }), 'a.cjs');
  const { stdout } = await runScript(`(async () => {
    const all = replay.intercept('*');
    await require(${JSON.stringify(join(root, 'node_modules/esbuild'))}).transform('let a: 1', { loader: 'ts' });
    for await (const { type, data } of require('node:test').run({ files: [${JSON.stringify(file)}] }))
      if (type === 'test:pass') console.log(data.name, all.calls.length);
  })()`);
  expect(stdout).toBe('inner 0\n');
});

test.for([
  [['folder'], 'takes no directory'],
  [[{ onPath: true }], 'takes no onPath'],
  [[{ mode: 'live' }], 'takes no mode'],
])('has answers in code only: %j', ([rest, message]) => {
  expect(() => intercept('*', ...rest)).toThrow(message);
});
