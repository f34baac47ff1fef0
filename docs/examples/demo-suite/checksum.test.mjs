// An ordinary test file, which knows nothing of cli-replay.
import assert from 'node:assert';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';

test('hashes a file', (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'demo-'));
  t.after(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'note.txt');
  writeFileSync(file, 'hello\n');
  assert.equal(execFileSync('md5sum', [file], { encoding: 'utf8' }), `b1946ac92492d2347c6235b4d2611184  ${file}\n`);
});

test('reports a missing file', () => {
  assert.equal(spawnSync('md5sum', ['missing.txt']).status, 1);
});
