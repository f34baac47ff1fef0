import { execFileSync, execSync, fork, spawn, spawnSync } from 'node:child_process';
import { blockRealCommands, intercept, restoreAll } from 'cli-replay';
import { describe, expect, test } from 'vitest';
import { countRealRuns, next, thrownBy, watch } from '../../support/processes.js';

describe('blockRealCommands', () => {
  const BLOCKED = 'ERR_CLI_REPLAY_BLOCKED';
  const codeOf = (line) => spawnSync(line, { shell: true }).error?.code;

  test('fails every command that is neither intercepted nor allowed', async () => {
    const realRuns = countRealRuns();
    intercept('known').on([], { stdout: 'ok' });
    blockRealCommands({ allow: ['cat', /^se[dq]$/] });
    expect(spawnSync('tool').error).toMatchObject({
      code: BLOCKED,
      message: expect.stringContaining('{ allow: ["tool"] }'),
    });
    expect((await watch(spawn('tool'))).error.code).toBe(BLOCKED);
    expect((await next(fork('never.js'), 'error'))[0].code).toBe(BLOCKED);
    for (const line of [
      'tool',
      'known | tool',
      'cat $(tool)',
      'echo hi',
      '$(echo too)l',
      'sh script.sh',
      'eval tool',
    ]) {
      expect([line, codeOf(line)]).toEqual([line, BLOCKED]);
    }
    expect(execSync('cd / && known | cat && echo . && seq 1').toString()).toBe('ok.\n1\n');
    expect(realRuns()).toBe(0);
  });

  test('lasts until it is disposed, or until restoreAll', () => {
    blockRealCommands()[Symbol.dispose]();
    expect(spawnSync('tool').status).toBe(0);
    blockRealCommands();
    expect(thrownBy(() => execFileSync('tool')).code).toBe(BLOCKED);
    restoreAll();
    expect(spawnSync('tool').status).toBe(0);
  });
});
