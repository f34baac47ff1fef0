import { spawn } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { blockFor } from '../../../src/base/platform/clock.js';
import { whenGoingOn } from '../../../src/processes/real-process/early-close.js';
import { next, recordTool, watch } from '../../support/processes.js';
import { readIndex, scratch } from '../../support/scratch.js';

const closesIn = (folder) =>
  Object.values(readIndex(folder).commands).flatMap(({ timeline = [] }) => timeline.filter((step) => step.close));

test('a stall between the end of the output and the exit is no early close', async () => {
  const folder = scratch();
  await recordTool(folder, async () => {
    for (const word of ['a', 'b', 'c']) {
      // In every turn of the event loop, so one of them lies between the two.
      const stalling = setInterval(() => blockFor(70));
      await watch(spawn('tool', [`sh:echo ${word}; exec >&- 2>&-; exec true`]));
      clearInterval(stalling);
    }
  });
  expect(closesIn(folder)).toEqual([]);
});

test.for([
  ['sleeps', 'exec sleep 60'],
  ['computes', 'while :; do :; done'],
])('a tool that closes its output and then %s is recorded so', async ([, rest]) => {
  const folder = scratch();
  await recordTool(folder, async () => {
    const child = spawn('tool', [`sh:exec >&-; ${rest}`]);
    await next(child.stdout.resume(), 'end');
    child.kill();
    await next(child, 'close');
  });
  expect(closesIn(folder)).toEqual([{ close: 'stdout' }]);
});

describe('whenGoingOn', () => {
  /** How many looks it takes, or undefined if these are not enough. */
  function looksNeeded(statuses) {
    let [due, looks, goesOn] = [undefined, 0, false];
    const loop = { after: (_milliseconds, task) => (due = task) };
    const status = () => ({ flags: 0, ticks: 7, ...statuses[looks++] });
    whenGoingOn(loop, 1, () => (goesOn = true), status);
    while (!goesOn && looks < statuses.length) due();
    return goesOn ? looks : undefined;
  }

  test.for([
    ['waits for a processor', Array(50).fill({ state: 'R' }), undefined],
    ['waits for its parent', Array(50).fill({ state: 'Z' }), undefined],
    ['sleeps on its way out', [{ state: 'S', flags: 0x40004 }], undefined],
    ['falls asleep', [{ state: 'R' }, { state: 'S' }], 2],
    ['uses the processor', [7, 9, 12].map((ticks) => ({ state: 'R', ticks })), 3],
  ])('for a command that %s', ([, statuses, looks]) => {
    expect(looksNeeded(statuses)).toBe(looks);
  });
});
