import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';

test('renders the chart for a stage', () => {
  const manifest = execFileSync('helm', ['template', 'shop', 'chart', '--set', 'stage=test'], { encoding: 'utf8' });
  assert.match(manifest, /stage: test/);
});

test('plans a bucket for a stage', () => {
  const args = ['plan', '-no-color', '-var', 'stage=test', '-out=test.tfplan'];
  assert.match(execFileSync('tofu', args, { cwd: 'infra', encoding: 'utf8' }), /bucket = "shop-test"/);
});
