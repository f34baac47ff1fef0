import { expect, test } from 'vitest';
import { showWait, waitPatiently } from '../../../src/core/streams/patience.js';

/** A loop whose timers fire only when the test says so, however late that is. */
function manualLoop() {
  const timers = new Map<() => void, number>();
  const after = (milliseconds, task) => {
    timers.set(task, milliseconds);
    return () => timers.delete(task);
  };
  const fire = () => {
    const [[task, milliseconds]] = timers;
    timers.delete(task);
    task();
    return milliseconds;
  };
  return { after, fire, timers };
}

test.for([25, 100, 200, 1000])('a wait of %d ms outlives one stall, and is no shorter than asked', (milliseconds) => {
  const loop = manualLoop();
  let hasRunOut = false;
  waitPatiently(loop, milliseconds, () => (hasRunOut = true));
  let waited = loop.fire();
  expect(hasRunOut).toBe(false);
  while (!hasRunOut) waited += loop.fire();
  expect(waited).toBeGreaterThanOrEqual(milliseconds);
  expect(waited).toBeLessThan(1.2 * milliseconds);
});

test('it can be cancelled in any slice', () => {
  const loop = manualLoop();
  const cancel = waitPatiently(loop, 1000, () => {});
  loop.fire();
  cancel();
  expect(loop.timers.size).toBe(0);
});

test('a wait is shown in the unit that fits', () => {
  expect([25, 1000, 3249].map(showWait)).toEqual(['25 ms', '1 s', '3.2 s']);
});
