import { execFile, execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { withTool } from '../../support/processes.js';
import { directory, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const run = (...args) =>
  new Promise((resolve, reject) => execFile('tool', args, (error) => (error ? reject(error) : resolve())));

/** The names of these chains of calls, in the order that they end. */
async function orderOf(chains) {
  const order = [];
  await Promise.all(Object.entries(chains).map(([name, chain]) => chain().then(() => order.push(name))));
  return order;
}

describe('in a suite', () => {
  /** The slow call runs until the test has seen the others end, so no load can change the real order. */
  async function recorded(others) {
    const suite = project();
    const flag = `${scratch()}/done`;
    const it = (rest) => () => {
      const slow = () => run(`sh:until [ -e "$DONE" ]; do sleep 0.05; done; sleep 1`);
      return orderOf({ slow, quick: () => rest().then(() => writeFileSync(flag, '')) });
    };
    const { values } = await suite.record({ it: it(others) }, { variables: { DONE: flag } });
    expect(values.it).toEqual(['quick', 'slow']);
    return { ...suite, replay: (rest = others, how = suite.strict) => how({ it: it(rest) }) };
  }

  test.for([
    ['one call', () => run('sleep:0.1')],
    [
      'a chain of calls',
      () =>
        run('out:a')
          .then(() => run('out:b'))
          .then(() => run('count:100000')),
    ],
    ['a sync call after an async one', () => run('out:a').then(() => execFileSync('tool', ['out:b']))],
  ])('a slow call ends after %s', async ([, others]) => {
    const suite = await recorded(others);
    expect(await suite.replay()).toEqual({ errors: {}, notices: '', values: { it: ['quick', 'slow'] } });
  });

  test('and so it does under fake timers, with no tick and with a drain', async () => {
    const suite = await recorded(() => run('out:a').then(() => run('out:b')));
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    expect((await suite.replay()).values.it).toEqual(['quick', 'slow']);
    const drained = async () => {
      const chain = run('out:a')
        .then(() => new Promise((resolve) => setTimeout(resolve, 60_000)))
        .then(() => run('out:b'));
      void vi.runAllTimersAsync();
      await chain;
    };
    expect(await suite.replay(drained)).toMatchObject({ errors: {}, values: { it: ['quick', 'slow'] } });
  });

  test('a race keeps its winner where the loser outlasts its test', async () => {
    const suite = project();
    const slow = 'sh:until [ -e "$DONE" ]; do sleep 0.05; done; sleep 0.3';
    const flag = `${scratch()}/done`;
    let loser: Promise<string>;
    const tests = {
      it: () => {
        loser = run(slow).then(() => 'slow');
        return Promise.race([loser, run('sleep:0.1').then(() => 'quick')]).finally(() => writeFileSync(flag, ''));
      },
      next: () => loser,
    };
    await suite.record(tests, { variables: { DONE: flag } });
    expect(suite.read().tests.it[0].outlasts).toEqual([1]);
    expect((await suite.strict(tests)).values.it).toBe('quick');
  });

  test('it ends all the same where the other call is no longer made', async () => {
    const suite = await recorded(() => run('out:a'));
    expect((await suite.replay(async () => {}, suite.run)).values.it).toEqual(['quick', 'slow']);
  });

  test('the stored order counts, and no pause is waited out', async () => {
    const call = (name, rest) => ({
      command: 'tool',
      args: [name],
      after: [],
      exit_status: 0,
      timeline: [{ pause: 3_600_000 }],
      ...rest,
    });
    const calls = [
      call('a', { outlasts: [2] }),
      call('b', { overlaps: true, outlasts: [1] }),
      call('c', { overlaps: true }),
    ];
    const suite = project({ '__recordings__/a.test-js.json': { meta: { format_version: 4 }, tests: { it: calls } } });
    const it = () => orderOf({ a: () => run('a'), b: () => run('b'), c: () => run('c') });
    expect((await suite.strict({ it })).values.it).toEqual(['c', 'a', 'b']);
  });

  test('an order that only jitter has changed stays as it is stored', async () => {
    const suite = project();
    const it = () => Promise.all([run('sh:sleep $FIRST'), run('sh:sleep $SECOND')]);
    await suite.record({ it }, { variables: { FIRST: '2.7', SECOND: '2' } });
    const before = readFileSync(suite.index, 'utf8');
    await suite.record({ it }, { variables: { FIRST: '2', SECOND: '2.7' } });
    expect([suite.read().tests.it[0].outlasts, readFileSync(suite.index, 'utf8')]).toEqual([[1], before]);
  });
});

test('under intercept, calls end as their pauses say, also along a chain', async () => {
  const pausing = (pause) => ({ timeline: [{ pause }] });
  const folder = directory({ hour: pausing(3_600_000), long: pausing(1000), short: pausing(400), none: {} });
  const chains = {
    hour: () => run('hour'),
    long: () => run('long'),
    thrice: () =>
      run('short')
        .then(() => run('short'))
        .then(() => run('short')),
    twice: () => run('short').then(() => run('short')),
    none: () => run('none'),
  };
  expect(await withTool(folder, {}, () => orderOf(chains))).toEqual(['none', 'twice', 'long', 'thrice', 'hour']);
});
