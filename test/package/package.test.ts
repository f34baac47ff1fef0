import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { corpus } from '../support/corpus.mjs';
import { root, scratch, writeFiles } from '../support/scratch.js';
import { makeRepository, npm, sh } from './install.js';
import { newProject } from './project.js';

const tarball = inject('tarball');
const bin = (name) => join(root, 'node_modules/.bin', name);
const REPLAY = `require('cli-replay').intercept('md5sum', ${JSON.stringify(join(root, 'fixtures/md5sum'))});
  console.log(require('node:child_process').execSync('md5sum --check file-list.txt').toString());`;

test('the tarball holds only what users need', () => {
  const files = execFileSync('tar', ['-tzf', tarball], { encoding: 'utf8' }).trim().split('\n');
  const others = files.filter(
    (file) => !/^package\/(?:dist\/.*\.(?:[cm]js|cjs\.map|d\.m?ts)$|docs\/|fixtures\/md5sum\/)/.test(file),
  );
  expect(others.map((file) => file.slice('package/'.length)).sort()).toEqual([
    'CHANGELOG.md',
    'LICENSE',
    'README.md',
    'dist/THIRD-PARTY-LICENSES',
    'dist/schema.json',
    'dist/types/package.json',
    'jest-setup/package.json',
    'jest/package.json',
    'matchers/package.json',
    'package.json',
  ]);
});

test('packing leaves the script prepare out of the tarball, and the clone as it was', () => {
  const manifestIn = (folder) => readFileSync(join(folder, 'package.json'), 'utf8');
  expect(JSON.parse(manifestIn(join(inject('modules'), 'cli-replay'))).scripts).not.toHaveProperty('prepare');
  expect(manifestIn(dirname(tarball))).toBe(manifestIn(root));
});

test("the manual's stand-in script finds its recordings in the installed package", () => {
  const script = join(inject('modules'), 'cli-replay/docs/examples/md5sum.mjs');
  expect(execFileSync(process.execPath, [script, '--binary', 'big-file.bin']).toString()).toMatch(/^f4c014ae/);
});

test('each entry point exports what it promises, and nothing more', () => {
  const project = newProject();
  writeFiles(project, {
    'exports.test.mjs': `import { createRequire } from 'node:module';
      import * as main from 'cli-replay';
      import * as fixture from 'cli-replay/vitest';
      import { expect } from 'vitest';
      const require = createRequire(import.meta.url);
      const names = 'CommandInvocation MockCommand ResponseDirectory StateConfig anyArgs blockRealCommands intercept interceptSuite interceptorOf restoreAll';
      fixture.test('exports', () => {
        const entries = [main, require('cli-replay'), fixture, ...['matchers', 'mocha', 'node-test', 'ava'].map((name) => require('cli-replay/' + name))];
        expect(entries.map((entry) => Object.keys(entry).sort().join(' '))).toEqual([names, names, 'interceptSuite it test', 'matchers', 'interceptSuite', 'interceptSuite', 'interceptSuite']);
      });`,
  });
  expect(sh('npx vitest run', project)).toMatchObject({ status: 0 });
});

test('the lock file names no registry', () => {
  expect(readFileSync(join(root, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
});

describe('the types', () => {
  test('pass publint', () => {
    expect(sh(`'${bin('publint')}' run --strict '${tarball}'`, root)).toMatchObject({ status: 0 });
  });

  test('pass are-the-types-wrong', () => {
    const attw = `'${bin('attw')}' '${tarball}' --no-definitely-typed --entrypoints`;
    const lines = [
      `${attw} .`,
      `${attw} matchers jest-setup jest mocha node-test ava`,
      `${attw} vitest vitest-setup --profile esm-only`,
    ];
    expect(sh(lines.join(' && '), root)).toMatchObject({ status: 0 });
  });

  test('check a program in both module systems', () => {
    const project = newProject();
    const program = `import { type Call, intercept, MockCommand } from 'cli-replay';
      using git = intercept('git', new URL('file:///x'), { timing: 1 }).on(['a', /b/], ({ args }) => ({ stdout: args[0] }));
      export const first: Call | undefined = git.calls[0];
      export const count: number = git.spy.callCount + new MockCommand('x').respond([]);
      // @ts-expect-error
      intercept('git', 'x', { mode: 'recording' });`;
    const withVitest = `import { test } from 'cli-replay/vitest'; import { expect } from 'vitest';
      test('a', ({ intercept }) => expect(intercept('git')).toHaveBeenRunWith(['a']));`;
    writeFiles(project, { 'a.mts': program, 'b.cts': program, 'c.mts': withVitest });
    const tsc = `'${bin('tsc')}' --noEmit --strict --module node16 --target es2022`;
    expect(sh(`${tsc} a.mts b.cts && ${tsc} --skipLibCheck c.mts`, project)).toEqual({ status: 0, output: '' });
  });
});

test('the ESM and CJS entry points, and a second copy, share one registry', () => {
  const project = newProject();
  writeFiles(project, {
    'both.mjs': `import { spawnSync } from 'node:child_process';
      import { createRequire } from 'node:module';
      import * as esm from 'cli-replay';
      const require = createRequire(import.meta.url);
      const copies = [esm, require('cli-replay'), require(${JSON.stringify(join(dirname(tarball), 'dist/index.cjs'))})];
      const run = () => spawnSync('echo', ['real'], { encoding: 'utf8' }).stdout.trim();
      const interceptors = copies.map((copy, number) => copy.intercept('echo').on(['real'], { stdout: String(number) }));
      const seen = [run()];
      interceptors[2].restore();
      seen.push(run());
      copies[2].restoreAll();
      console.log(...seen, run());`,
  });
  expect(sh('node both.mjs', project).output).toBe('2 1 real\n');
});

test('what a plain replay does not need loads on demand', () => {
  const project = newProject();
  writeFiles(project, {
    'loaded.cjs': `const loaded = () => console.log(['sinon', 'shell.cjs', 'jsonc', 'lines.cjs', 'relay.cjs', 'recording.cjs', 'secrets.cjs', 'suite.cjs'].filter((name) => Object.keys(require.cache).some((file) => file.includes(name))).join());
      const md5sum = require('cli-replay').intercept('md5sum', 'fixtures/md5sum'), cp = require('node:child_process');
      cp.execFileSync('md5sum', ['--check', 'file-list.txt']);
      loaded();
      cp.execSync('md5sum --check file-list.txt');
      md5sum.spy;
      loaded();`,
  });
  expect(sh('node loaded.cjs', project).output).toBe('\nsinon,shell.cjs,lines.cjs\n');
});

test.runIf(existsSync(corpus))('every entry of the corpus replays, from another working directory', () => {
  const project = newProject();
  writeFiles(project, {
    'corpus.mjs': `import { intercept } from 'cli-replay';
      import { replayCorpus } from ${JSON.stringify(join(root, 'test/support/corpus.mjs'))};
      process.chdir('/');
      console.log(JSON.stringify(await replayCorpus(intercept)));`,
  });
  expect(sh('node corpus.mjs', project).output).toBe('{"entries":37,"stale":4}\n');
});

test('it installs from a git URL', { timeout: 600_000 }, () => {
  const [repository, project] = [makeRepository(scratch()), scratch({ 'package.json': {}, 'replay.cjs': REPLAY })];
  npm(['install', `git+file://${repository}`], project);
  expect(sh('node replay.cjs && npx cli-replay --version', project).output).toMatch(/: OK\n\n\d+\.\d+\.\d+\n$/);
});
