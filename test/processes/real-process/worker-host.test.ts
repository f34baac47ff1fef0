import { afterEach, expect, test } from 'vitest';
import { blockFor } from '../../../src/base/platform/clock.js';
import { BlockingLoop } from '../../../src/core/streams/blocking-loop.js';
import { nullSink, pump } from '../../../src/core/streams/ends.js';
import { workerHost } from '../../../src/processes/real-process/worker-host.js';

import { stopWorker } from '../../../src/processes/real-process/worker-lifetime.js';

afterEach(stopWorker);

const echo = (word) => ({ file: '/bin/echo', args: [word], cwd: '/', env: [], stdio: ['ignore', 'pipe', 'ignore'] });

// As an answer function does when it reads stdin in a sync call.
function waitOnTheStack(loop) {
  let isOver = false;
  loop.after(300, () => {
    isOver = true;
  });
  loop.runUntil(() => isOver);
}

function outputOf(child, loop) {
  let [text, isOver] = ['', false];
  const done = () => {
    isOver = true;
  };
  pump(child.pipes[1].source, nullSink, { chunk: (chunk) => (text += chunk), done });
  loop.after(5000, done);
  loop.runUntil(() => isOver);
  return text;
}

test('a process loses no output to a task that is due while it starts', () => {
  const loop = new BlockingLoop();
  loop.later(() => waitOnTheStack(loop));
  const child = workerHost(loop).launch(echo('kept'), () => {});
  expect(outputOf(child, loop)).toBe('kept\n');
});

test('nor to the exit of another, which is heard afterwards', () => {
  const loop = new BlockingLoop();
  const host = workerHost(loop);
  const endings = [];
  const first = host.launch(echo('first'), (ending) => {
    endings.push(ending);
    waitOnTheStack(loop);
  });
  blockFor(300);
  const second = host.launch(echo('second'), () => {});
  expect([outputOf(second, loop), outputOf(first, loop)]).toEqual(['second\n', 'first\n']);
  loop.runUntil(() => endings.length > 0);
  expect(endings).toEqual([{ exitCode: 0 }]);
});
