import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { test } from 'cli-replay/vitest';
import { expect } from 'vitest';

const recordings = new URL('deploy', import.meta.url);

test.for([
  ['y', 'Destroyed.'],
  ['n', 'Kept.'],
])('the reply %s chooses its session', async ([reply, outcome], { intercept }) => {
  intercept('deploy', recordings);
  const child = spawn('deploy', ['destroy']);
  const lines = [];
  for await (const line of createInterface({ input: child.stdout })) {
    lines.push(line);
    if (line === 'Really?') child.stdin.write(`${reply}\n`);
  }
  expect(lines).toEqual(['Really?', outcome]);
});
