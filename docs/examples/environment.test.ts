import { spawnSync } from 'node:child_process';
import { test } from 'cli-replay/vitest';
import { expect } from 'vitest';

const recordings = new URL('deploy', import.meta.url);

const target = (env) => spawnSync('deploy', ['target'], { env, encoding: 'utf8' });

test('the variable chooses the answer, and unset is a value too', ({ intercept }) => {
  intercept('deploy', recordings, { env: ['STAGE'] });
  expect(target({ STAGE: 'production' }).stdout).toBe('example.com\n');
  expect(target({}).stdout).toBe('localhost\n');
});
