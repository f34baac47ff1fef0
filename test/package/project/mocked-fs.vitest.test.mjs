import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { intercept } from 'cli-replay';
import { expect, test, vi } from 'vitest';

vi.mock('node:fs');

test('replay uses neither a mocked fs nor spies on the real one', () => {
  const fs = createRequire(import.meta.url)('node:fs');
  for (const name of ['readFileSync', 'openSync', 'statSync', 'readSync', 'existsSync'])
    vi.spyOn(fs, name).mockReturnValue('mocked');
  const md5sum = intercept('md5sum', 'fixtures/md5sum');
  const output = execSync('md5sum --binary big-file.bin | cut -c1-4').toString();
  md5sum.restore();
  vi.restoreAllMocks();
  expect([existsSync('fixtures'), output]).toEqual([undefined, 'f4c0\n']);
});
