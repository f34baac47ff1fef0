import { execFile, execSync, spawn, spawnSync } from 'node:child_process';
import { intercept } from 'cli-replay';
import sinon from 'sinon';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { libraryPath, next, recordTool, runScript, watch } from '../../support/processes.js';
import { directory, readIndex, scratch } from '../../support/scratch.js';

const HOUR = 3_600_000;
const line = { write: 'stdout', lines: 1 };
const hourLong = () =>
  directory({
    '': { out: 'start\nhalf\nend\n', timeline: [line, { pause: HOUR / 2 }, line, { pause: HOUR / 2 }, line] },
  });

afterEach(() => {
  // First, or vitest takes sinon's timers for the real ones.
  sinon.restore();
  vi.useRealTimers();
});

test('replay is instant unless asked', async () => {
  intercept('tool', hourLong());
  expect((await watch(spawn('tool'))).stdout).toBe('start\nhalf\nend\n');
});

const clocks = {
  sinon: () => {
    const clock = sinon.useFakeTimers({ toNotFake: ['nextTick'] });
    return { tick: (time) => clock.tick(time), tickAsync: (time) => clock.tickAsync(time) };
  },
  vitest: () => {
    vi.useFakeTimers();
    return { tick: vi.advanceTimersByTime, tickAsync: vi.advanceTimersByTimeAsync };
  },
};

describe.for(Object.keys(clocks))("under %s's fake timers", (name) => {
  test.for(['tick', 'tickAsync'])('the clock starts at the call: %s', async (method) => {
    intercept('tool', hourLong(), { timing: 0.5 });
    const clock = clocks[name]();
    const child = spawn('tool');
    const seen = watch(child);
    await clock[method](HOUR / 2 - 1);
    expect([child.exitCode, child.stdout.bytesRead]).toEqual([null, 11]);
    await clock[method](1);
    expect(await seen).toMatchObject({
      stdout: 'start\nhalf\nend\n',
      events: [['spawn'], ['exit', 0, null], ['close', 0, null]],
    });
  });

  test.for([
    [HOUR / 4, 'start\n'],
    [HOUR * 0.75, 'start\nhalf\n'],
  ])('a timeout of %i ms in one tick gives the partial output', async ([timeout, partial]) => {
    intercept('tool', hourLong(), { timing: 1 });
    const clock = clocks[name]();
    const result = new Promise((resolve) =>
      execFile('tool', { timeout }, (error, stdout) => resolve([error.signal, stdout])),
    );
    clock.tick(2 * HOUR);
    expect(await result).toEqual(['SIGTERM', partial]);
  });

  test("spawn's timeout follows too, and each child keeps its own", async () => {
    intercept('tool', hourLong(), { timing: 1 });
    const clock = clocks[name]();
    const children = [
      execFile('tool'),
      execFile('tool', { timeout: 9e6 }),
      spawn('tool', { timeout: 5e5, killSignal: 'SIGINT' }),
    ];
    const seen = Promise.all(children.map((child) => next(child, 'close')));
    clock.tick(2 * HOUR);
    expect(await seen).toEqual([
      [0, null],
      [0, null],
      [null, 'SIGINT'],
    ]);
  });

  test('a sync call moves Date on, and times out', () => {
    intercept('tool', hourLong(), { timing: 1 });
    clocks[name]();
    const start = Date.now();
    expect(execSync('tool').toString()).toBe('start\nhalf\nend\n');
    expect(Date.now() - start).toBe(HOUR);
    expect(spawnSync('tool', { timeout: HOUR * 0.75, encoding: 'utf8' })).toMatchObject({
      stdout: 'start\nhalf\n',
      error: { code: 'ETIMEDOUT' },
    });
    expect(execSync('tool | tail -1').toString()).toBe('end\n');
  });
});

test.for([
  `require(${JSON.stringify(require.resolve('sinon'))}).useFakeTimers({ toNotFake: ['nextTick'] })`,
  "require('node:test').mock.timers.enable()",
])('timers that were faked before the import: %#', async (fake) => {
  const source = `${fake}; require(${JSON.stringify(libraryPath)}).intercept('tool').on([], { stdout: 'out' });
    require('node:child_process').exec('tool', (error, stdout) => console.log(stdout));`;
  expect((await watch(spawn(process.execPath, ['-e', source]))).stdout).toMatch(/^out\n/);
});

test('a delay longer than a timer can hold does not end early', async () => {
  const { stdout } = await runScript(`
    replay.intercept('tool').on([], { delay: 2 ** 32 });
    const child = cp.spawn('tool').on('exit', (code, signal) => console.log(signal));
    setTimeout(() => child.kill(), 50);`);
  expect(stdout).toBe('SIGTERM\n');
});

describe('shiftTimes', () => {
  const recorded_at = '2024-02-28T12:00:00Z';
  const shifted = (out, now, options = { shiftTimes: true }) => {
    intercept('tool', directory({ '': { out, recorded_at } }), options);
    vi.useFakeTimers({ now: new Date(now) });
    return execSync('tool', { encoding: 'latin1' });
  };

  test.for([
    ['2024-02-28T11:59:30Z', '2024-03-01T12:59:30Z'],
    ['at 2024-02-28T23:30:00.123456789+05:30.', 'at 2024-03-02T00:30:00.123456789+05:30.'],
    ['2024-02-28 10:00:00 -0800', '2024-03-01 11:00:00 -0800'],
    ['2024-02-28T10:00', '2024-03-01T11:00'],
    ['20240228T100000Z', '20240301T110000Z'],
    ['2024-02-28, 2024-02-30T10:00:00Z, 0001-01-01T00:00:00Z, 12024-02-28T10:00', undefined],
  ])('%s', ([before, after = before]) => {
    expect(shifted(before, '2024-03-01T13:00:00.400Z')).toBe(after);
  });

  test('is off by default', () => {
    expect(shifted(recorded_at, '2030-01-01', {})).toBe(recorded_at);
  });

  test('a time on the edge of a chunk, among bytes that are not text', () => {
    const padded = (time) =>
      Buffer.concat([Buffer.alloc(65_530, 0xff), Buffer.from(time), Buffer.alloc(300_000, 0xfe)]);
    expect(
      shifted(padded(recorded_at), '2025-02-28T12:00:00Z') === padded('2025-02-28T12:00:00Z').toString('latin1'),
    ).toBe(true);
  });

  test('the time of recording is stored only for output that holds a time', async () => {
    const folder = scratch();
    vi.useFakeTimers({ now: new Date(recorded_at) });
    await recordTool(folder, () =>
      Promise.all([`out:${recorded_at}`, 'out:plain'].map((word) => next(spawn('tool', [word]), 'close'))),
    );
    expect(Object.values(readIndex(folder).commands).map((entry) => entry.recorded_at)).toEqual([
      '2024-02-28T12:00:00.000Z',
      undefined,
    ]);
  });
});
