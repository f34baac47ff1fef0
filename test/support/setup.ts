import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { restoreAll } from 'cli-replay';
import { afterEach } from 'vitest';

process.env.PATH = join(fileURLToPath(new URL('.', import.meta.url)), 'bin') + delimiter + process.env.PATH;
// The tests choose their own modes and states. Extra certificates only slow down each Node that they start.
for (const name of ['CLI_REPLAY_MODE', 'MOCK_CMD_STATE_DIR', 'NODE_EXTRA_CA_CERTS']) delete process.env[name];

afterEach(() => restoreAll());
