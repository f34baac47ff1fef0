import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openScope } from '../../../src/entry/runners/test-scope.js';
import { setVariable } from '../../support/credentials.js';
import { countRealRuns, notices } from '../../support/processes.js';
import { filesIn, fingerprint, scratch } from '../../support/scratch.js';

function inTest(folder, body) {
  const scope = openScope({ test: {}, file: join(folder, 'a.test.js'), titles: ['a'], hasLookAlike: false });
  const result = body(scope.intercept);
  scope.finish();
  return result;
}
const run = (...args) => String(spawnSync('tool', args).stdout);

test.for(['record', 'record-missing', 'live'])('under %s, a test with otherwise runs and writes nothing', (mode) => {
  const [folder, realRuns, told] = [scratch(), countRealRuns(), notices()];
  setVariable('CLI_REPLAY_MODE', mode);
  expect(inTest(folder, (intercept) => intercept('tool').otherwise({ stdout: 'mock' }) && run('out:real'))).toBe(
    'mock',
  );
  expect([realRuns(), filesIn(folder), told()]).toEqual([0, [], []]);
});

test.for(['record', 'live'])('under %s, its earlier recordings replay, stay, and get a notice', (mode) => {
  const folder = scratch();
  inTest(folder, (intercept) => intercept('tool', { mode: 'record' }) && run('out:recorded'));
  const [before, realRuns, told] = [fingerprint(folder), countRealRuns(), notices()];
  setVariable('CLI_REPLAY_MODE', mode);
  const outputs = inTest(folder, (intercept) => {
    intercept('tool', { prune: true }).otherwise({ stdout: 'mock' });
    return [run('out:recorded'), run('out:new')];
  });
  expect([outputs, realRuns(), fingerprint(folder)]).toEqual([['recorded', 'mock'], 0, before]);
  expect(told()).toEqual([expect.stringContaining(`CLI_REPLAY_MODE=${mode} does not apply to tool`)]);
});

test('otherwise also counts for a later interceptor of that command in the same test', () => {
  const realRuns = countRealRuns();
  setVariable('CLI_REPLAY_MODE', 'record');
  const twice = (intercept) => [intercept('tool').otherwise({}), intercept('tool').on(['a'], {}), run('b')];
  expect(() => inTest(scratch(), twice)).toThrow('no answer for: tool b');
  expect(realRuns()).toBe(0);
});
