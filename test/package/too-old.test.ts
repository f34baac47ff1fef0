import { expect, inject, test } from 'vitest';
import { writeFiles } from '../support/scratch.js';
import { npm, sh } from './install.js';

/** A scratch folder in which .ci/runner-versions has installed vitest 2 and jest 26. */
const folder = process.env.TOO_OLD_RUNNERS;

test.runIf(folder)('the package installs beside runners that it cannot follow, and says so under each', () => {
  npm(['install', '--save-dev', inject('tarball')], folder);
  writeFiles(folder, {
    'setup.mjs': "import { interceptSuite } from 'cli-replay/vitest'; interceptSuite(['tool']);",
    'vitest.config.mjs': "export default { test: { setupFiles: ['./setup.mjs'], globals: true } };",
    'setup.js': "require('cli-replay/jest').interceptSuite(['tool']);",
    'jest.config.json': { setupFilesAfterEnv: ['./setup.js'] },
    'a.test.js': "test('a', () => {});",
  });
  expect(sh('npx vitest run', folder)).toEqual({ status: 1, output: expect.stringContaining('older than vitest 3') });
  expect(sh('npx jest', folder)).toEqual({ status: 1, output: expect.stringContaining('jest 27 or later') });
});
