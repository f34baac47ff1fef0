import { execFile, spawn } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { intercept } from 'cli-replay';
import { execa } from 'execa';
import sinon from 'sinon';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { md5, runScript, watch } from '../../support/processes.js';
import { directory } from '../../support/scratch.js';

afterEach(() => {
  sinon.restore();
  vi.useRealTimers();
});

const BACKOFF = 1000 + 2000 + 4000;
async function retry(run) {
  for (let delay = 1000; ; delay *= 2) {
    try {
      return (await run()).stdout;
    } catch {
      await new Promise((resolve) => setTimeout(resolve, delay));
    }
  }
}

const clocks = {
  sinon: () => {
    const clock = sinon.useFakeTimers({ toNotFake: ['nextTick'] });
    return { all: () => clock.runAllAsync(), by: (time) => clock.tickAsync(time), count: () => clock.countTimers() };
  },
  vitest: () => {
    vi.useFakeTimers();
    return { all: vi.runAllTimersAsync, by: vi.advanceTimersByTimeAsync, count: vi.getTimerCount };
  },
};
const callers = {
  execFile: () => promisify(execFile)('tool'),
  execa: () => execa('tool'),
  'a list': () => promisify(execFile)('cd / && tool', { shell: true }),
};

describe.for(Object.keys(clocks))('%s', (name) => {
  const cases = Object.keys(callers).flatMap((caller) => ['all', 'by'].map((drain) => [caller, drain]));
  test.for([
    ['reads a file', () => readFile(import.meta.filename), 0],
    [
      'reads one after a fake wait',
      () => new Promise((done) => setTimeout(done, 50)).then(() => readFile(import.meta.filename)),
      200,
    ],
  ])('a retry ends where the answer function %s', async ([, work, fakeTime]) => {
    let calls = 0;
    intercept('tool').on([], () => work().then(() => (++calls < 4 ? { exitCode: 1 } : { stdout: 'done' })));
    const clock = clocks[name]();
    const [start, result] = [Date.now(), retry(callers.execFile)];
    await clock.all();
    expect([calls, Date.now() - start, clock.count()]).toEqual([4, BACKOFF + fakeTime, 0]);
    expect(await result).toBe('done');
  });

  test("the test's own work on files is not waited for, though an answer function is running", async () => {
    intercept('tool').on([], () => new Promise(() => {}));
    const clock = clocks[name]();
    const child = spawn('tool');
    await clock.all();
    const read = readFile(import.meta.filename);
    expect(clock.count()).toBe(0);
    await read;
    child.kill();
    await clock.all();
  });

  test.for(cases)('a retry through %s ends, at no cost in fake time: %s', async ([caller, drain]) => {
    intercept('tool').on([], { exitCode: 1, stderr: 'busy', times: 3 }).on([], { stdout: 'done' });
    const clock = clocks[name]();
    const start = Date.now();
    let result = 'pending';
    retry(callers[caller]).then((stdout) => {
      result = stdout;
    });
    await clock[drain](BACKOFF);
    expect([result, Date.now() - start, clock.count()]).toEqual(['done', BACKOFF, 0]);
  });
});

test('a retry ends although each call waits to see whether input comes', async () => {
  const failsTwice = { exit_status: 1, sequence: [{ exit_status: 1 }, { out: 'done' }] };
  intercept('tool', directory({ '': failsTwice }, { withInput: { [md5('a')]: { '': {} } } }));
  vi.useFakeTimers();
  const result = retry(callers.execFile);
  await vi.runAllTimersAsync();
  expect(await result).toBe('done');
});

test('one step of the clock plays a timeline up to that time, with the replies of the caller', async () => {
  const line = { write: 'stdout', lines: 1 };
  const timeline = [line, { read: 'y' }, { pause: 500 }, line, { read: 'y' }, { pause: 500 }, line];
  intercept('tool', directory({ '': { out: '1\n2\n3\n', timeline } }), { timing: 1 });
  vi.useFakeTimers();
  const child = spawn('tool');
  const seen = [];
  child.stdout.on('data', (chunk) => seen.push(Number(chunk)) < 3 && child.stdin.write('y'));
  await vi.advanceTimersByTimeAsync(499);
  expect(seen).toEqual([1]);
  await vi.advanceTimersByTimeAsync(3);
  expect(seen).toEqual([1, 2]);
  await vi.runAllTimersAsync();
  expect([seen, child.exitCode]).toEqual([[1, 2, 3], 0]);
});

test('a call that runs until it is killed lets the clock go on, and a sync drain does not use up the hold', async () => {
  intercept('tool').on([], { stdout: 'up', delay: Number.POSITIVE_INFINITY });
  vi.useFakeTimers();
  const child = spawn('tool');
  const seen = watch(child);
  vi.runAllTimers();
  setTimeout(() => child.kill(), 60_000);
  await vi.runAllTimersAsync();
  expect(child.signalCode).toBe('SIGTERM');
  expect([(await seen).stdout, vi.getTimerCount()]).toEqual(['up', 0]);
});

// In a process of its own, since vitest puts a faked nextTick back after it has been restored.
test("under sinon's defaults, which fake nextTick too, a retry ends and a held call's steps settle", async () => {
  const { stdout } = await runScript(`(async () => {
    const tool = replay.intercept('tool').on([], { exitCode: 1, times: 3 }).on([], { stdout: 'done' });
    const clock = require(${JSON.stringify(require.resolve('sinon'))}).useFakeTimers();
    const seen = [];
    ${retry}
    retry(() => require('util').promisify(cp.execFile)('tool')).then((result) => seen.push(result, Date.now()));
    await clock.tickAsync(${BACKOFF});
    const held = tool.hold([]);
    cp.spawn('tool').on('close', (code) => seen.push(code)).stdout.on('data', (chunk) => seen.push(chunk + ''));
    await (await held).stdout('a');
    seen.push('settled');
    await (await held).exit(3);
    clock.restore();
    console.log(...seen);
  })()`);
  expect(stdout).toBe(`done ${BACKOFF} a settled 3\n`);
});
