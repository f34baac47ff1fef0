import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, linkSync, lstatSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { intercept } from 'cli-replay';
import { describe, expect, test } from 'vitest';
import { applyFileChanges } from '../../../src/replay/files/file-changes.js';
import { cli, recordTool, thrownBy } from '../../support/processes.js';
import { directory, filesIn, fingerprint, readIndex, scratch } from '../../support/scratch.js';

const changing = (...files) => directory({ '': { out: 'new', files } });
const write = (path) => ({ path, content: 'output' });

test.for([
  write('../out'),
  write('a/../../out'),
  write('/tmp/out'),
  write('..\\out'),
  write('C:\\out'),
  { path: '.', type: 'deleted' },
  { path: 'a', type: 'link', target: '../b' },
  { path: 'a', type: 'link', target: '/etc' },
])('a change that names a way out is refused: %j', (change) => {
  expect(thrownBy(() => intercept('tool', changing(change))).message).toMatch(/files\[0\].*cwd/);
});

test.for([
  write('exit/kept'),
  write('exit/new/file'),
  { path: 'exit/kept', type: 'deleted' },
  { path: 'exit/new', type: 'folder' },
  { path: 'a', type: 'link', target: 'exit/kept' },
])('a symlink in the cwd is no way out: %j', (change) => {
  const [cwd, outside] = [scratch(), scratch({ kept: 'old' })];
  symlinkSync(outside, join(cwd, 'exit'));
  const before = fingerprint(outside);
  intercept('tool', changing(change));
  expect(spawnSync('tool', { cwd }).error).toMatchObject({
    code: 'ERR_CLI_REPLAY_DIRECTORY',
    message: expect.stringContaining('outside'),
  });
  expect([fingerprint(outside), existsSync(join(outside, 'new'))]).toEqual([before, false]);
});

test('links are replaced or deleted themselves, never followed', () => {
  const [cwd, outside] = [scratch({ 'folder/a': '' }), scratch({ kept: 'old' })];
  symlinkSync(join(outside, 'kept'), join(cwd, 'soft'));
  linkSync(join(outside, 'kept'), join(cwd, 'hard'));
  symlinkSync(outside, join(cwd, 'folder/exit'));
  intercept('tool', changing(write('soft'), write('hard'), { path: 'folder', type: 'deleted' }));
  expect(spawnSync('tool', { cwd }).status).toBe(0);
  expect(
    [join(cwd, 'soft'), join(cwd, 'hard'), join(outside, 'kept')].map((path) => readFileSync(path, 'utf8')),
  ).toEqual(['new', 'new', 'old']);
});

test("a placeholder's value is no way out", () => {
  const cwd = join(scratch({ 'cwd/a': '' }), 'cwd');
  intercept('tool', directory({ '': { files: [write('{{UP}}/out')], placeholders: ['UP'] } }), {
    placeholders: { UP: '..' },
  });
  expect(spawnSync('tool', { cwd }).error.code).toBe('ERR_CLI_REPLAY_DIRECTORY');
  expect(existsSync(join(cwd, '../out'))).toBe(false);
});

test('on replay the option narrows what may change, and a stand-in applies changes too', () => {
  const folder = changing(write('dist/a'), write('distant'));
  const [narrowed, whole] = [scratch(), scratch()];
  intercept('tool', folder, { files: ['./dist/'] });
  spawnSync('tool', { cwd: narrowed });
  cli(['play', folder], { cwd: whole });
  expect([filesIn(narrowed), filesIn(whole)]).toEqual([['dist/a'], ['dist/a', 'distant']]);
});

test('recording keeps to the watched paths, leaves out its own directory, and counts a file that is written again', async () => {
  const cwd = scratch({ 'out/same': 'same\n' });
  const folder = join(cwd, 'out/recordings');
  await recordTool(folder, () => spawnSync('tool', ['sh:echo same >out/same; echo x >elsewhere'], { cwd }), {
    files: ['out'],
  });
  expect(Object.values(readIndex(folder).commands)[0].files).toEqual([
    { path: 'out/same', type: 'file', content: expect.stringMatching(/^\.\.\/_content\/\w+$/) },
  ]);
});

describe('one change', () => {
  const file = (path, more) => ({ type: 'file', path, write: (output) => output(Buffer.from('new')), ...more });
  const link = (path, target) => ({ type: 'link', path, target });
  const apply = (cwd, ...changes) =>
    applyFileChanges(changes, {
      cwd,
      folders: { isTemporary: () => true },
      allows: () => false,
      leftOut() {},
      protect() {},
    });

  test.for([
    ['a file gets its parents', {}, [file('a/b/c')], ['a/b/c']],
    ['a deletion makes none', {}, [{ type: 'deleted', path: 'a/b' }, file('a')], ['a']],
    ['a folder keeps what is in it', { 'a/b': '' }, [{ type: 'folder', path: 'a' }], ['a/b']],
    ['a folder replaces a file', { a: '' }, [{ type: 'folder', path: 'a' }, file('a/b')], ['a/b']],
    ['a file replaces a folder', { 'a/b': '' }, [file('a')], ['a']],
    ['a deleted parent is made again', {}, [file('a/b'), { type: 'deleted', path: 'a' }, file('a/c')], ['a/c']],
  ])('%s', ([, before, changes, after]) => {
    const cwd = scratch(before);
    apply(cwd, ...changes);
    expect(filesIn(cwd)).toEqual(after);
  });

  test('a parent that has become a link is followed anew', () => {
    const cwd = scratch({ 'b/kept': '' });
    apply(cwd, file('a/first'), link('a', 'b'), file('a/second'));
    expect(filesIn(join(cwd, 'b'))).toEqual(['kept', 'second']);
  });

  test.for([
    ['relative', () => 'b/../c'],
    ['absolute', (cwd) => `${cwd}/b/../c`],
  ])('a link with .. after a name is refused: %s', ([, targetIn]) => {
    const cwd = scratch();
    expect(() => apply(cwd, link('a', targetIn(cwd)))).toThrow(/leads outside/);
  });

  test.for([
    [0o750, {}, 0o640],
    [0o640, { executable: true }, 0o750],
    [0o640, { mode: 0o666 }, 0o666],
  ])('the mode of a file that is written again: %j', ([before, change, after]) => {
    const cwd = scratch({ a: '' });
    chmodSync(join(cwd, 'a'), before);
    apply(cwd, file('a', change));
    expect(lstatSync(join(cwd, 'a')).mode & 0o777).toBe(after);
  });
});
