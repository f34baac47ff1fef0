import { expect, onTestFinished, test, vi } from 'vitest';
import { RenamedTests } from '../../../src/suite/update/renamed-tests.js';
import { Steps } from '../../../src/suite/update/steps.js';
import { attempt, learned, saved, scriptedRuns } from '../../support/update-events.js';

const passes = [attempt()];
const records = [attempt({ records: true }), saved()];
const misses = [attempt({ problems: ['no answer'] })];
const fails = [attempt({ state: 'failed' })];

async function take(script, options) {
  const [runs, announced] = [scriptedRuns(script), []];
  const announce = (text) => announced.push(text);
  await new Steps(runs, { all: false, offline: false, indexFiles: [], announce, ...options }).take();
  return { asked: runs.asked.join(', '), announced };
}

test.for([
  ['no test uses a suite', [[]], 'record new'],
  ['all replay', [passes], 'record new, ahead'],
  ['a test is new', [records, passes], 'record new, learn, ahead'],
  ['all are asked for', [records, passes], 'record all, learn, ahead', { all: true }],
  ['a test is stale', [misses, records, passes], 'record new, record it, learn, ahead'],
  ['a test stays stale', [misses], 'record new, record it, ahead'],
  [
    'stale tests show one at a time',
    [misses, [...records, attempt({ id: 'next', problems: ['no answer'] })], passes],
    'record new, record it, record next, learn, ahead',
  ],
  ['offline, all replay', [passes], 'record nothing, ahead', { offline: true }],
  ['offline, a test is stale', [misses], 'record nothing', { offline: true }],
  ['a run had to be ended', [Object.assign([...records], { endedAfter: 1 })], 'record new'],
  ['the order keeps moving', [records, [learned({ hasFreedOrder: true })]], `record new${', learn'.repeat(7)}, ahead`],
  [
    'a failure has no cause',
    [passes, fails],
    'record new, ahead, ahead with stand-ins, ahead replay it, replay, learn',
  ],
])('the runs when %s', async ([, script, asked, options]) => expect((await take(script, options)).asked).toBe(asked));

test('a test that turns out stale in the replay is recorded, and all is replayed again', async () => {
  const late = [attempt({ id: 'late', problems: ['no answer'] }), ...passes];
  expect((await take([passes, late, records, passes])).asked).toBe('record new, ahead, record late, learn, ahead');
});

test('offline, a test that turns out stale in the replay ends the update', async () => {
  const late = [attempt({ id: 'late', problems: ['no answer'] })];
  expect((await take([passes, late], { offline: true })).asked).toBe('record nothing, ahead');
});

test('learning is repeated while the replay differs, four times at most', async () => {
  const differs = [attempt({ records: true, problems: ['no answer'] }), saved(), learned()];
  expect((await take([differs])).asked).toBe(`record new${', learn, ahead'.repeat(4)}`);
});

test.for([
  ['beside an index whose test file is gone, nothing is recorded at first', 'hasOrphans', 'record, ahead'],
  [
    'six trials at most, and then a run that records',
    'chooseTrials',
    `record new${', trial'.repeat(6)}, record, ahead`,
  ],
])('%s', async ([, member, asked]) => {
  const spy = vi.spyOn(RenamedTests.prototype, member, member === 'hasOrphans' ? 'get' : undefined);
  onTestFinished(() => spy.mockRestore());
  spy.mockReturnValue(true);
  expect((await take([passes])).asked).toBe(asked);
});

test.for([
  [{}, '[1/3] Recording what is missing or stale'],
  [{ all: true }, '[1/3] Recording every test'],
  [{ all: true, offline: true }, '[1/3] Finding what is missing or stale'],
])('the first announcement under %j', async ([options, text]) =>
  expect((await take([[]], options)).announced).toEqual([text]),
);
