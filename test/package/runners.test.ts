import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { filesIn, root, writeFiles } from '../support/scratch.js';
import { sh } from './install.js';
import { newProject } from './project.js';

const withTests = () => newProject(join(root, 'test/package/project'));
const passed = (pattern) => ({ status: 0, output: expect.stringMatching(pattern) });

describe('replay and recording work under', () => {
  test.for(['forks', 'threads', 'vmThreads'])('vitest, pool %s', (pool) => {
    expect(sh(`npx vitest run --pool ${pool} checks.vitest mocked-fs.vitest`, withTests())).toEqual(
      passed(/Tests +8 passed \(8\)/),
    );
  });

  test('jest, with no config', () => {
    expect(sh('npx jest jest.test', withTests())).toEqual(passed(/Tests: +8 passed, 8 total/));
  });

  test('mocha', () => {
    expect(sh('npx mocha --timeout 30000 checks.mocha.cjs', withTests())).toEqual(passed(/7 passing/));
  });

  test('node:test', () => {
    expect(sh('node --test checks.node.mjs', withTests())).toEqual(passed(/pass 7\n/));
  });
});

describe('a forgotten restore stays in its file', () => {
  const forgetful = `test('forgets', () => {
    expect(execFileSync('echo', ['real']).toString()).toBe('real\\n');
    intercept('echo');
  });`;
  const jestFile = `const { execFileSync } = require('node:child_process'), { intercept } = require('cli-replay'); ${forgetful}`;
  const vitestFile = `import { execFileSync } from 'node:child_process'; import { intercept } from 'cli-replay';
    import { expect, test } from 'vitest'; ${forgetful}`;

  test.for([
    ['npx jest --runInBand', 'js', jestFile, { 'jest.config.json': { setupFilesAfterEnv: ['cli-replay/jest-setup'] } }],
    ...['--no-isolate', '--pool vmThreads'].map((flag) => [
      `npx vitest run --maxWorkers 1 ${flag}`,
      'mjs',
      vitestFile,
      { 'vitest.config.mjs': "export default { test: { setupFiles: ['cli-replay/vitest-setup'] } };" },
    ]),
  ])('%s', ([command, extension, source, config]) => {
    const project = newProject();
    writeFiles(project, Object.fromEntries(['a', 'b', 'c'].map((name) => [`${name}.test.${extension}`, source])));
    expect(sh(command, project).output, 'without the set-up').toContain('no answer for: echo real');
    writeFiles(project, config);
    expect(sh(command, project)).toEqual(passed(/3 passed/));
  });
});

describe('cli-replay/vitest', () => {
  test.for(['forks', 'vmThreads'])(
    'records a directory for each test, replays, and fails on a swallowed miss: %s',
    (pool) => {
      const project = withTests();
      const run = (env) => sh(`npx vitest run --pool ${pool} fixture.vitest`, project, env);
      expect(run({ CLI_REPLAY_MODE: 'record' })).toEqual(passed(/10 passed/));
      const index =
        /^fixture\.vitest\.test\.mjs\/a-directory-for-each-test-of-one-name(-2)?-\w{8}\/printenv\/response-directory\.json$/;
      expect(filesIn(join(project, '__recordings__')).filter((file) => file.endsWith('.json'))).toEqual([
        expect.stringMatching(index),
        expect.stringMatching(index),
      ]);
      const { status, output } = run({ SWALLOW: '1' });
      expect([status, output]).toEqual([1, expect.stringMatching(/1 failed \| 10 passed/)]);
      expect(output).toMatch(/no answer for: tool unheard[\s\S]*CLI_REPLAY_MODE=record-missing/);
    },
  );
});

test('the matchers work in jest, and print a diff', () => {
  const project = newProject();
  writeFiles(project, {
    'jest.config.json': { setupFilesAfterEnv: ['cli-replay/jest-setup'] },
    'a.test.js': `const git = require('cli-replay').intercept('git').on(() => true, {});
      require('node:child_process').execSync('git push origin main && git status');
      test('fits', () => expect(git).toHaveBeenRunWith(['push', expect.any(String), /^m/]));
      test('is strictly equal', () => expect(git.calls.map(({ args }) => args)).toStrictEqual([['push', 'origin', 'main'], ['status']]));
      test('differs', () => expect(git).toHaveBeenRunWith(['push', 'origin', 'next']));`,
  });
  const { output } = sh('npx jest', project);
  expect(output).toMatch(/1 failed, 2 passed/);
  expect(output).toMatch(/expected git to have been run with push origin next[\s\S]*- +"next",\s+\+ +"main",/);
});

test.for(["require('cli-replay/jest').interceptSuite(['tool'])", "require('cli-replay').intercept('tool')"])(
  "jest's automock is refused, with a cure that works: %s",
  (line) => {
    const project = newProject();
    const config = { automock: true, setupFilesAfterEnv: ['./setup.js'] };
    writeFiles(project, {
      'jest.config.json': config,
      'setup.js': line,
      'a.test.js': "test('misses', () => void require('node:child_process').execSync('tool a'));",
    });
    expect(sh('npx jest', project).output).toContain("Add unmockedModulePathPatterns: ['cli-replay']");
    writeFiles(project, { 'jest.config.json': { ...config, unmockedModulePathPatterns: ['cli-replay'] } });
    expect(sh('npx jest', project).output).toContain('no answer for: tool a');
  },
);
