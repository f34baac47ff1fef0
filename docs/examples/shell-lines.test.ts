import { execSync } from 'node:child_process';
import { test } from 'cli-replay/vitest';
import { expect } from 'vitest';

const recordings = new URL('deploy', import.meta.url);

test('the real shell runs the line, and only the registered command is replayed', ({ intercept }) => {
  const deploy = intercept('deploy', recordings);

  const output = execSync(
    'echo "to $(env STAGE=production deploy target)" && deploy upload | tail -1 || deploy destroy',
  );

  expect(output.toString()).toBe('to example.com\ndone\n');
  expect(deploy.calls.map(({ args }) => args)).toEqual([['target'], ['upload']]);
});
