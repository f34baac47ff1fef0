import { spawnSync } from 'node:child_process';
import { intercept } from 'cli-replay';
import escaping from 'cross-spawn/lib/util/escape.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { commandName, commandPath } from '../../../src/base/model/command-name.js';
import { parseCmdLine, surveyCmdLine } from '../../../src/processes/shell/cmd-line.js';

const cmd = (line) => ['/d', '/s', '/c', `"${line}"`];
const parse = (line, env = []) => parseCmdLine({ file: 'cmd.exe', args: cmd(line), cwd: 'C:\\', env });

test('Windows names ignore case, folders and the four extensions', () => {
  const files = ['git', 'GIT.EXE', 'C:\\Program Files\\Git\\git.exe', 'C:/bin/git.cmd', '.\\git.bat', 'git.ps1'];
  expect(files.map((file) => commandName(file, 'win32'))).toEqual(['git', 'git', 'git', 'git', 'git', 'git.ps1']);
  expect(commandName('more.com', 'win32')).toBe('more');
  expect(commandPath('..\\Bin/Git.exe', 'C:\\work', 'win32')).toBe('c:\\bin\\git');
  expect([commandPath('git.exe', 'C:\\', 'win32'), commandName('/bin/Git.exe', 'linux')]).toEqual([
    undefined,
    'Git.exe',
  ]);
});

test.for([
  ['git status --short', 'git', ['status', '--short']],
  ['"C:\\Program Files\\git.exe" commit -m "a & b" ""', 'C:\\Program Files\\git.exe', ['commit', '-m', 'a & b', '']],
  ['git a^&b "say \\"hi\\"" dir\\ "dir\\\\" \'x y\'', 'git', ['a&b', 'say "hi"', 'dir\\', 'dir\\', "'x", "y'"]],
  ['@git %Name% %UNSET%', 'git', ['value', '%UNSET%']],
])('as Node writes it: %s', ([line, file, args]) => {
  expect(parse(line, ['NAME=value'])).toMatchObject({ file, args });
});

test('redirections', () => {
  expect(parse('git log2 >>"a b.txt" 2>&1 <NUL')).toMatchObject({
    args: ['log2'],
    redirections: [
      { type: 'file', descriptor: 1, path: 'a b.txt', flags: 'a' },
      { type: 'copy', descriptor: 2, from: 1 },
      { type: 'null', descriptor: 0 },
    ],
  });
});

test.for([
  ['C:\\Program Files\\tool.exe', escaping.command, escaping.argument],
  ['C:\\my app\\node_modules\\.bin\\tool.cmd', escaping.batchCommand, escaping.batchArgument],
])('as cross-spawn writes it for %s', ([file, command, argument]) => {
  const word = fc.string({ unit: fc.constantFrom(...'ab "\\^&|<>()%!*, ') });
  fc.assert(
    fc.property(fc.array(word), (args) => {
      expect(parse([command(file), ...args.map(argument)].join(' '), ['A=1'])).toMatchObject({ file, args });
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('as cross-spawn 7.0 writes it, escaped twice for a shim of npm', () => {
  expect(parse('C:\\my^ app\\node_modules\\.bin\\tool.cmd ^^^"a^^^ ^^^&^^^ b^^^" ^^^"5^^^%^^^"')).toMatchObject({
    file: 'C:\\my app\\node_modules\\.bin\\tool.cmd',
    args: ['a & b', '5%'],
  });
});

test('a simple line is answered, one that hides the command refused, and a mention left alone', () => {
  intercept('git').on(['a b'], { stdout: 'replayed' });
  const run = (line) => spawnSync('C:\\Windows\\system32\\cmd.exe', cmd(line), { encoding: 'utf8' });
  expect(run('git "a b"').stdout).toBe('replayed');
  for (const line of [
    'start /b GIT.exe',
    'echo git log | cmd',
    'for %i in (git) do %i',
    'git/x',
    "for /f %i in ('git log') do echo %i",
  ]) {
    expect([line, run(line).error.code]).toEqual([line, 'ERR_CLI_REPLAY_SHELL']);
  }
  if (process.platform !== 'win32') expect(run('echo git').error.code).toBe('ENOENT');
});

const survey = (line, names = ['git']) =>
  surveyCmdLine({ file: 'cmd.exe', args: ['/v', ...cmd(line)], cwd: 'C:\\', env: ['RUN=call git'] }, names);

test.for([
  ['git a | GIT.exe b', 'shared git a | own GIT.exe b'],
  ['dir | call call git', 'dir | call call own git'],
  ['call & dir', 'call & dir'],
])('a survey puts stubs into %s', ([line, substituted]) => {
  expect(survey(line).substitute((use) => [use])[0]).toContain(`/c "${substituted}"`);
});

test.for([
  ['%RUN% a', 'its name is escaped, or inside a variable'],
  ['C:\\my^ bin\\git a', 'its name is escaped, or inside a variable'],
  ['!RUN! a', 'the command !RUN! is known only at run time'],
  ['echo git | cmd', 'the command cmd is known only at run time'],
  ['cmd /c git', 'cmd may run it'],
  ['start git', 'start may run it'],
  ['git/? a', 'its name runs into its arguments'],
  ["for /f %i in ('git a') do dir", 'a for /f loop may run it'],
])('a survey refuses %s', ([line, reason]) => {
  expect(survey(line).refusals).toEqual([{ name: 'git', reason }]);
});

test.for([
  ['git & call Other.exe', { registered: ['git'], others: ['Other.exe'] }],
  ['%UNSET% a', { others: [undefined], refusals: [] }],
  ['where git', { others: ['where'], lookedUp: ['git'], refusals: [] }],
  ['echo git', { registered: [], lookedUp: [], refusals: [] }],
  ['call', { others: [] }],
])('a survey lists what %s runs', ([line, expected]) => {
  expect(survey(line)).toMatchObject(expected);
});

test('a registered command named call is not looked behind', () => {
  expect(survey('call git', ['call', 'git']).registered).toEqual(['call']);
});
