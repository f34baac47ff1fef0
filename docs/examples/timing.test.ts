import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { test } from 'cli-replay/vitest';
import { expect, onTestFinished, vi } from 'vitest';

const recordings = new URL('deploy', import.meta.url);

test('an hour-long upload times out, at once', async ({ intercept }) => {
  intercept('deploy', recordings, { timing: 1 });
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());

  const upload = promisify(execFile)('deploy', ['upload'], { timeout: 30 * 60_000 });
  vi.advanceTimersByTime(60 * 60_000);

  await expect(upload).rejects.toMatchObject({ signal: 'SIGTERM', stdout: 'uploading\n' });
});
