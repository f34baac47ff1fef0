import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'cli-replay/vitest';
import { expect, onTestFinished } from 'vitest';

const recordings = new URL('deploy', import.meta.url);

test('files are created and deleted under the cwd', ({ intercept }) => {
  const cwd = mkdtempSync(join(tmpdir(), 'deploy-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  writeFileSync(join(cwd, 'stale.log'), '');
  intercept('deploy', recordings, { files: ['out', 'stale.log'] });

  execFileSync('deploy', ['build'], { cwd });

  expect(readdirSync(cwd)).toEqual(['out']);
  expect(execFileSync(join(cwd, 'out/start.sh')).toString()).toBe('started\n');
});
