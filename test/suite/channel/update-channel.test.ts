import { expect, test } from 'vitest';
import { runScript } from '../../support/processes.js';

test.for(['1', 'true', 'yes', '{}'])('CLI_REPLAY_UPDATE=%s is ignored, with one notice', async (value) => {
  const script = `for (const name of ['a', 'b']) { const tool = replay.intercept(name); cp.spawnSync(name); tool.restore(); }`;
  const { code, stderr } = await runScript(script, { env: { ...process.env, CLI_REPLAY_UPDATE: value } });
  expect(code).toBe(0);
  expect(stderr.match(/CLI_REPLAY_UPDATE is ignored.*cli-replay update/g)).toHaveLength(1);
  expect(stderr).toContain('1 call to b missed');
});
