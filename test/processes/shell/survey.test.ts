import { expect, test } from 'vitest';
import { surveyPosix } from '../../../src/processes/shell/survey.js';

const survey = (line, names = ['git']) => surveyPosix({ file: 'sh', args: ['-c', line], cwd: '/', env: [] }, names);

test.for([
  ['git a', 'STUB git a'],
  ['env -i git a', 'env -i STUB git a'],
  ['command git', 'command STUB git'],
  ['find . -exec git {} +', 'find . -exec STUB git {} +'],
  ['sh -c git', "sh -c 'STUB git'"],
  ['eval git', "eval 'STUB git'"],
  ['trap -- git EXIT', "trap -- 'STUB git' EXIT"],
])('puts a stub into %s', ([line, substituted]) => {
  expect(survey(line).substitute(() => ['STUB'])).toEqual(['-c', substituted]);
});

test.for([
  ['$(echo git) a', 'the command $(echo git) is known only at run time'],
  ['echo `git \\$x`', 'it is part of a longer expansion, or in backquotes with escapes'],
  ['strace git', 'strace may run it'],
  ['alias g=git', 'alias gives it another meaning'],
  ['hash -p /bin/git g', 'hash gives it another meaning'],
])('refuses %s', ([line, reason]) => {
  expect(survey(line).refusals[0]).toMatchObject({ name: 'git', reason });
});

test.for([
  ['/bin/ls git', { registered: [], others: ['/bin/ls'], lookedUp: [], background: false }],
  ['"$(pwd)"/ls', { others: ['ls', 'pwd'] }],
  ['f() { git; }; f', { registered: ['git'], others: [] }],
  ['bash script', { others: ['script'] }],
  ['. one; source two', { others: ['.', 'one', 'source', 'two'] }],
  ['nohup git', { registered: ['git'], background: true }],
  ['setsid ls', { background: true }],
  ['command -v git', { registered: [], others: ['command'], lookedUp: ['git'] }],
  ['which git ls', { lookedUp: ['git'] }],
  ['hash git', { lookedUp: ['git'], refusals: [] }],
])('lists what %s runs', ([line, expected]) => {
  expect(survey(line)).toMatchObject(expected);
});

test('a registered wrapper is not looked behind', () => {
  expect(survey('env git', ['env', 'git']).registered).toEqual(['env']);
});
