import { execFileSync, execSync, spawn, spawnSync } from 'node:child_process';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { intercept } from 'cli-replay';
import { describe, expect, test, vi } from 'vitest';
import { countRealRuns, next, sleep, watch } from '../../support/processes.js';
import { directory } from '../../support/scratch.js';

const run = (...args) => spawnSync('tool', args, { encoding: 'utf8' });

test('the first unspent match answers, ahead of the directory', () => {
  intercept('tool', directory({ 'push|main': { out: 'stored' } }))
    .on(['push', /^m/g], { exitCode: 1, stderr: 'rejected', times: 2 })
    .on((args) => args.includes('main'), { stdout: Buffer.from('third'), times: 1 });
  expect(
    [1, 2, 3, 4].map(() => run('push', 'main')).map(({ status, stdout, stderr }) => [status, stdout + stderr]),
  ).toEqual([
    [1, 'rejected'],
    [1, 'rejected'],
    [0, 'third'],
    [0, 'stored'],
  ]);
  expect(run('push', 'mine').error.message).toContain('tool push /^m/g (used up after 2 calls)');
});

test('CLI_REPLAY_MODE=record never makes an interceptor without a directory run the real tool', () => {
  const realRuns = countRealRuns();
  vi.stubEnv('CLI_REPLAY_MODE', 'record');
  intercept('tool');
  vi.unstubAllEnvs();
  expect([run('out:a').error.code, realRuns()]).toEqual(['ERR_CLI_REPLAY_MISS', 0]);
});

test('a sync call that would never return is an error, and a timeout ends it', () => {
  intercept('tool').on([], { stdout: 'up', delay: Number.POSITIVE_INFINITY });
  expect(run().error.message).toContain('would never return');
  expect(spawnSync('tool', { timeout: 20, encoding: 'utf8' })).toMatchObject({
    error: { code: 'ETIMEDOUT' },
    stdout: 'up',
  });
});

describe('a function', () => {
  test('streams in order, then adds what it returns', async () => {
    intercept('tool').on([], async ({ stdout, stderr }) => {
      stdout.write('1');
      stderr.write('2');
      stdout.write('3');
      await sleep(5);
      stderr.write('4');
      return { stdout: '5', exitCode: 6 };
    });
    expect(await watch(spawn('tool 2>&1', { shell: true }))).toMatchObject({ stdout: '12345', code: 6 });
  });

  test.for(['tool', 'cd . && tool'])('converses: %s', async (line) => {
    intercept('tool').on([], async ({ stdin, stdout }) => {
      stdout.write('? ');
      for await (const reply of createInterface({ input: stdin })) {
        if (reply === 'quit') return { exitCode: 3 };
        stdout.write(reply.toUpperCase());
      }
    });
    const child = spawn(line, { shell: true });
    const seen = watch(child);
    for (const reply of ['hello\n', 'quit\n']) {
      await next(child.stdout, 'data');
      child.stdin.write(reply);
    }
    expect(await seen).toMatchObject({ stdout: '? HELLO', code: 3 });
  });

  test('is held back by an unread pipe', async () => {
    let produced = 0;
    function* chunks() {
      for (; produced < 200; produced++) yield Buffer.alloc(65_536);
    }
    intercept('tool').on([], ({ stdout }) => pipeline(Readable.from(chunks(), { objectMode: false }), stdout));
    const child = spawn('tool');
    await sleep(100);
    expect(produced).toBeLessThan(50);
    expect((await watch(child)).stdout).toHaveLength(200 * 65_536);
  });

  test('hears of a kill through its signal', async () => {
    let aborted = Promise.resolve([]);
    intercept('tool').on([], ({ signal }) => {
      aborted = next({ once: (name, listener) => signal.addEventListener(name, listener) }, 'abort');
      return new Promise(() => {});
    });
    const child = spawn('tool');
    child.kill();
    expect((await watch(child)).signal).toBe('SIGTERM');
    expect(await aborted).toHaveLength(1);
  });

  test('works in sync calls, with its input, env and cwd, also inside a line', () => {
    intercept('tool').on([/./], ({ args, env, cwd, stdin, stdout }) => {
      stdout.write(`${args} ${env.A} ${cwd} `);
      return { stdout: stdin.read() };
    });
    expect(execFileSync('tool', ['a'], { input: 'in', env: { A: '1' }, cwd: '/' }).toString()).toBe('a 1 / in');
    expect(execSync('cd / && echo in | A=2 tool b | tr a-z A-Z').toString()).toBe('B 2 / IN\n');
    expect(
      execSync('(sleep 0.5; echo in) | tool a | (sleep 0.2; tool b) | tool c', {
        cwd: '/',
        env: { PATH: process.env.PATH, A: '3' },
      }).toString(),
    ).toBe('c 3 / b 3 / a 3 / in\n');
  });

  test('that throws fails the call with that error', async () => {
    const error = new Error('from the answer');
    const tool = intercept('tool')
      .on(['now'], () => {
        throw error;
      })
      .on(['later'], () => Promise.reject(error));
    expect(run('now').error).toBe(error);
    for (const word of ['now', 'later']) expect((await next(spawn('tool', [word]), 'error'))[0]).toBe(error);
    tool.verify();
    spawnSync('tool now | cat', { shell: true });
    expect(() => tool.verify()).toThrow('from the answer');
  });

  test('that is async gives a sync call a clear error', () => {
    intercept('tool')
      .on(['a'], async () => ({}))
      .on(['b'], () => Promise.reject(new Error('unheard')));
    for (const word of ['a', 'b']) expect(run(word).error.message).toMatch(/sync call .* met an async answer function/);
  });
});

test('a miss says why CLI_REPLAY_MODE=live has not run the tool', () => {
  intercept('tool');
  expect(spawnSync('tool').error.message).not.toContain('CLI_REPLAY_MODE');
  vi.stubEnv('CLI_REPLAY_MODE', 'live');
  expect(spawnSync('tool').error.message).toContain("Only its option mode: 'live' runs the real tool.");
});
