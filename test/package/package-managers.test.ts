// Runs the lines of docs/installing.md. `npm run test:package-managers` turns these on.
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { root, scratch } from '../support/scratch.js';
import { makeRepository, npm, sh, userEnv } from './install.js';

const URL = 'https://git.example.com/cli-replay.git';
const REPLAY = `const folder = require('node:path').dirname(require.resolve('cli-replay/package.json'));
  require('cli-replay').intercept('md5sum', folder + '/fixtures/md5sum');
  console.log(require('node:child_process').execSync('md5sum --check file-list.txt').toString());`;
const rows = readFileSync(join(root, 'docs/installing.md'), 'utf8').matchAll(/^\| (.*\d) \| `(.*)` \|$/gm);
const lines = [...rows].flatMap(([, managers, line]) => managers.split(', ').map((manager) => [manager, line]));

const options = { skip: !process.env.PACKAGE_MANAGERS, timeout: 600_000 };

describe.for(lines)('%s', options, ([manager, line]) => {
  const [name, major] = manager.toLowerCase().split(' ');
  const isPlugAndPlay = manager === 'Yarn 4';
  const add = name === 'npm' ? 'npm install -D' : `${name} add -D`;

  function install(command, more = {}) {
    const tools = scratch({ 'package.json': {} });
    npm(['install', `${isPlugAndPlay ? '@yarnpkg/cli-dist' : name}@${major}`], tools);
    const project = scratch({ 'package.json': { name: 'project' }, 'replay.cjs': REPLAY });
    const registry = npm(['config', 'get', 'registry'], tools).trim();
    const env = {
      PATH: join(tools, 'node_modules/.bin') + delimiter + userEnv.PATH,
      [isPlugAndPlay ? 'YARN_NPM_REGISTRY_SERVER' : 'YARN_REGISTRY']: registry,
      YARN_ENABLE_TELEMETRY: '0',
      // Yarn 1 would pull into its clone of an earlier run's repository.
      XDG_CACHE_HOME: join(tools, 'cache'),
      XDG_DATA_HOME: join(tools, 'data'),
      ...more,
    };
    return { ...sh(command, project, env), replay: sh(`${isPlugAndPlay ? 'yarn ' : ''}node replay.cjs`, project, env) };
  }

  /** Git itself leads the URL to a local repository, and may open nothing else. */
  function fromGit(command) {
    const repository = makeRepository(scratch());
    const gitConfig = scratch({ config: `[url "file://${repository}"]\n\tinsteadOf = ${URL}\n` });
    const COMMIT = sh('git rev-parse HEAD', repository).output.trim();
    return install(command, { URL, COMMIT, GIT_CONFIG_GLOBAL: join(gitConfig, 'config'), GIT_ALLOW_PROTOCOL: 'file' });
  }

  const works = { status: 0, replay: { status: 0, output: expect.stringContaining(': OK') } };

  test('installs the tarball', () => expect(install(`${add} '${inject('tarball')}'`)).toMatchObject(works));

  test("installs from a git URL by the manual's line", () => expect(fromGit(line)).toMatchObject(works));

  const plain = `${add} "${isPlugAndPlay ? 'cli-replay@' : ''}git+$URL#$COMMIT"`;
  // Yarn 1 needs its setting only on a Node that is too old for one of our development tools.
  if (line === plain || manager === 'Yarn 1') return;
  test('fails without its setting', () => {
    const { status, output } = fromGit(plain);
    expect(output).toMatch(/EALLOWGIT|PREPARE_NOT_ALLOWED|approvedGitRepositories/);
    expect(status).not.toBe(0);
  });
});
