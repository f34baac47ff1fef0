import { execSync } from 'node:child_process';
import { anyArgs, intercept } from 'cli-replay';
import { describe, expect, test } from 'vitest';
import { matchers } from '../../../src/entry/runners/matchers.js';

expect.extend(matchers);

test.for([
  ['toHaveBeenRun', [['push']], 'takes no arguments'],
  ['toHaveBeenRunTimes', [], 'a whole number'],
  ['toHaveBeenRunTimes', ['1'], 'a whole number'],
  ['toHaveBeenRunTimes', [1, ['push']], 'takes only a count'],
  ['toHaveBeenRunWith', ['status', {}, { cwd: '/' }], 'one pattern and one object'],
  ['toHaveBeenLastRunWith', ['status', {}, { cwd: '/' }], 'one pattern and one object'],
  ['toHaveBeenRunWith', ['status', /--force/], 'a plain object'],
  ['toHaveBeenRunWith', ['status', { env: /STAGE/ }], 'an object of variables'],
  ['toHaveBeenRunWith', ['status', { env: undefined }], 'an object of variables'],
  ['toHaveBeenRunWith', ['status', { cwd: undefined }], 'a folder'],
  ['toHaveBeenRunWith', ['status', { env: {} }], 'an object of variables'],
  ['toHaveBeenRunWith', ['status', { env: { DEPTH: 1 } }], '"DEPTH" in a matcher'],
  ['toHaveBeenRunWith', ['status', { input: () => true }], '"input" in a matcher'],
  ['toHaveBeenRunWith', [expect.stringContaining('status')], 'a matcher of strings never fits'],
  ['toHaveBeenRunWith', [['log', 1]], 'got 1'],
  ['toHaveBeenRunWith', [async () => false], 'true or false at once'],
])('%s refuses %o, negated or not', ([name, args, message]) => {
  const git = intercept('git').otherwise({});
  execSync('git status');
  expect(() => expect(git)[name](...args)).toThrow(message);
  expect(() => expect(git).not[name](...args)).toThrow(message);
});

test('a command that never ran points at a mock that was left in', () => {
  const git = intercept('git').on([], {});
  expect(() => expect(git).toHaveBeenRun()).toThrow(/It never ran.*vi\.mock/);
  expect(() => git.verify({ allUsed: true })).toThrow('vi.mock');
});

describe("under '*', a negated pattern", () => {
  const after = (line) => {
    const all = intercept('*').otherwise({});
    execSync(line);
    return all;
  };
  const FORCED = [
    expect.arrayContaining(['--force']),
    (words) => words[1].startsWith('pu') && words.includes('--force'),
    [anyArgs, /^--force$/],
    ['git', 'push', '--force'],
    'git push --force',
  ];

  test.for([
    'git fetch && git push --force',
    'git fetch;git push "--force" 2>&1|cat',
    'if true; then sudo git push --force >log; fi',
    "true; sh -c 'git fetch; git push --force'",
    'echo $(git push --force)',
    'git fetch && git push $FLAGS',
    'git push `cat flags`',
    'A=1 "$GIT" push --force | cat',
    'sh -c "git push --force"',
    "bash -ec 'cd x && git push $FLAGS'",
    'sudo sh -c "git push --force"',
  ])('is refused where it cannot see into: %s', (line) => {
    const all = after(line);
    for (const pattern of FORCED)
      expect(() => expect(all).not.toHaveBeenRunWith(pattern)).toThrow('inside a shell line');
  });

  test.for([
    'git fetch && git push',
    "git fetch | awk '{ print $1 }'",
    'git push',
    'git commit -m "git push --force" && true',
  ])('passes after: %s', (line) => {
    const all = after(line);
    for (const pattern of FORCED) expect(all).not.toHaveBeenRunWith(pattern);
  });

  test('can tell a command from the same one under sudo', () => {
    expect(after('sudo git push')).not.toHaveBeenRunWith('git push');
  });

  test('passes if it names a command that the line does not, or asks about the line', () => {
    const all = after('git fetch && git push $FLAGS');
    expect(all).not.toHaveBeenRunWith(['npm', anyArgs]);
    expect(after('cd "$HOME" && git pull "$X"')).not.toHaveBeenRunWith(['git', 'push', anyArgs]);
    expect(all).not.toHaveBeenRunWith(anyArgs, { line: /--force/ });
  });
});
