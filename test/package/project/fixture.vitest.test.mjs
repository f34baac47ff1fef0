import { execFile, execFileSync, execSync, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import { test } from 'cli-replay/vitest';
import { beforeEach, describe, expect } from 'vitest';

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

describe('a directory for each test', () => {
  test.for(['a', 'b'])('of one name', (word, { intercept }) => {
    const printenv = intercept('printenv');
    const env = { PATH: process.env.PATH, WORD: process.env.CLI_REPLAY_MODE ? word : 'not replayed' };
    expect(execFileSync('printenv', ['WORD'], { env }).toString()).toBe(`${word}\n`);
    expect(printenv).toHaveBeenRunWith([/^W/]);
  });
});

describe.concurrent('concurrent tests', () => {
  test.for([1, 2, 3, 4])('each have their own answers and calls: %i', async (number, { intercept, expect }) => {
    await pause(number);
    const tool = intercept('tool', undefined, { mode: 'replay' }).on([/./], { stdout: String(number) });
    await pause(30 - 5 * number);
    expect((await promisify(execFile)('tool', [`async-${number}`])).stdout).toBe(String(number));
    expect(execSync(`tool sync-${number} | cat`).toString()).toBe(String(number));
    expect(tool.calls.map(({ args }) => args[0])).toEqual([`async-${number}`, `sync-${number}`]);
  });
});

describe.concurrent('concurrent tests that intercept in a hook', () => {
  beforeEach(({ intercept, task }) => {
    intercept('tool').on([], { stdout: task.name });
  });
  for (const name of ['first', 'second', 'third']) {
    test(name, async ({ expect }) => {
      await pause(10);
      expect((await promisify(execFile)('tool')).stdout).toBe(name);
    });
  }
});

test('everything has been restored', () => {
  expect(execFileSync('printenv', ['WORD'], { env: { PATH: process.env.PATH, WORD: 'real' } }).toString()).toBe(
    'real\n',
  );
});

test.runIf(process.env.SWALLOW)('a swallowed miss', ({ intercept }) => {
  const tool = intercept('tool');
  spawnSync('tool', ['unheard']);
  expect(tool).toHaveBeenRunTimes(1);
});
