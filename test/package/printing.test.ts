import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { githubToken } from '../support/credentials.js';
import { writeFiles } from '../support/scratch.js';
import { sh } from './install.js';
import { newProject } from './project.js';

const FAILING = [
  'expect(git.calls).toEqual([])',
  'expect(git.calls).toStrictEqual([{}])',
  'expect(git.calls).toHaveLength(0)',
  'expect(git.calls).toContainEqual({ args: [] })',
  'expect(git.calls).toMatchObject([])',
  "expect(call).toMatchObject({ cwd: '/' })",
  'expect(call).toEqual(expect.objectContaining({ matched: false }))',
  'expect(call).not.toEqual(call)',
  'expect(call).toBe({ ...call })',
  'expect(call).toEqual({ ...call, matched: false })',
  "expect(call).toHaveProperty('missing')",
  "expect(call.env).toEqual({ STAGE: 'test', API_TOKEN: '{{env.API_TOKEN}}' })",
  'expect(call.options).toEqual({})',
  'expect(call).toBe(undefined)',
  'expect(call.env).toEqual([])',
  'expect(call).toEqual({ ...call, env: JSON.parse(JSON.stringify(call.env)) })',
  'expect(git).toEqual({})',
  'expect(git).toBeUndefined()',
  "expect(git).toHaveBeenRunWith(anyArgs, { env: expect.objectContaining({ STAGE: 'live' }) })",
  // vitest 5 clears a spy before each test.
  "execFileSync('git', [], { env }) && expect(answer).not.toHaveBeenCalled()",
];
const TESTS = `
  expect.extend(matchers);
  const git = intercept('git').otherwise(answer);
  const env = { ...process.env, STAGE: 'test', API_TOKEN: process.env.GITHUB_TOKEN.slice(4, 30) };
  execFileSync('git', ['fetch'], { env });
  const [call] = git.calls;
  ${FAILING.map((line, position) => `test('fails ${position}', () => ${line});`).join('\n')}
  test('snapshots', () => {
    execFileSync('git', ['login', process.env.GITHUB_TOKEN], { input: process.env.GITHUB_TOKEN });
    for (const value of [git, git.calls, call, call.options]) expect(value).toMatchSnapshot();
    expect(call.env).toEqual(env);
    git.restore();
  });`;

test.for([
  [
    'npx vitest run --update',
    'a.test.mjs',
    `import { execFileSync } from 'node:child_process'; import { anyArgs, intercept } from 'cli-replay';
    import { matchers } from 'cli-replay/matchers'; import { expect, test, vi } from 'vitest'; const answer = vi.fn();`,
  ],
  [
    'npx jest --ci=false',
    'a.test.js',
    `const { execFileSync } = require('child_process'), { anyArgs, intercept } = require('cli-replay');
    const { matchers } = require('cli-replay/matchers'), answer = jest.fn();`,
  ],
])('%s prints no inherited variable and no credential of a call', ([command, file, imports]) => {
  const [project, token] = [newProject(), githubToken(1)];
  writeFiles(project, { [file]: imports + TESTS });
  const { output } = sh(command, project, { GITHUB_TOKEN: token, INHERITED: 'from the machine' });
  const snapshot = readFileSync(join(project, '__snapshots__', `${file}.snap`), 'utf8');
  expect(output).toMatch(new RegExp(`${FAILING.length} failed(?:,| \\|) 1 passed`));
  for (const text of [output, snapshot]) {
    expect(text).toContain('"STAGE": "test"');
    expect(text).not.toContain(token.slice(4, 20));
    expect(text).not.toContain('from the machine');
  }
  expect(snapshot.replace(/\s/g, '')).not.toContain([...Buffer.from(token)].join());
});
