import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from '../support/scratch.js';
import { sh } from './install.js';
import { newProject } from './project.js';

const HELPERS = `
  const run = (script, options) => cp.execFileSync('tool', [script], { encoding: 'utf8', ...options }).trim();
  const runAsync = async (script) => (await util.promisify(cp.execFile)('tool', [script])).stdout.trim();
  // Each real call gives a new number. A replay must see the one that the recording saw at that place.
  const same = (name, value) => {
    const file = 'seen-' + name;
    if (process.env.CLI_REPLAY_MODE) fs.writeFileSync(file, value);
    assert.strictEqual(value, fs.readFileSync(file, 'utf8'));
  };
  const NEW = 'echo $$';`;
const MODULES = { assert: 'assert', cp: 'child_process', fs: 'fs', os: 'os', util: 'util' };
const required = Object.entries(MODULES)
  .map(([name, module]) => `const ${name} = require('node:${module}');`)
  .join('');
const imported = Object.entries(MODULES)
  .map(([name, module]) => `import ${name} from 'node:${module}';`)
  .join('');

/** In each, the tests can use describe, it, beforeAll, afterAll, beforeEach, afterEach and intercept. */
export const RUNNERS = {
  vitest: {
    extension: 'mjs',
    setup: (call) => ({
      'setup.mjs': `import { interceptSuite } from 'cli-replay/vitest'; ${call};`,
      'vitest.config.mjs': "export default { test: { setupFiles: ['./setup.mjs'] } };",
    }),
    prelude: `${imported} import { intercept, restoreAll } from 'cli-replay'; import { afterAll, afterEach, beforeAll, beforeEach, describe, it } from 'vitest';`,
    command: (only) => `node node_modules/vitest/vitest.mjs run ${only ? `-t '${only}'` : ''}`,
  },
  jest: {
    extension: 'js',
    setup: (call) => ({
      'setup.js': `const { interceptSuite } = require('cli-replay/jest'); ${call};`,
      'jest.config.json': { setupFilesAfterEnv: ['./setup.js'], testMatch: ['**/*.test.*'], transform: {} },
    }),
    prelude: `${required} const { intercept, restoreAll } = require('cli-replay');`,
    command: (only) => `node node_modules/jest/bin/jest.js ${only ? `-t '${only}'` : ''}`,
  },
  mocha: {
    extension: 'js',
    setup: (call) => ({
      'setup.js': `const { interceptSuite } = require('cli-replay/mocha'); exports.mochaHooks = ${call};`,
    }),
    prelude: `${required} const { intercept, restoreAll } = require('cli-replay'), beforeAll = before, afterAll = after;`,
    command: (only) =>
      `node node_modules/mocha/bin/mocha.js -r ./setup.js -t 20000 ${only ? `-g '${only}'` : ''} *.test.js`,
  },
  'node:test': {
    extension: 'mjs',
    setup: (call) => ({ 'setup.mjs': `import { interceptSuite } from 'cli-replay/node-test'; ${call};` }),
    prelude: `${imported} import { intercept, restoreAll } from 'cli-replay'; import { after as afterAll, afterEach, before as beforeAll, beforeEach, describe, it } from 'node:test';`,
    command: (only) => `node --import ./setup.mjs --test ${only ? `--test-name-pattern '${only}'` : ''} *.test.mjs`,
  },
};

/** A project whose `tool` is installed only while it records. */
export function suiteProject(name, tests, call = "interceptSuite(['tool'])") {
  const runner = RUNNERS[name];
  const folder = newProject();
  writeFiles(folder, { ...runner.setup(call), 'bin/tool': '#!/bin/sh\neval "$1"\n' });
  chmodSync(join(folder, 'bin/tool'), 0o755);
  const index = join(folder, `__recordings__/a.test-${runner.extension}.json`);
  const project = {
    folder,
    index,
    write: (source, file = 'a') =>
      writeFiles(folder, { [`${file}.test.${runner.extension}`]: runner.prelude + HELPERS + source }),
    replay: ({ only = '', flags = '', ...env } = {}) =>
      sh(`timeout -s KILL 40 ${runner.command(only)} ${flags}`, folder, env),
    record: (options = {}) =>
      project.replay({ CLI_REPLAY_MODE: 'record', PATH: `${folder}/bin:${process.env.PATH}`, ...options }),
    read: () => (existsSync(index) ? JSON.parse(readFileSync(index, 'utf8')) : undefined),
  };
  project.write(tests);
  return project;
}
