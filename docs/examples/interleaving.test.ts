import { execSync } from 'node:child_process';
import { test } from 'cli-replay/vitest';
import { execa } from 'execa';
import { expect } from 'vitest';

const recordings = new URL('deploy', import.meta.url);

test('stdout and stderr keep their order', async ({ intercept }) => {
  intercept('deploy', recordings);
  expect((await execa('deploy', ['check'], { all: true })).all).toBe('checking\nwarning: no tests\nready');
  expect(execSync('deploy check 2>&1').toString()).toBe('checking\nwarning: no tests\nready\n');
});
