import { execFileSync } from 'node:child_process';
import { join, resolve } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { PathPatterns } from '../../src/record/files/path-patterns.js';
import { recordTool } from '../support/processes.js';
import { readIndex, scratch } from '../support/scratch.js';

const CWD = resolve('/project/infra');

test.for([
  [['*.tf'], 'deep/a.tf', true],
  [['/a.tf'], 'deep/a.tf', undefined],
  [['./a.tf'], 'a.tf', true],
  [['*.tf'], 'A.TF', undefined],
  [['charts', '!*.md'], 'charts/a.yaml', true],
  [['charts', '!*.md'], 'charts/README.md', false],
  [['!*', 'a.tf'], 'deep/a.tf', true],
  [['cache/'], 'cache', undefined],
  [['cache/'], 'cache/a', true],
  [['../modules'], '../modules/a.tf', true],
  [['../modules'], 'modules/a.tf', undefined],
  [['*.tf'], '../other/a.tf', true],
  [['other/a.tf'], '../other/a.tf', undefined],
])('%j says of %s: %s', ([patterns, name, verdict]) => {
  expect(new PathPatterns('inputs', patterns).verdictOn(CWD, join(CWD, name), false)).toBe(verdict);
});

test('a search starts where a pattern stops being a plain path', () => {
  const patterns = new PathPatterns('inputs', ['*.tf', 'a/b*/c', '../modules/', '/compose.yaml', '!d/e']);
  expect(patterns.startsFrom(CWD)).toEqual(['', 'a', '../modules', 'compose.yaml'].map((name) => join(CWD, name)));
});

test.for([['*.tf'], [['']], [['!']], [['# a']], [['a\nb']], [['a/../b']], [['.']], [[1]]])(
  '%j is refused',
  ([given]) => {
    expect(() => PathPatterns.read('inputs', given)).toThrow(/the option "inputs"/);
  },
);

describe('files: { except }', () => {
  const record = async (files) => {
    const [folder, cwd, out] = [scratch(), scratch(), scratch()];
    const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    const script = 'sh:mkdir cache; : >cache/a; : >a.plan; : >kept; : >$2/b.plan; : >$2/log';
    await recordTool(folder, () => execFileSync('tool', [script, out], { cwd }), { files });
    const notices = stderr.mock.calls.join('');
    stderr.mockRestore();
    return {
      notices,
      paths: Object.values(readIndex(folder).commands)[0].files.map(({ path }) => path.split('/').pop()),
    };
  };

  test('leaves outputs out, in the cwd and where the call points', async () => {
    expect(await record({ except: ['*.plan', 'cache/'] })).toEqual({ notices: '', paths: ['kept', 'log'] });
  });

  test('names a pattern that fits nothing', async () => {
    const { notices } = await record({ also: ['kept'], except: ['*.plan', '*.paln'] });
    expect(notices).toMatch(/^cli-replay: the pattern "\*.paln" in the option "files.except" fits no file[^*]*$/);
  });
});
