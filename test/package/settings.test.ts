import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { filesIn, root, scratch, writeFiles } from '../support/scratch.js';
import { sh } from './install.js';
import { newProject } from './project.js';

const bin = (name) => `'${join(root, 'node_modules/.bin', name)}'`;
const passed = (pattern) => ({ status: 0, output: expect.stringMatching(pattern) });
/** Needs the shell parser, the worker thread, the stubs and sinon. */
const EVERYTHING = `
  const { execSync, execFileSync } = require('node:child_process'), { intercept } = require('cli-replay');
  function everything() {
    const recorder = intercept('od', 'recorded', { mode: 'record' });
    const calls = () => [execFileSync('od', ['-N4', '/dev/urandom'], { timeout: 20000 }), execSync('od -N8 /dev/urandom | cat')].join();
    const recorded = calls();
    recorder.restore();
    const od = intercept('od', 'recorded');
    const result = [calls() === recorded, od.spy.callCount].join();
    od.restore();
    return result;
  }`;

function projectWith(files) {
  const project = newProject();
  writeFiles(project, files);
  return project;
}

describe('jest', () => {
  test('with jsdom', () => {
    const project = projectWith({ 'a.test.js': `${EVERYTHING} test('a', () => expect(everything()).toBe('true,2'));` });
    expect(sh('npx jest --env jsdom', project)).toEqual(passed(/1 passed/));
  });

  test('with a mock of path, after a set-up file that has loaded us', () => {
    const project = projectWith({
      'a.test.js': `jest.mock('path'); ${EVERYTHING} test('a', () => expect(everything()).toBe('true,2'));`,
    });
    expect(sh('npx jest --setupFilesAfterEnv cli-replay/jest-setup', project)).toEqual(passed(/1 passed/));
  });

  test('with its own process.env, under onPath', () => {
    const project = projectWith({
      'a.test.js': `const { execSync } = require('node:child_process');
        test('a', () => {
          const paths = () => [process.env.PATH, String(execSync('printf %s "$PATH"'))];
          const before = paths(), tool = require('cli-replay').intercept('tool', undefined, { onPath: true }).on([], { stdout: 'ok' });
          for (const options of [{}, { env: process.env }]) expect(String(execSync('echo tool | sh', options))).toBe('ok');
          tool.restore();
          expect(paths()).toEqual(before);
        });`,
    });
    expect(sh('npx jest', project)).toEqual(passed(/1 passed/));
  });

  test('with --detectLeaks', () => {
    const project = projectWith({
      'a.test.js': `const { intercept, restoreAll } = require('cli-replay'); test('a', () => { intercept('tool'); restoreAll(); });`,
      'b.test.js': `${EVERYTHING} test('b', () => expect(everything()).toBe('true,2'));`,
      'c.test.js':
        "require('cli-replay/jest').interceptSuite(['echo'], { mode: 'record' }); test('c', () => { require('node:child_process').execSync('echo a'); });",
    });
    expect(sh('npx jest --detectLeaks -i', project)).toEqual(passed(/3 passed, 3 total/));
  });

  test.for(['jest-setup', 'jest'])('with ts-jest, cli-replay/%s brings the types of the matchers', (entry) => {
    const project = projectWith({
      'jest.config.json': { transform: { '\\.ts$': [join(root, 'node_modules/ts-jest'), {}] } },
      'tsconfig.json': {
        compilerOptions: {
          strict: true,
          target: 'es2022',
          module: 'commonjs',
          esModuleInterop: true,
          skipLibCheck: true,
          types: ['node', 'jest'],
          typeRoots: [join(root, 'node_modules/@types')],
        },
      },
      'a.test.ts': `import 'cli-replay/${entry}'; import { intercept } from 'cli-replay'; import { expect as imported } from '@jest/globals';
        test('a', () => { expect(intercept('tool')).not.toHaveBeenRun(); imported(intercept('tool')).toHaveBeenRunTimes(0); });`,
    });
    expect(sh('npx jest', project)).toEqual(passed(/1 passed/));
  });
});

describe('installing', () => {
  test('is quiet, and adds no ambient types', () => {
    const project = scratch({ 'package.json': { private: true } });
    const { status, output } = sh(`npm install --prefer-offline --no-audit --no-fund '${inject('tarball')}'`, project);
    expect([status, output.match(/.*warn.*/i), existsSync(join(project, 'node_modules/@types'))]).toEqual([
      0,
      null,
      false,
    ]);
  });

  test("under Yarn's Plug'n'Play", () => {
    const project = scratch({
      'package.json': { private: true, dependencies: { 'cli-replay': `file:${inject('tarball')}` } },
      'yarn.lock': '',
      'a.cjs': `${EVERYTHING} console.log(everything());`,
    });
    const env = {
      YARN_NPM_REGISTRY_SERVER: sh('npm config get registry', project).output.trim().replace(/\/$/, ''),
      YARN_GLOBAL_FOLDER: scratch(),
      YARN_ENABLE_TELEMETRY: '0',
      YARN_ENABLE_IMMUTABLE_INSTALLS: '0',
    };
    expect(sh(`${bin('yarn')} install`, project, env)).toEqual(passed(/Done/));
    expect([sh(`${bin('yarn')} node a.cjs`, project, env), existsSync(join(project, 'node_modules'))]).toEqual([
      { status: 0, output: 'true,2\n' },
      false,
    ]);
  });

  test('bundled, a sync recording works, and a shell line fails at once with the cause', () => {
    const project = projectWith({
      'a.cjs': `${EVERYTHING} try { everything(); } catch (error) { console.log(error.message); }`,
    });
    const elsewhere = scratch();
    expect(
      sh(`${bin('esbuild')} a.cjs --bundle --platform=node --log-level=error --outfile='${elsewhere}/a.cjs'`, project)
        .status,
    ).toBe(0);
    expect(sh('node a.cjs', elsewhere)).toEqual(passed(/cannot load .* a bundler .* external/));
    expect(filesIn(join(elsewhere, 'recorded/responses'))).toHaveLength(2);
  });
});

test('look-alike titles in the vitest fixture get a recording each, and one that they shared is still found', () => {
  const project = projectWith({
    'a.test.mjs': `import { execFileSync } from 'node:child_process'; import { test } from 'cli-replay/vitest'; import { expect } from 'vitest';
      ['step', 'step', 'step 2'].forEach((title, number) => test(title, ({ intercept }) => {
        intercept('printenv');
        const word = String(execFileSync('printenv', ['WORD'], { env: { ...process.env, WORD: number } }));
        expect(word).toBe((process.env.SHARED && number === 1 ? 2 : number) + '\\n');
      }));`,
  });
  expect(sh('CLI_REPLAY_MODE=record npx vitest run && npx vitest run', project).status).toBe(0);
  const folder = join(project, '__recordings__/a.test.mjs');
  rmSync(
    join(
      folder,
      readdirSync(folder).find((name) => name.endsWith('-repeat')),
    ),
    { recursive: true },
  );
  expect(sh('SHARED=1 npx vitest run', project)).toEqual(passed(/3 passed/));
});

describe('what is not supported is named', () => {
  test('mock-fs, with a workaround that works', () => {
    const project = projectWith({
      'a.cjs': `const mockFs = require('mock-fs'), { intercept } = require('cli-replay'), dir = 'fixtures/md5sum';
        mockFs({});
        try { intercept('md5sum', dir); } catch (error) { console.log(error.message); }
        mockFs.restore();
        mockFs({ [dir]: mockFs.load(dir) });
        intercept('md5sum', dir);
        console.log(String(require('node:child_process').execSync('md5sum --binary big-file.bin')));`,
    });
    expect(sh('node a.cjs', project)).toEqual(passed(/mock-fs is active.*mockFs\.load\(dir\)[\s\S]*f4c014ae/));
  });

  test.for(['Bun', 'Deno'])('%s, by the version that it reports', (runtime) => {
    const project = projectWith({
      'a.cjs': `process.versions.${runtime.toLowerCase()} = '1'; require('cli-replay').intercept('tool');`,
    });
    expect(sh('node a.cjs', project).output).toContain(`cli-replay: ${runtime} starts processes in its own way`);
  });
});

test('the Python package, which reads every path from the folder it runs in, finds what we write', () => {
  const project = projectWith({
    'made-by-python/config.json': {
      iteration: 0,
      'max-iterations': 1,
      'state-list': [{ 'response-directory': 'fx/a/response-directory.json', 'env-vars': { set: {}, pop: [] } }],
    },
    'a.cjs': `const { CommandInvocation, ResponseDirectory, StateConfig } = require('cli-replay'), fs = require('node:fs');
      for (const name of ['a', 'b'])
        new ResponseDirectory('fx/' + name + '/response-directory.json', { create: true, responseDir: 'fx/' + name + '/responses' })
          .addCommandInvocation(new CommandInvocation({ args: [], output: name }), { save: true });
      const configs = [new StateConfig('fx', { create: true }).addState('fx/a').addState('fx/b'), new StateConfig('made-by-python').addState('fx/b')];
      const json = (path) => JSON.parse(fs.readFileSync(path));
      for (const { path, responseDirectories } of configs) for (const state of json(path)['state-list']) {
        const { meta, commands: { '': { name, stdout } } } = json(state['response-directory']);
        console.log(String(fs.readFileSync([meta.response_dir, name, stdout].join('/'))), responseDirectories.every(fs.existsSync));
      }`,
  });
  expect(sh('node a.cjs', project)).toEqual({ status: 0, output: 'a true\nb true\n'.repeat(2) });
});
