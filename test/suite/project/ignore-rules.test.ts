import { join } from 'node:path';
import { expect, test } from 'vitest';
import { IgnoreRules } from '../../../src/suite/project/ignore-rules.js';
import { gitIn } from '../../support/git-project.js';
import { scratch, writeFiles } from '../../support/scratch.js';

const NAMES = [
  'a.log',
  'A.LOG',
  'keep.log',
  'out/a',
  'out/keep.log',
  'src/out',
  'src/a.log',
  'src/gen',
  'src/deep/gen',
  'root',
  'src/root',
  'mine',
  'é b',
  '#a',
  'logs/a',
  'logs/keep',
  'lib/out/a',
  'lib/out/a.log',
];

test.for([
  ['as it is', (text) => text],
  ['with CRLF and a byte-order mark', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
])('a .gitignore %s means what it does to git', ([, saved]) => {
  const folder = scratch({
    ...Object.fromEntries(NAMES.map((name) => [name, ''])),
    '.gitignore': saved('*.log\n!keep.log\nout/\n/root\n# a note\n\\#a\né b\nlogs/*\n!logs/keep\n'),
    'lib/.gitignore': saved('!out/\n'),
    'src/.gitignore': saved('!a.log\n/gen\n'),
  });
  const git = gitIn(folder);
  git('init');
  writeFiles(folder, { '.git/info/exclude': 'mine\n' });
  const rules = IgnoreRules.of(folder);
  const ignored = git('ls-files', '-z', '--others', '--ignored', '--exclude-standard').split('\0').filter(Boolean);
  expect(NAMES.filter((name) => rules.ignores(join(folder, name), false)).sort()).toEqual(ignored.sort());
});

test('the rules of the repository hold for a package in it, unless they ignore all of that', () => {
  const folder = scratch({ '.git/HEAD': '', '.gitignore': '*.log\nscratch/\n' });
  const ignores = (name) => IgnoreRules.of(join(folder, name)).ignores(join(folder, name, 'a.log'), false);
  expect(ignores('package')).toBe(true);
  expect(ignores('scratch')).toBe(false);
});
