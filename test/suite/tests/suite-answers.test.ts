// Who answers a call in a suite, in the order that SuiteAnswers asks.
import { describe, expect, test } from 'vitest';
import { countRealRuns } from '../../support/processes.js';
import { project } from '../../support/suite-harness.js';

const says = (word) => (context) => context.sh(`echo ${word}`);
const both = (context) => says('a')(context) + says('b')(context);

async function recorded(tests) {
  const suite = project();
  expect((await suite.record(tests)).errors).toEqual({});
  return { ...suite, realRuns: countRealRuns() };
}

test('in the mode record, the real tool answers a call that is recorded already', async () => {
  const { record, realRuns } = await recorded({ one: says('a') });
  await record({ one: says('a') });
  expect(realRuns()).toBe(1);
});

test("in replay, the test's own recording answers", async () => {
  const { strict, realRuns } = await recorded({ one: says('a') });
  expect((await strict({ one: says('a') })).values.one).toBe('a\n');
  expect(realRuns()).toBe(0);
});

describe('a call that only another test has recorded', () => {
  const tests = { one: says('a'), two: says('b') };

  test("gets that test's answer", async () => {
    const { run } = await recorded(tests);
    expect((await run({ ...tests, two: both }, { filter: ['two'] })).values.two).toBe('a\nb\n');
  });

  test('misses in a strict test that has no recording', async () => {
    const { strict } = await recorded(tests);
    expect((await strict({ ...tests, three: says('a') }, { filter: ['three'] })).errors.three).toContain(
      'no answer for',
    );
  });

  test('goes to the real tool in the mode record-missing', async () => {
    const { run, realRuns } = await recorded(tests);
    await run({ ...tests, two: both }, { filter: ['two'], mode: 'record-missing' });
    expect(realRuns()).toBe(1);
  });
});

describe('a call beyond the recorded ones', () => {
  const twice = { one: (context) => says('a')(context) + says('a')(context) };

  test('gets the last answer again in replay', async () => {
    const { run } = await recorded({ one: says('a') });
    expect((await run(twice)).values.one).toBe('a\na\n');
  });

  test('goes to the real tool in the mode record-missing', async () => {
    const { run, realRuns } = await recorded({ one: says('a') });
    await run(twice, { mode: 'record-missing' });
    expect(realRuns()).toBe(1);
  });
});

test.for([
  ['other values', ['sh:echo 2'], /To fix: run `npx cli-replay update.*which learns the values/],
  [
    'other arguments',
    ['sh:echo 1', 'more'],
    /To fix: run npx cli-replay update.*or this test once with CLI_REPLAY_MODE=record/,
  ],
])('a miss with %s says what to run', async ([, [script, ...words], advice]) => {
  const { run } = await recorded({ one: says('1') });
  expect((await run({ one: ({ sh }) => sh(script.slice('sh:'.length), { words }) })).errors.one).toMatch(advice);
});
