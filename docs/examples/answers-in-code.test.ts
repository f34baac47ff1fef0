import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { blockRealCommands } from 'cli-replay';
import { test } from 'cli-replay/vitest';
import { expect } from 'vitest';

test('fails twice, then succeeds', ({ intercept }) => {
  intercept('git').on(['push', /.*/], { exitCode: 1, stderr: 'rejected\n', times: 2 }).on(['push', /.*/], {});
  expect([1, 2, 3].map(() => spawnSync('git', ['push', 'origin']).status)).toEqual([1, 1, 0]);
});

test('is not installed', ({ intercept }) => {
  intercept('git').on(() => true, { spawnError: 'ENOENT' });
  expect(spawnSync('git').error.message).toBe('spawnSync git ENOENT');
});

test('needs SIGKILL', async ({ intercept }) => {
  const server = intercept('server').on([], { delay: Number.POSITIVE_INFINITY, ignoreSignals: ['SIGTERM'] });
  const child = spawn('server');
  child.kill('SIGTERM');
  child.kill('SIGKILL');
  expect(await once(child, 'close')).toEqual([null, 'SIGKILL']);
  expect(server.calls[0].signals).toEqual(['SIGTERM', 'SIGKILL']);
});

test('converses', async ({ intercept }) => {
  intercept('shout').on([], async ({ stdin, stdout }) => {
    for await (const chunk of stdin) stdout.write(String(chunk).toUpperCase());
  });
  const child = spawn('shout');
  child.stdin.write('hello');
  expect(String(await once(child.stdout, 'data'))).toBe('HELLO');
  child.stdin.end();
});

test('nothing else may run', () => {
  const block = blockRealCommands({ allow: ['cat'] });
  const { error } = spawnSync('date');
  block.restore();
  expect(error).toMatchObject({ code: 'ERR_CLI_REPLAY_BLOCKED' });
});
