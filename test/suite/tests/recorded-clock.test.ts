import { execFileSync, execSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { intercept } from 'cli-replay';
import sinon from 'sinon';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { moveDate } from '../../../src/base/platform/move-time.js';
import { runAs } from '../../../src/suite/tests/current-test.js';
import { Suite } from '../../../src/suite/tests/suite.js';
import { recordTool, sleep } from '../../support/processes.js';
import { directory, readIndex, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const RealDate = Date;
const THEN = Date.UTC(2020, 4, 17, 12);
const HOUR = 3_600_000;
const interval = (start, end = start) => `${new Date(start).toISOString()}/${new Date(end).toISOString()}`;
/** In whole hours after THEN, since the clock ticks. */
const hoursNow = () => Math.round((Date.now() - THEN) / HOUR);
const oldDirectory = () =>
  directory({ a: { clock: interval(THEN, THEN + HOUR) }, b: { clock: interval(THEN + 5 * HOUR) } });

afterEach(() => {
  sinon.restore();
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

function editIndex(suite, edit) {
  const index = suite.read();
  edit(index);
  writeFileSync(suite.index, JSON.stringify(index));
}

describe('a directory', () => {
  test('moves Date, which ticks, keeps up with the calls, and is put back', async () => {
    const before = new Date();
    const tool = intercept('tool', oldDirectory(), { clock: 'recorded' });
    const start = Date.now();
    await sleep(30);
    expect([hoursNow(), Date.now() - start >= 20]).toEqual([0, true]);
    const year = new Intl.DateTimeFormat('en', { year: 'numeric' });
    expect(inspect(new Date(0))).toBe('1970-01-01T00:00:00.000Z');
    class Later extends Date {}
    expect([
      year.format(),
      year.formatToParts()[0].value,
      Date().slice(11, 15),
      `${new Later().getFullYear()}`,
    ]).toEqual(Array(4).fill('2020'));
    expect([
      before instanceof Date,
      new Later() instanceof RealDate,
      before.constructor === Date,
      +new Date(5),
    ]).toEqual([true, true, true, 5]);
    expect(['a', 'b', 'a'].map((word) => execFileSync('tool', [word]) && hoursNow())).toEqual([1, 5, 5]);
    tool.restore();
    expect([Date, before.constructor, year.format()]).toEqual([RealDate, RealDate, `${before.getFullYear()}`]);
  });

  test.for([
    ['setSystemTime', () => vi.setSystemTime(0)],
    ['setSystemTime and useFakeTimers', () => vi.setSystemTime(0).useFakeTimers()],
  ])('gets its clock back from vitest after %s', ([, fake]) => {
    const { useRealTimers } = vi;
    const tool = intercept('tool', oldDirectory(), { clock: 'recorded' });
    fake();
    expect(Date.now()).toBe(0);
    vi.useRealTimers();
    expect(hoursNow()).toBe(0);
    tool.restore();
    expect([Date, vi.useRealTimers]).toEqual([RealDate, useRealTimers]);
  });

  test('moves fake timers that were started at the present, and moves them back', () => {
    vi.useFakeTimers();
    const before = Date.now();
    const tool = intercept('tool', oldDirectory(), { clock: 'recorded' });
    expect(Math.abs(hoursNow())).toBe(0);
    tool.restore();
    expect(Date.now()).toBe(before);
  });

  test.for([
    ['vitest', () => vi.useFakeTimers({ now: THEN + 9 * HOUR }) && vi.useRealTimers],
    ['sinon', () => sinon.useFakeTimers({ now: THEN + 9 * HOUR, toFake: ['Date'] }).restore],
    ['a spy', () => sinon.stub(Date, 'now').returns(THEN + 9 * HOUR) && (() => sinon.restore())],
  ])("gives way to the test's own clock, set before or after: %s", ([, fake]) => {
    const tool = intercept('tool', oldDirectory(), { clock: 'recorded' });
    let undo = fake();
    expect(Date.now()).toBe(THEN + 9 * HOUR);
    undo();
    expect(hoursNow()).toBe(0);
    tool.restore();
    undo = fake();
    const second = intercept('tool', oldDirectory(), { clock: 'recorded' });
    expect(Date.now()).toBe(THEN + 9 * HOUR);
    second.restore();
    undo();
    expect(Date).toBe(RealDate);
  });

  test('gets its times with the option, and keeps them while its answer is the same', async () => {
    const folder = scratch();
    const record = async (options) => {
      await recordTool(folder, () => execFileSync('tool', ['out:a']), options);
      return readIndex(folder).commands['out:a'].clock;
    };
    expect(await record({})).toBeUndefined();
    const start = Date.now();
    const clock = await record({ clock: 'recorded' });
    expect(Date.parse(clock.split('/')[0])).toBeGreaterThanOrEqual(start);
    expect(await record({ clock: 'recorded' })).toBe(clock);
  });

  test.for([
    [() => intercept('tool', { clock: 'recorded' }), 'needs a directory'],
    [() => intercept('tool', { clock: true }), '"recorded" or "real"'],
    [() => intercept('tool', directory({ a: { clock: 'noon' } })), '"clock" must be a start and an end'],
  ])('misuse %#', ([misuse, message]) => expect(misuse).toThrow(message));
});

test('Temporal agrees with Date', () => {
  const at = (time) => ({ time, toZonedDateTimeISO: (zone) => ({ toPlainDate: () => [time, zone] }) });
  const instant = () => at(0);
  const Now = {
    instant,
    plainDateISO() {},
    plainDateTimeISO() {},
    plainTimeISO() {},
    zonedDateTimeISO() {},
  };
  vi.stubGlobal(
    'Temporal',
    globalThis.Temporal ?? {
      Now,
      Instant: { fromEpochMilliseconds: (time) => ({ ...at(time), epochMilliseconds: time }) },
    },
  );
  const undo = moveDate(() => -1000 * HOUR);
  const moved = Temporal.Now.instant().epochMilliseconds;
  undo();
  expect(Math.round((Date.now() - moved) / HOUR)).toBe(1000);
});

describe('a suite', () => {
  const calling = ({ sh }) => [hoursNow(), sh('echo a'), hoursNow()];
  const tests = { marked: calling, unmarked: calling, quiet: hoursNow };

  test('follows the marks in its recording, unless the option forbids it', async () => {
    const suite = project();
    await suite.record(tests);
    expect(readFileSync(suite.index, 'utf8')).not.toContain('clock');
    const today = hoursNow();
    const isToday = expect.closeTo(today, -1);
    editIndex(suite, ({ tests }) => Object.assign(tests.marked[0], { clock: interval(THEN, THEN + HOUR) }));
    const real = [isToday, 'a\n', isToday];
    expect((await suite.strict(tests)).values).toEqual({ marked: [0, 'a\n', 1], unmarked: real, quiet: isToday });
    expect((await suite.strict(tests, { clock: 'real' })).values.marked).toEqual(real);
    editIndex(suite, ({ tests }) => Object.assign(tests.marked[0], { clock: `${tests.marked[0].clock} shared` }));
    expect([(await suite.strict(tests)).values.quiet, Date]).toEqual([1, RealDate]);
  });

  test('keeps a mark when the test is recorded again, with new times only for new answers', async () => {
    const suite = project();
    await suite.record({ a: calling }, { clock: 'recorded' });
    editIndex(suite, ({ tests }) => Object.assign(tests.a[0], { clock: tests.a[0].clock.replace(/^\d{4}/, '2020') }));
    const { clock } = suite.read().tests.a[0];
    expect((await suite.record({ a: calling })).values.a[0]).toBeCloseTo(hoursNow(), -1);
    expect(suite.read().tests.a[0].clock).toBe(clock);
    await suite.record({ a: ({ sh }) => sh('echo b') });
    expect(Date.now() - Date.parse(suite.read().tests.a[0].clock.split('/')[0])).toBeLessThan(HOUR);
  });

  test('gives concurrent tests a time each, which reaches their Node processes under onPath', async () => {
    const { folder, index, record, read } = project();
    await record({ a: calling, b: calling });
    editIndex({ index, read }, ({ tests }) => {
      tests.a[0].clock = interval(THEN);
      tests.b[0].clock = interval(THEN + 7 * HOUR);
    });
    const file = `${folder}/a.test.js`;
    const suite = new Suite({ location: () => ({ file, groups: [] }) });
    try {
      suite.add('tool', { onPath: true });
      const all = ['a', 'b'].map((title) => ({ title }));
      for (const each of all) suite.declare(each, file, [each.title]);
      for (const each of all) suite.startTest(each);
      const inChild = () =>
        Number(execFileSync(process.execPath, ['-p', `Math.round((Date.now() - ${THEN}) / ${HOUR})`]));
      const seen = all.map((each) => runAs(each, () => sleep(5).then(() => [hoursNow(), inChild()])));
      expect(await Promise.all(seen)).toEqual([
        [0, 0],
        [7, 7],
      ]);
    } finally {
      suite.dispose();
    }
  });

  test.for([
    ['unset', {}],
    ['empty', { NODE_OPTIONS: '' }],
    ['set', { NODE_OPTIONS: '--no-warnings' }],
  ])("does not take its preload for the code's change to NODE_OPTIONS, which is %s", async ([, variables]) => {
    const suite = project();
    const tests = { a: () => execSync('tool out:a | cat; sh -c "tool out:b"', { encoding: 'utf8' }) };
    await suite.record(tests, { onPath: true, variables });
    editIndex(suite, ({ tests }) => Object.assign(tests.a[0], { clock: interval(THEN) }));
    expect(await suite.strict(tests, { onPath: true, variables })).toEqual({
      errors: {},
      notices: '',
      values: { a: 'ab' },
    });
  });

  test('says when a failed test has an answer with a time that has passed', async () => {
    const suite = project();
    const check = ({ sh }) => expect(Date.parse(sh('echo 2099-01-01T00:00:00Z').trim())).toBeGreaterThan(Date.now());
    await suite.record({ check });
    editIndex(suite, ({ tests }) =>
      Object.assign(tests.check[0], { stdout: ['2020-06-01T00:00:00Z'], recorded_at: '2020-05-01T00:00:00Z' }),
    );
    expect((await suite.run({ check })).notices).toMatch(/"2020-06-01T00:00:00Z", which was still to come.*update/s);
    editIndex(suite, ({ tests }) => Object.assign(tests.check[0], { recorded_at: '2020-07-01T00:00:00Z' }));
    expect(await suite.run({ check })).toMatchObject({ notices: '', errors: { check: expect.any(String) } });
  });
});
