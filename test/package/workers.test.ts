// Runners that run their tests in workers, and never read the exit codes of those.
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fingerprint, writeFiles } from '../support/scratch.js';
import { sh } from './install.js';
import { newProject } from './project.js';
import { suiteProject } from './suite-runners.js';

const spec = (name) => `const { test, expect } = require('@playwright/test'), cp = require('node:child_process');
  test('asks', () => expect(String(cp.execFileSync('tool', ['echo ${name} $WORD']))).toBe('${name} good\\n'));
  test('tells', () => {
    if (process.env.BUG !== 'omits') cp.spawnSync('tool', ['echo told']);
    if (process.env.BUG === 'adds') cp.spawnSync('tool', ['echo swallowed']);
  });`;

function playwright() {
  const folder = newProject();
  writeFiles(folder, {
    'playwright.config.js':
      "require('cli-replay').interceptSuite(['tool'], { strict: true }); module.exports = { testDir: 'tests' };",
    'tests/a.spec.js': spec('a'),
    'tests/b.spec.js': spec('b'),
    'bin/tool': '#!/bin/sh\neval "$1"\n',
  });
  chmodSync(join(folder, 'bin/tool'), 0o755);
  const command = 'node node_modules/@playwright/test/cli.js test --workers 2';
  const withTool = { PATH: `${folder}/bin:${process.env.PATH}`, WORD: 'good' };
  return {
    recordings: join(folder, 'tests/__recordings__'),
    replay: (env, flags = '') => sh(`${command} ${flags}`, folder, env),
    record: (env, flags = '') => sh(`${command} ${flags}`, folder, { ...withTool, CLI_REPLAY_MODE: 'record', ...env }),
    update: (env) =>
      sh(`node node_modules/cli-replay/dist/cli.cjs update --all -- ${command}`, folder, { ...withTool, ...env }),
  };
}

test('under Playwright, each file has its recording, and a miss or a difference fails the run', () => {
  const project = playwright();
  expect(project.update().output).toMatch(/Recorded 2 tests.*The tests pass without the real tool/s);
  expect(project.replay({}, '--workers 1').status).toBe(0);
  expect(project.replay({ BUG: 'adds' })).toEqual({
    status: 1,
    output: expect.stringContaining("no answer for: tool 'echo swallowed'"),
  });
  expect(project.replay({ BUG: 'omits' })).toEqual({ status: 1, output: expect.stringContaining('is never made') });

  const texts = () => fingerprint(project.recordings).map(([name, , , text]) => [name, text]);
  const before = texts();
  expect(project.update({ WORD: 'bad' })).toEqual({
    status: 1,
    output: expect.stringMatching(/Recorded 0 tests, and kept 0\.\n.*not saved/s),
  });
  expect(texts()).toEqual(before);
});

test('under Playwright, two workers that share a file are refused, and neither recording is kept', () => {
  const project = playwright();
  expect(project.record({}, '--fully-parallel a.spec')).toEqual({
    status: 1,
    output: expect.stringContaining('Run with one worker'),
  });
  expect(existsSync(join(project.recordings, 'a.spec-js.json'))).toBe(false);
});

test('the workers of mocha --parallel are no doubt', () => {
  const project = suiteProject('mocha', "it('asks', () => void run('echo a'));");
  project.write("it('tells', () => void run('echo b'));", 'b');
  expect(project.update({ flags: '--parallel --jobs 2' }).output).toContain('The tests pass without the real tool.');
  expect(readFileSync(project.index, 'utf8')).toContain('echo a');
});

test('a runner that is forked is no worker', () => {
  const project = suiteProject('tape', "it('asks', () => void run('echo a'));");
  writeFiles(project.folder, {
    'start.js':
      "require('child_process').fork('node_modules/tape/bin/tape', ['-r', './setup.js', '*.test.js']).on('exit', (code) => process.exit(code));",
  });
  const { status, output } = sh('node start.js', project.folder, {
    CLI_REPLAY_MODE: 'record',
    PATH: `${project.folder}/bin:${process.env.PATH}`,
  });
  expect([status, output]).toEqual([0, expect.stringContaining('recorded 1 call')]);
});
