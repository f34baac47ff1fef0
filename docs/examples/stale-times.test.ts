import { execFileSync } from 'node:child_process';
import { test } from 'cli-replay/vitest';
import { expect, onTestFinished, vi } from 'vitest';

const recordings = new URL('deploy', import.meta.url);

test('a token that had an hour left still has an hour left', ({ intercept }) => {
  intercept('deploy', recordings, { shiftTimes: true });
  vi.useFakeTimers({ now: new Date('2030-06-15T08:00:00Z') });
  onTestFinished(() => vi.useRealTimers());

  expect(JSON.parse(execFileSync('deploy', ['token']).toString())).toEqual({ expires: '2030-06-15T09:00:00Z' });
});
