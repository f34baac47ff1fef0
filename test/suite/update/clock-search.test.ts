import { describe, expect, test } from 'vitest';
import { replayAhead } from '../../../src/suite/update/clock-search.js';
import { attempt, learned, run, scriptedRuns } from '../../support/update-events.js';

const [passes, fails] = [[attempt()], [attempt({ state: 'failed' })]];
const cured = [{ type: 'recorded clock', id: 'it' }];
const recorded = [run('record', ...passes)];
const unlearned = [...recorded, run('learn', ...fails)];
const two = (state) => [attempt({ state }), attempt({ id: 'other', state })];

describe.for([
  ['all pass', recorded, [passes], 'ahead', []],
  ['a test has failed before', [run('record', ...fails)], [fails], 'ahead', []],
  [
    'an unknown test fails the run',
    recorded,
    [[attempt({ id: 'other', state: 'failed' })], passes],
    'ahead, replay',
    [],
  ],
  ['a file without calls fails', [run('record', attempt({ called: [] }))], [fails, passes], 'ahead, replay', []],
  ['a test fails only once', recorded, [fails, passes], 'ahead, ahead with stand-ins, replay', ['flaky']],
  [
    'a test needs the tool on PATH',
    recorded,
    [fails, passes, fails],
    'ahead, ahead with stand-ins, replay',
    ['needs stand-in'],
  ],
  [
    'another process starts the tool',
    [...recorded, run('learn', { type: 'tripped', id: 'it' })],
    [fails],
    'ahead, replay',
    [],
  ],
  [
    'its clock cures a test',
    recorded,
    [fails, fails, cured, passes],
    'ahead, ahead with stand-ins, ahead replay it, ahead',
    ['recorded clock'],
  ],
  [
    'its clock does not',
    recorded,
    [fails, fails, fails, passes],
    'ahead, ahead with stand-ins, ahead replay it, replay',
    ['notice'],
  ],
  ['a test fails today too', recorded, [fails], 'ahead, ahead with stand-ins, ahead replay it, replay', []],
  [
    'a cure does not last',
    recorded,
    [fails, fails, cured, fails, passes],
    'ahead, ahead with stand-ins, ahead replay it, ahead, replay',
    ['notice'],
  ],
  [
    'a test can learn only on its clock',
    unlearned,
    [fails, fails, [learned(), ...cured], passes],
    'ahead, ahead with stand-ins, ahead learn it, ahead',
    ['recorded clock', 'learned'],
  ],
  [
    'it needs the very second',
    unlearned,
    [fails, fails, fails, cured, passes],
    'ahead, ahead with stand-ins, ahead learn it, ahead learn it exact, ahead',
    ['recorded clock'],
  ],
  [
    'one of two has not learned',
    [run('record', ...two('passed')), run('learn', ...fails)],
    [two('failed')],
    'ahead, ahead with stand-ins, ahead learn it, ahead learn it exact, ahead, ahead with stand-ins, ahead replay other, replay',
    [],
  ],
])('when %s', ([, before, script, asked, found]) => {
  const search = async () => {
    const runs = scriptedRuns(script, [...before]);
    return { runs, last: await replayAhead(runs, () => {}) };
  };
  test('the runs', async () => expect((await search()).runs.asked.join(', ')).toBe(asked));
  test('what is found', async () =>
    expect((await search()).last.events.flatMap(({ type }) => (type === 'attempt' ? [] : type))).toEqual(found));
  test('only the last run counts', async () => {
    const { runs, last } = await search();
    expect(runs.all).toEqual([...before, last]);
  });
});
