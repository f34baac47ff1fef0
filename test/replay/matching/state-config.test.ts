import { execSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { intercept, StateConfig } from 'cli-replay';
import { expect, test } from 'vitest';
import { cli, recordTool } from '../../support/processes.js';
import { directory, fingerprint, readIndex, scratch } from '../../support/scratch.js';

const run = (line) => execSync(line, { encoding: 'utf8' });

function twoStates() {
  const folder = scratch();
  new StateConfig(folder, { create: true })
    .addState(directory({ who: { out: 'nobody' }, login: { changes_state: true } }), { pop: ['HOME'] })
    .addState(directory({ who: { out: 'ann', env: { SESSION: 'on' } }, login: { changes_state: true } }), {
      set: { SESSION: 'on' },
    });
  return folder;
}

test('the step lives in memory, and env-vars reach only the command', () => {
  const folder = twoStates();
  const before = fingerprint(folder);
  for (const _ of [1, 2]) {
    const tool = intercept('tool', folder);
    expect(['tool who', 'tool login', 'tool who'].map(run)).toEqual(['nobody', '', 'ann']);
    expect(tool.calls.map(({ env }) => [env.SESSION, 'HOME' in env])).toEqual([
      [undefined, false],
      [undefined, false],
      ['on', true],
    ]);
  }
  expect(process.env.SESSION).toBeUndefined();
  expect(fingerprint(folder)).toEqual(before);
});

test('going past the last state is an error', () => {
  intercept('tool', twoStates());
  run('tool login');
  expect(spawnSync('tool', ['login']).error).toMatchObject({
    code: 'ERR_CLI_REPLAY_STATE',
    message: expect.stringContaining('config.json'),
  });
});

test('in a line, calls that ran move state and sequences on, and a branch not taken does not', () => {
  const tool = intercept('tool', twoStates());
  const counter = intercept('counter', directory({ '': { out: '1', sequence: [{ out: '2' }, { out: '3' }] } }));
  expect(run('false && tool login && counter; tool who; counter; tool login || counter; tool who; counter')).toBe(
    'nobody1ann2',
  );
  expect([tool.calls.length, counter.calls.length, run('counter'), run('counter')]).toEqual([3, 2, '3', '3']);
});

test('a stand-in process saves the step, and reset takes it back', () => {
  const folder = twoStates();
  expect(['who', 'login', 'who'].map((word) => cli(['play', folder, '--', word]).stdout)).toEqual([
    'nobody',
    '',
    'ann',
  ]);
  const config = new StateConfig(join(folder, 'config.json'));
  expect([config.iteration, config.responseDirectories.length]).toEqual([1, 2]);
  config.reset();
  expect(cli(['play', folder, '--', 'who']).stdout).toBe('nobody');
});

test('recording follows the states, and keeps the mark', async () => {
  const [first, second] = [directory({ 'out:in': { changes_state: true } }), directory({})];
  const config = new StateConfig(scratch(), { create: true })
    .addState(first)
    .addState(second, { set: { STEP: 'two' } });
  expect(await recordTool(config.path, () => run('tool out:in') + run('tool env:STEP'))).toBe('intwo\n');
  expect(readIndex(first).commands).toMatchObject({ 'out:in': { changes_state: true } });
  expect(Object.keys(readIndex(second).commands)).toEqual(['env:STEP']);
});
