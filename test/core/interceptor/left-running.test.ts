import { spawn } from 'node:child_process';
import { anyArgs, intercept, interceptorOf } from 'cli-replay';
import { expect, onTestFinished, test, vi } from 'vitest';
import { EventLoop } from '../../../src/core/streams/event-loop.js';
import { next, recordTool, runScript } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

/** The script would hang the test if the call kept it alive. */
const leave = (answer, start = "cp.spawn('tool', ['serve'])", when = 'restore()') =>
  runScript(`const restore = () => replay.restoreAll();
    replay.intercept('tool').on('quick', {}).otherwise(${answer});
    const child = ${start};
    child.on('close', (code) => console.log('closed', code));
    ${when}`);

test.for([
  ['{ delay: Infinity }', 'runs until it is killed'],
  ['() => ({ delay: Infinity })', 'runs until it is killed'],
  ['{ readsStdin: true }', 'was still running when the process ended'],
  ['() => new Promise(() => {})', 'was still running when the process ended'],
])('after restore, %s lets the process end, and is named', async ([answer, notice]) => {
  const results = await Promise.all([
    leave(answer),
    leave(answer, undefined, "child.on('spawn', () => setImmediate(restore))"),
    leave(answer, "cp.exec('tool quick && tool serve')"),
  ]);
  for (const result of results)
    expect(result).toMatchObject({
      code: 0,
      stdout: '',
      stderr: expect.stringMatching(`^.*\`tool serve\`.*${notice}.*\n$`),
    });
});

test('so does a recorded server', async () => {
  const folder = scratch();
  await recordTool(folder, async () => {
    const child = spawn('tool', ['out:up', 'sleep:60']);
    await next(child.stdout, 'data');
    child.kill();
    await next(child, 'close');
  });
  const { code, stderr } = await runScript(`replay.intercept('tool', ${JSON.stringify(folder)});
    cp.spawn('tool', ['out:up', 'sleep:60']).stdout.on('data', () => replay.restoreAll())`);
  expect([code, stderr]).toEqual([0, expect.stringContaining('`tool out:up sleep:60` outlived its test')]);
});

test.for([
  ['{ delay: 150, exitCode: 2 }', 'restore()'],
  ['{ readsStdin: true, delay: 50, exitCode: 2 }', 'restore(); setTimeout(() => child.stdin.end(), 50)'],
  ['() => new Promise((done) => setTimeout(done, 50, { exitCode: 2 }))', 'restore()'],
])('a call that can end still does, without a word: %s', async ([answer, when]) => {
  expect(await leave(answer, undefined, when)).toMatchObject({ stdout: 'closed 2\n', stderr: '' });
});

test('a real shell goes on waiting for its call after restore', async () => {
  const tool = intercept('tool').otherwise(({ stdout }) => {
    stdout.write('up');
    return { readsStdin: true, exitCode: 3 };
  });
  const child = spawn('for turn in 1; do tool; done', { shell: true });
  await next(child.stdout, 'data');
  tool.restore();
  expect(await next(child, 'close', child.stdin.end())).toEqual([3, null]);
});

test('a daemon that the code has let go of is not named', async () => {
  const start = "cp.spawn('tool', { stdio: 'ignore', detached: true })";
  expect(await leave('{ delay: Infinity }', start, 'child.unref(); restore()')).toMatchObject({ code: 0, stderr: '' });
});

test('in a suite, only an answer in code is let go when its test ends', async () => {
  const suite = project();
  const tests = (prepare) => {
    let child = null;
    return {
      async starts() {
        prepare?.();
        child = spawn('tool', ['out:up', 'sleep:60']);
        await next(child.stdout, 'data');
      },
      stops: () => next(child, 'close', child.kill()),
    };
  };
  await suite.record(tests());
  const letGo = vi.spyOn(EventLoop.prototype, 'stopWaitingForCaller');
  onTestFinished(() => letGo.mockRestore());
  expect([(await suite.strict(tests())).errors, letGo.mock.calls]).toEqual([{}, []]);
  const inCode = () => interceptorOf('tool').on(anyArgs, { stdout: 'up', delay: Number.POSITIVE_INFINITY });
  expect((await suite.run(tests(inCode))).notices).toContain('outlived its test');
});
