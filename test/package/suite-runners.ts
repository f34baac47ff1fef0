import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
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
  .map(([name, module]) => `const ${name} = require('${module}');`)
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
    prelude: `${imported} import { intercept, interceptorOf, restoreAll } from 'cli-replay'; import { afterAll, afterEach, beforeAll, beforeEach, describe, it } from 'vitest';`,
    command: (only, file) => `node node_modules/vitest/vitest.mjs run ${only ? `-t '${only}'` : ''} ${file}`,
  },
  jest: {
    extension: 'js',
    setup: (call) => ({
      'setup.js': `const { interceptSuite } = require('cli-replay/jest'); ${call};`,
      'jest.config.json': {
        setupFilesAfterEnv: ['./setup.js'],
        testMatch: ['**/*.test.*'],
        testPathIgnorePatterns: ['snap$'],
        transform: {},
      },
    }),
    prelude: `${required} const { intercept, interceptorOf, restoreAll } = require('cli-replay');`,
    command: (only, file) => `node node_modules/jest/bin/jest.js ${only ? `-t '${only}'` : ''} ${file}`,
  },
  mocha: {
    extension: 'js',
    setup: (call) => ({
      'setup.js': `const { interceptSuite } = require('cli-replay/mocha'); exports.mochaHooks = ${call};`,
    }),
    prelude: `${required} const { intercept, interceptorOf, restoreAll } = require('cli-replay'), beforeAll = before, afterAll = after;`,
    command: (only, file) =>
      `node node_modules/mocha/bin/mocha* -r ./setup.js -t 20000 ${only ? `-g '${only}'` : ''} ${file || '*'}.test.js`,
  },
  'node:test': {
    extension: 'mjs',
    setup: (call) => ({ 'setup.mjs': `import { interceptSuite } from 'cli-replay/node-test'; ${call};` }),
    prelude: `${imported} import { intercept, interceptorOf, restoreAll } from 'cli-replay'; import { after as afterAll, afterEach, before as beforeAll, beforeEach, describe, it } from 'node:test';`,
    command: (only, file) =>
      `node --import ./setup.mjs --test ${only ? `--test-name-pattern '${only}'` : ''} ${file || '*'}.test.mjs`,
  },
};

/** These have no blocks, so a block's hooks are its file's, and its name is part of each title. */
const FLAT = `let prefix = '';
  const describe = (name, body) => { prefix = name + ' '; body(); prefix = ''; };
  describe.skip = () => it.skip('a block', () => {});`;

export const ALL_RUNNERS = {
  ...RUNNERS,
  ava: {
    extension: 'mjs',
    setup: (call) => ({
      'setup.mjs': `import { interceptSuite } from 'cli-replay/ava'; ${call};`,
      'ava.config.mjs': "export default { require: ['./setup.mjs'], failWithoutAssertions: false, timeout: '30s' };",
    }),
    prelude: `${imported} import { intercept, interceptorOf, restoreAll } from 'cli-replay'; import test from 'ava'; ${FLAT}
      const it = (title, body) => test.serial(prefix + title, body);
      Object.assign(it, { skip: test.skip, concurrent: test, fails: test.serial.failing });
      const { before: beforeAll, beforeEach, afterEach } = test, afterAll = test.after.always;`,
    command: (only, file) =>
      `node node_modules/ava/entrypoints/cli.*js ${only ? `--match '*${only}*'` : ''} ${file || '*'}.test.mjs`,
  },
  tape: {
    extension: 'js',
    setup: (call) => ({ 'setup.js': `const { interceptSuite } = require('cli-replay'); ${call};` }),
    prelude: `${required} const { intercept, interceptorOf, restoreAll } = require('cli-replay'), test = require('tape'); ${FLAT}
      const each = { before: [], after: [] }, beforeEach = (hook) => each.before.push(hook), afterEach = (hook) => each.after.push(hook);
      const it = (title, body) => test(prefix + title, async (t) => { for (const task of [...each.before, body, ...each.after]) await task(t); });
      it.skip = test.skip;
      const beforeAll = (hook) => test('before', async () => hook()), afterAll = test.onFinish;`,
    command: (_only, file) =>
      `sh -c 'for f in ${file || '*'}.test.js; do node node_modules/tape/bin/tape -r ./setup.js $f || s=1; done; exit $s'`,
  },
};

/** A project whose `tool` leaves a mark when it runs. It is installed while it records, and for `replayBesideTool`. */
export function suiteProject(name, tests, call = "interceptSuite(['tool'])") {
  const runner = ALL_RUNNERS[name];
  const folder = newProject();
  writeFiles(folder, { ...runner.setup(call), 'bin/tool': '#!/bin/sh\necho "$1" >>"$0.ran"\neval "$1"\n' });
  chmodSync(join(folder, 'bin/tool'), 0o755);
  const index = join(folder, `__recordings__/a.test-${runner.extension}.json`);
  const project = {
    folder,
    index,
    write: (source, file = 'a') =>
      writeFiles(folder, { [`${file}.test.${runner.extension}`]: runner.prelude + HELPERS + source }),
    replay: ({ only = '', flags = '', file = '', before = '', node = '', ...env } = {}) =>
      sh(
        `timeout -s KILL 200 ${before} ${runner.command(only, file).replace(/^node /, `node ${node} `)} ${flags}`,
        folder,
        env,
      ),
    record: (options = {}) =>
      project.replay({ CLI_REPLAY_MODE: 'record', PATH: `${folder}/bin:${process.env.PATH}`, ...options }),
    update: ({ words = '', ...options } = {}) =>
      project.replayBesideTool({ before: `node node_modules/cli-replay/dist/cli.cjs update ${words} --`, ...options }),
    replayBesideTool: (options = {}) => project.record({ CLI_REPLAY_MODE: '', ...options }),
    /** The scripts that the real tool has run since this was last asked. */
    takeMarks() {
      const file = join(folder, 'bin/tool.ran');
      const marks = existsSync(file) ? readFileSync(file, 'utf8').trimEnd().split('\n') : [];
      rmSync(file, { force: true });
      return marks;
    },
    read(file = 'a', suffix = '') {
      const path = join(folder, `__recordings__/${file}.test-${runner.extension}${suffix}.json`);
      return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : undefined;
    },
  };
  if (tests !== undefined) project.write(tests);
  return project;
}
