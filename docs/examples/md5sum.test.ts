import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const standIn = fileURLToPath(new URL('md5sum.mjs', import.meta.url));
const run = (file, args) => {
  // In this repository 'cli-replay' is TypeScript source, which tsx loads.
  const env = { ...process.env, LC_ALL: 'C', NODE_OPTIONS: '--import tsx' };
  const { status, stdout, stderr } = spawnSync(file, args, { encoding: 'utf8', env });
  return { status, stdout, stderr };
};
const hasGnuMd5sum = run('md5sum', ['--version']).stdout?.includes('GNU');

test('the stand-in plays a recorded call', () => {
  expect(run(standIn, ['--binary', 'big-file.bin']).stdout).toBe('f4c014ae60f420d90c2b52f4969f8d99 *big-file.bin\n');
});

test.runIf(hasGnuMd5sum).for(['--colour', '--colour=red', '-bx'])('it rejects %s as the real tool does', (option) => {
  expect(run(standIn, [option, 'file'])).toEqual(run('md5sum', [option, 'file']));
});
