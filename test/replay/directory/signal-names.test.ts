import { spawnSync } from 'node:child_process';
import { intercept } from 'cli-replay';
import { expect, test } from 'vitest';
import { recordTool } from '../../support/processes.js';
import { directory, readIndex, scratch } from '../../support/scratch.js';

test('death by a signal is stored by name, beside the number that the Python package reads', async () => {
  const folder = scratch();
  await recordTool(folder, () => ['kill:KILL', 'exit:9'].map((step) => spawnSync('tool', [step])));
  const { commands } = readIndex(folder);
  expect(commands['kill:KILL']).toMatchObject({ exit_status: -9, signal: 'SIGKILL' });
  expect(commands['exit:9']).not.toHaveProperty('signal');
});

test.for([
  [{ exit_status: -30, signal: 'SIGUSR1' }, 'SIGUSR1'],
  [{ exit_status: -10, signal: 'SIGBUS' }, 'SIGBUS'],
  [{ exit_status: -9 }, 'SIGKILL'],
  [{ exit_status: -9, signal: 'SIGOFANOTHERSYSTEM' }, 'SIGKILL'],
  [{ exit_status: 0, signal: 'SIGKILL' }, null],
])('%j plays as %s', ([answer, signal]) => {
  intercept('tool', directory({ '': answer }));
  expect(spawnSync('tool').signal).toBe(signal);
});

test.for(['TERM', 'SIGCHLD'])('%s is refused', (signal) => {
  expect(() => intercept('tool', directory({ '': { exit_status: -1, signal } }))).toThrow('"signal" must be the name');
});
