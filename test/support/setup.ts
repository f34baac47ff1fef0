import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { restoreAll } from 'cli-replay';
import { afterAll, afterEach } from 'vitest';
import { holdWorker } from '../../src/processes/real-process/worker-lifetime.js';

process.env.PATH = join(fileURLToPath(new URL('.', import.meta.url)), 'bin') + delimiter + process.env.PATH;
// The tests choose their own modes and states. Extra certificates only slow down each Node that they start.
for (const name of ['CLI_REPLAY_MODE', 'MOCK_CMD_STATE_DIR', 'NODE_EXTRA_CA_CERTS']) delete process.env[name];

// From src, the helper thread takes long to start. The tests of its stopping run in processes of their own.
holdWorker();

if (process.env.COVERAGE_COUNTS) afterAll(async () => (await import('./coverage.js')).saveCounts());

afterEach(() => {
  // Many tests miss on purpose, and the notices for that have tests of their own.
  const { write } = process.stderr;
  process.stderr.write = () => true;
  try {
    restoreAll();
  } finally {
    process.stderr.write = write;
  }
});
