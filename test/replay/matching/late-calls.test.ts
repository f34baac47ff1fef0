// Calls that end in an order which replay can keep only by waiting for one that has yet to start.
import { exec, execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { blockFor } from '../../../src/base/platform/clock.js';
import { notices, recordTool, sleep, withTool } from '../../support/processes.js';
import { directory, readIndex, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const run = (...args) => promisify(execFile)('tool', args).then(() => args[0]);
const suiteOf = (calls) =>
  project({ '__recordings__/a.test-js.json': { meta: { format_version: 4 }, tests: { it: calls } } });
const stored = (name, pause, rest) => ({
  ...{ command: 'tool', args: [name], after: [], exit_status: 0, timeline: pause ? [{ pause }] : undefined },
  ...rest,
});

/** The winner, once both have ended. */
async function race(delay) {
  const both = [run('slow'), delay().then(() => run('quick'))];
  const winner = await Promise.race(both);
  await Promise.all(both);
  return winner;
}

const REPLAYS = {
  'in a suite': async (pause, it) => {
    const suite = suiteOf([stored('slow', pause, { outlasts: [1] }), stored('quick', 0, { overlaps: true })]);
    const { values, notices } = await suite.run({ it });
    return { value: values.it, notices };
  },
  'under intercept': async (pause, it) => {
    const told = notices();
    const value = await withTool(
      directory({ slow: { timeline: [{ pause }], ended_first: 'quick' }, quick: {} }),
      {},
      it,
    );
    return { value, notices: told().join('') };
  },
};

describe.for(Object.entries(REPLAYS))('%s', ([, replay]) => {
  test('a slow call is as patient as the real one was', async () => {
    expect(await replay(3_600_000, () => race(() => sleep(1500)))).toEqual({ value: 'quick', notices: '' });
  });

  test('a breakpoint does not use its patience up', async () => {
    const stall = () => sleep(20).then(() => sleep(1, blockFor(1500)));
    expect(await replay(1000, () => race(stall))).toEqual({ value: 'quick', notices: '' });
  });

  test('a wait that runs out is named', async () => {
    const { value, notices } = await replay(100, () => run('slow'));
    expect(value).toBe('slow');
    expect(notices).toMatch(/`tool slow` waited 300 ms for (`tool quick`|the call with quick), which had ended first/);
  });
});

test('no notice is given for a call that is made only now and then', async () => {
  const suite = suiteOf([stored('a', 0, { outlasts: [1] }), stored('b', 0, { overlaps: true, varies: ['count'] })]);
  expect(await suite.strict({ it: () => run('a') })).toEqual({ errors: {}, notices: '', values: { it: 'a' } });
});

test('calls that disagree on their order do not wait for each other', async () => {
  const [hour, overlaps] = [3_600_000, true];
  const suite = suiteOf([
    // a waits for b, b for c, and c for a, which started before it and does not outlast it.
    stored('a', hour, { outlasts: [1] }),
    stored('b', hour, { overlaps, outlasts: [1] }),
    stored('c', hour, { overlaps }),
  ]);
  const it = () => Promise.all(['a', 'b', 'c'].map((name) => run(name)));
  expect(await suite.strict({ it })).toMatchObject({ errors: {}, notices: '' });
});

describe('the call that a directory names', () => {
  const folder = (pause) => directory({ slow: { timeline: [{ pause }], ended_first: 'quick' }, quick: {} });

  test('may have ended before the slow one starts, as in a pool of workers', async () => {
    const told = notices();
    await withTool(folder(100), {}, () => run('quick').then(() => run('slow')));
    expect(told()).toEqual([]);
  });

  test('is awaited in each race anew', async () => {
    const twice = async () => [await race(() => sleep(50)), await race(() => sleep(50))];
    expect(await withTool(folder(3_600_000), {}, twice)).toEqual(['quick', 'quick']);
  });
});

describe('recorded under intercept', () => {
  /** Lasts until the file is there, and clearly longer. */
  const SLOW = 'sh:until [ -e done ]; do sleep 0.05; done; sleep 0.5';
  const started = (cwd, ...args) => promisify(execFile)('tool', args, { cwd }).then(() => args[0]);
  const racing = (delay) => {
    const cwd = scratch();
    const quick = () => started(cwd, 'out:a').finally(() => writeFileSync(`${cwd}/done`, ''));
    const both = [started(cwd, SLOW), delay ? sleep(delay).then(quick) : quick()];
    return Promise.all([Promise.race(both), ...both]).then(([winner]) => winner);
  };

  test('a call that started later still wins', async () => {
    const folder = scratch();
    expect(await recordTool(folder, () => racing(20))).toBe('out:a');
    expect(await withTool(folder, {}, () => racing(20))).toBe('out:a');
  });

  test('calls that start together need no such key, so each can be replayed alone', async () => {
    const folder = scratch();
    await recordTool(folder, () => racing(0));
    expect(readIndex(folder).commands[SLOW]).not.toHaveProperty('ended_first');
  });
});

describe("a line's jobs", () => {
  /** Each job starts after its delay, which is not part of any call. The slow one prints once the quick one has ended. */
  const LINE =
    '(sleep $SLOW; tool "sh:until [ -e done ]; do sleep 0.05; done; sleep 0.5; echo slow") & ' +
    '(sleep $QUICK; tool "out:quick\\n"; : >done) & wait';
  const line = (SLOW, QUICK) => async () => {
    const { stdout } = await promisify(exec)(LINE, { cwd: scratch(), env: { ...process.env, SLOW, QUICK } });
    return stdout;
  };
  const [quickFirst, slowFirst] = [line('0.4', '0'), line('0', '0.2')];

  test('print in that order, though load has put a pause before the exit', async () => {
    const timeline = [{ pause: 3_600_000 }, { write: 'stdout' }, { pause: 40 }];
    const folder = directory({ slow: { out: 'slow ', timeline, ended_first: 'quick' }, quick: { out: 'quick ' } });
    const { stdout } = await withTool(folder, {}, () => promisify(exec)('tool slow & (sleep 0.2; tool quick) & wait'));
    expect(stdout).toBe('quick slow ');
  });

  describe.for([
    ['the quick one had ended before the other called', quickFirst],
    ['the slow one called first', slowFirst],
  ])('recorded where %s', ([, recorded]) => {
    test('print in that order under intercept', async () => {
      const folder = scratch();
      expect(await recordTool(folder, recorded)).toBe('quick\nslow\n');
      for (const each of [quickFirst, slowFirst]) expect(await withTool(folder, {}, each)).toBe('quick\nslow\n');
    });

    test('print in that order in a suite, and none is out of order', async () => {
      const suite = project();
      const options = { files: [], inputs: ['!done'] };
      await suite.record({ it: recorded }, options);
      expect(suite.read().tests.it[1]).toMatchObject({ after: [], overlaps: true });
      for (const it of [quickFirst, slowFirst]) {
        const { values, notices } = await suite.run({ it }, options);
        expect(values.it).toBe('quick\nslow\n');
        expect(notices).not.toMatch(/out of order|waited/);
      }
    });
  });
});

test.for(['true & ', 'true & wait $!; ', 'tool out:job & '])(
  'commands that follow each other after `%s` must keep their order',
  async (start) => {
    const suite = project();
    const line = (first, second) => ({
      it: () => promisify(exec)(`${start}tool out:${first}; tool out:${second}; wait`),
    });
    await suite.record(line('add', 'commit'));
    expect((await suite.strict(line('add', 'commit'))).errors).toEqual({});
    expect((await suite.strict(line('commit', 'add'))).errors.it).toMatch(/tool out:commit/);
  },
);
