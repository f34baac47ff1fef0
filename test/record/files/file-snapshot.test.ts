import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fs } from '../../../src/base/platform/builtins.js';
import { FileSnapshot } from '../../../src/record/files/file-snapshot.js';
import { TreeLook } from '../../../src/record/files/tree-look.js';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { newValues } from '../../../src/replay/values/values.js';
import { recordTool, withTool } from '../../support/processes.js';
import { leave, readIndex, scratch, takeFoldersForOld, writeFiles } from '../../support/scratch.js';

const auto = { files: 'auto' };
const sh = (script, cwd) => execFileSync('tool', [`sh:${script}`], { cwd, encoding: 'utf8' });
const changesIn = (folder) => Object.values(readIndex(folder).commands)[0].files;

async function underUmask(umask, task) {
  const usual = process.umask(umask);
  try {
    return await task();
  } finally {
    process.umask(usual);
  }
}

test('files and folders get the permissions that the tool gave them', async () => {
  const task = () => {
    const cwd = scratch({ opened: '', kept: '', 'closed/a': '' });
    for (const name of ['opened', 'kept']) chmodSync(join(cwd, name), 0o600);
    sh(
      '(umask 077; : >key; mkdir own; : >own/run; chmod u+x own/run); : >plain; : >all; chmod 666 all; chmod 644 opened; echo >kept; chmod 750 closed',
      cwd,
    );
    const names = readdirSync(cwd, { recursive: true });
    return Object.fromEntries(names.map((name) => [name, (statSync(join(cwd, name)).mode & 0o777).toString(8)]));
  };
  const folder = scratch();
  const real = await underUmask(0o022, () => recordTool(folder, task, auto));
  expect(real).toMatchObject({ key: '600', own: '700', 'own/run': '700', plain: '644', all: '666', opened: '644' });
  expect(await underUmask(0o022, () => withTool(folder, auto, task))).toEqual(real);
});

test('the umask is not recorded, and that of the replay applies', async () => {
  const task = () => {
    const cwd = scratch();
    sh('mkdir d; : >d/plain; : >object; chmod a-w object', cwd);
    return statSync(join(cwd, 'd/plain')).mode & 0o777;
  };
  const folders = [0o022, 0o002, 0o027, 0o077].map((umask) => [umask, scratch()]);
  for (const [umask, folder] of folders) await underUmask(umask, () => recordTool(folder, task, auto));
  for (const [, folder] of folders)
    expect(changesIn(folder).map(({ mode }) => mode)).toEqual([undefined, undefined, '444']);
  expect(await underUmask(0o002, () => withTool(folders[0][1], auto, task))).toBe(0o664);
});

/** Makes the listing of `folder` fail whenever `fails` says so. As root, no permission would. */
function failListing(folder, code, fails) {
  const real = fs.readdirSync;
  const spy = vi.spyOn(fs, 'readdirSync').mockImplementation((path, ...rest) => {
    if (path === folder && fails()) throw Object.assign(new Error(`${code}: scandir`), { code });
    return real(path, ...rest);
  });
  onTestFinished(() => spy.mockRestore());
}

test.for(['EMFILE', 'EIO', 'EACCES'])(
  'a listing that fails with %s after the call is an error, and no deletion',
  async (code) => {
    const [folder, cwd] = [scratch(), scratch({ 'sub/kept': '' })];
    failListing(join(cwd, 'sub'), code, () => existsSync(join(cwd, 'done')));
    await expect(recordTool(folder, () => sh(': >done', cwd), auto)).rejects.toThrow(
      `cannot list ${join(cwd, 'sub')} to see what the call changed: ${code}`,
    );
    expect(existsSync(join(folder, 'response-directory.json')) ? readIndex(folder).commands : {}).toEqual({});
  },
);

test('a folder that was closed to us all along is left out', async () => {
  const [folder, cwd] = [scratch(), scratch({ 'sub/kept': '' })];
  failListing(join(cwd, 'sub'), 'EACCES', () => true);
  await recordTool(folder, () => sh(': >done', cwd), auto);
  expect(changesIn(folder).map(({ path }) => path)).toEqual(['done']);
});

describe('the changes between two looks', () => {
  /** In `after`, null deletes. */
  function changesBy(before, after, { isAutomatic = true, ...watch } = {}) {
    takeFoldersForOld();
    const folder = scratch({ 'package.json': {} });
    leave(folder, before);
    const files = { look: new TreeLook(), isNotTheTools: (path) => path === join(folder, 'log') };
    const values = newValues(new Placeholders(), join(folder, 'index.json'));
    const snapshot = new FileSnapshot(files, [{ folder, path: '', ...watch }], values, isAutomatic);
    for (const [name, content] of Object.entries(after))
      content === null ? rmSync(join(folder, name), { recursive: true }) : writeFiles(folder, { [name]: content });
    files.look = new TreeLook();
    return snapshot.changes(false).map((change) => ({ ...change, path: relative(folder, change.absolute) }));
  }
  const listed = { isAutomatic: false };

  test.for([
    ['nothing', { a: '1' }, {}, []],
    ['deletions first, a folder as one', { 'z/a': '1', 'z/b': '2' }, { 'a/b': '1', z: null }, ['z', 'a', 'a/b']],
    ['the same bytes again', { a: '1' }, { a: '1' }, ['a']],
    ["what is not the tool's", {}, { log: '1' }, []],
    ['dependencies', {}, { 'node_modules/a': '1' }, []],
    ['listed dependencies', {}, { 'node_modules/a': '1' }, ['node_modules', 'node_modules/a'], listed],
    ['a repository that was there', { '.git/a': '1' }, { '.git/a': '2' }, []],
    ['a listed repository', { '.git/a': '1' }, { '.git/a': '2' }, ['.git/a'], listed],
    ['a new repository', {}, { '.git/a': '1' }, ['.git', '.git/a']],
    ['a folder of recordings', {}, { 'a/response-directory.json': '1' }, []],
    ['an index in the watched folder', {}, { 'response-directory.json': '1' }, ['response-directory.json']],
    ['a shallow watch', { 'old/a': '1' }, { 'old/a': '2', 'new/a': '1' }, ['new', 'new/a'], { shallow: true }],
    [
      'siblings',
      { 'a.old/b': '1' },
      { a: '1', 'a.map': '1', 'a.old/b': '2', b: '1' },
      ['a', 'a.map'],
      { path: 'a', siblings: (name) => name.startsWith('a.') },
    ],
  ])('%s', ([, before, after, expected, options]) =>
    expect(changesBy(before, after, options).map(({ path }) => path)).toEqual(expected),
  );

  test.for([
    ['a new file', {}, { a: '1' }, 0],
    ['other content', { a: '1' }, { a: '2' }, 1],
    ['the same content', { a: '1' }, { a: '1' }, 0],
    ['a deleted folder', { 'a/b': '1', 'a/c': '2', 'a/d': '2' }, { a: null }, 2],
  ])('the digests of what is replaced by %s', ([, before, after, count]) =>
    expect(changesBy(before, after)[0].replaces?.match(/\./g) ?? []).toHaveLength(count),
  );
});
