// Each excuse for a difference has a bug beside it that it must not cover.
import { chmodSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { gitIn, gitProject } from '../../support/git-project.js';
import { hashed } from '../../support/strict-calls.js';

const IGNORE = { '.gitignore': 'out/\ndist/\n.cache/\n*.log\n' };
const inInfra = ({ sh, folder }, script = 'true') => sh(script, { cwd: join(folder, 'infra') });
const records = async (suite, tests, options) => expect((await suite.record(tests, options)).errors).toEqual({});

test('an edit of a tracked file that .gitignore fits is not replaced', async () => {
  const suite = gitProject({ ...IGNORE, 'dist/a.js': 'first' });
  const [tests, options] = [{ it: ({ sh }) => sh('echo built >dist/a.js') }, { files: { also: ['dist'] } }];
  await records(suite, tests, options);
  suite.write({ 'dist/a.js': 'my edit' });
  await suite.strict(tests, options);
  expect(readFileSync(join(suite.folder, 'dist/a.js'), 'utf8')).toBe('my edit');
});

test('a tracked file that .gitignore fits replays without a notice in a fresh checkout', async () => {
  const suite = gitProject({ ...IGNORE, 'dist/a.js': 'first' });
  const tests = { it: ({ sh }) => sh('echo built >$2', { words: ['dist/a.js'] }) };
  await records(suite, tests);
  suite.write({ 'dist/a.js': 'first' });
  expect(await suite.strict(tests)).toMatchObject({ errors: {}, notices: '' });
});

test('code that now restores a tracked file too early is caught', async () => {
  const suite = gitProject({ 'chart/a.yaml': 'a' });
  const tests = (isEarly) => ({
    it({ sh }) {
      sh('true 1', { words: ['chart'] });
      suite.write({ 'chart/a.yaml': 'patched' });
      sh('true 2', { words: ['chart'] });
      if (isEarly) suite.write({ 'chart/a.yaml': 'a' });
      try {
        sh('grep patched $2/a.yaml || exit 1', { words: ['chart'] });
      } finally {
        suite.write({ 'chart/a.yaml': 'a' });
      }
    },
  });
  await records(suite, tests(false));
  expect((await suite.strict(tests(false))).errors).toEqual({});
  expect((await suite.run(tests(true), { mode: 'live' })).errors.it).toBeDefined();
  expect((await suite.strict(tests(true))).errors.it).toBeDefined();
});

test('a new file is caught, though another test writes one of that name', async () => {
  const suite = gitProject({ 'chart/a.yaml': 'a' });
  const tests = {
    it: ({ sh }) => sh('! grep -r broken $2 || exit 1', { words: ['chart'] }),
    other({ sh, folder }) {
      suite.write({ 'chart/override.yaml': 'fine' });
      sh('true', { words: ['chart'] });
      rmSync(join(folder, 'chart/override.yaml'));
    },
  };
  await records(suite, tests);
  suite.write({ 'chart/override.yaml': 'broken' });
  suite.git('add', 'chart');
  expect((await suite.run(tests, { mode: 'live', filter: ['it'] })).errors.it).toBeDefined();
  expect((await suite.strict(tests)).errors.it).toBeDefined();
});

test('code that stops moving a tracked file away is caught', async () => {
  const suite = gitProject({ 'chart/a.yaml': 'a', 'chart/b.yaml': 'b' });
  const [there, away] = ['chart/b.yaml', 'b.away'].map((name) => join(suite.folder, name));
  const tests = (moves) => ({
    it({ sh }) {
      if (moves) renameSync(there, away);
      sh('test ! -e $2/b.yaml || exit 1', { words: ['chart'] });
      if (moves) renameSync(away, there);
    },
    other: ({ sh }) => sh('true', { words: ['chart'] }),
  });
  await records(suite, tests(true));
  expect((await suite.strict(tests(false))).errors.it).toBeDefined();
});

test("a folder that the code no longer makes is caught, though another file's tool makes the one above", async () => {
  const suite = gitProject(IGNORE);
  await records(suite, { other: ({ sh }) => sh('mkdir -p out; echo a >$2', { words: ['out/a.txt'] }) });
  const sibling = suite.read();
  rmSync(suite.index);
  suite.write({
    'b.test.js': '',
    '__recordings__/b.test-js.json': { ...sibling, meta: { ...sibling.meta, test_file: '../b.test.js' } },
  });
  suite.git('add', 'b.test.js');
  suite.clean();
  const tests = (makes) => ({
    it({ sh, folder }) {
      if (makes) mkdirSync(join(folder, 'out/shots'), { recursive: true });
      sh('echo b >$2 || exit 1', { words: ['out/shots/b.png'] });
    },
  });
  await records(suite, tests(true));
  suite.clean();
  expect((await suite.run(tests(false), { mode: 'live' })).errors.it).toBeDefined();
  expect((await suite.strict(tests(false))).errors.it).toBeDefined();
});

test('a deleted file of a submodule is caught', async () => {
  const suite = gitProject({ 'infra/main.tf': '' }, { 'infra/mod/m.tf': '' });
  const inner = gitIn(join(suite.folder, 'infra/mod'));
  inner('init');
  inner('add', '.');
  inner('-c', 'user.name=a', '-c', 'user.email=a@example.com', 'commit', '-m', 'a');
  suite.git('submodule', 'add', './infra/mod', 'infra/mod');
  suite.git('submodule', 'absorbgitdirs');
  const tests = { it: (context) => inInfra(context, 'cat mod/m.tf') };
  await records(suite, tests);
  rmSync(join(suite.folder, 'infra/mod/m.tf'));
  expect((await suite.strict(tests)).errors.it).toBeDefined();
});

test('a built file stays an input though a later test sets its mode', async () => {
  const suite = gitProject(IGNORE, { 'dist/main.js': 'good' });
  const tests = {
    it: ({ sh }) => sh('grep good $2/main.js || exit 1', { words: ['dist'] }),
    other: ({ folder }) => chmodSync(join(folder, 'dist/main.js'), 0o644),
  };
  await records(suite, tests);
  suite.write({ 'dist/main.js': 'bad' });
  expect((await suite.strict(tests)).errors.it).toBeDefined();
});

test('a test runs alone in a fresh checkout, where an earlier one left a log in its cwd', async () => {
  const suite = gitProject({ ...IGNORE, 'infra/main.tf': '' });
  const tests = {
    first(context) {
      writeFileSync(join(context.folder, 'infra/plan.log'), inInfra(context, 'echo plan'));
    },
    it: (context) => inInfra(context),
  };
  await records(suite, tests);
  suite.clean();
  expect((await suite.strict(tests, { filter: ['it'] })).errors).toEqual({});
});

test('a recording of format 4 compares as it did where inputs only takes away', async () => {
  const suite = gitProject({ 'a.txt': '' }, { 'data/large.bin': 'large' });
  const tests = { it: ({ sh }) => sh('true', { words: ['data/large.bin'] }) };
  await records(suite, tests);
  const { meta, tests: stored } = suite.read();
  const call = { ...stored.it[0], project: undefined, inputs: { 'data/large.bin': hashed('large').digest } };
  suite.write({ '__recordings__/a.test-js.json': { meta: { ...meta, format_version: 4 }, tests: { it: [call] } } });
  suite.clean();
  expect((await suite.strict(tests)).errors).toEqual({});
  expect((await suite.strict(tests, { inputs: ['!*.md'] })).errors).toEqual({});
});

test('a declared secret in the name of an output is not stored', async () => {
  const suite = gitProject({ 'infra/main.tf': '' });
  const tests = {
    it: ({ sh, folder }) =>
      sh('echo a >$2.state.json; echo b >cache-$2', { cwd: join(folder, 'infra'), words: ['acme-hunter2-tenant'] }),
  };
  await records(suite, tests, { placeholders: { TENANT: 'acme-hunter2-tenant' } });
  expect(readFileSync(suite.index, 'utf8')).not.toContain('hunter2');
});

test('a stray file in a folder that the call removes is no input', async () => {
  const suite = gitProject(IGNORE, { 'out/old': '' });
  const tests = { it: ({ sh }) => sh('rm -rf $2', { words: ['out'] }) };
  await records(suite, tests);
  suite.write({ 'out/stray': 'mine' });
  expect(await suite.strict(tests)).toMatchObject({ errors: {}, notices: expect.stringContaining('A copy is kept') });
});

test('what appears beside the folder that a call names is not its output', async () => {
  const suite = gitProject(IGNORE, { 'dist/b/b': 'old' });
  await records(suite, { it: ({ sh }) => sh('mkdir $2; echo a >$2/a; echo b >dist/b/b', { words: ['dist/a'] }) });
  expect(suite.read().tests.it[0].files.map(({ path }) => path)).toEqual(['dist/a/a']);
});

test('a file that the call of another test file names and writes is left to that one', async () => {
  const suite = gitProject(IGNORE, { 'out/old': '' });
  await records(suite, { other: ({ sh }) => sh('echo b >$2', { words: ['out/b'] }) });
  renameSync(suite.index, join(suite.index, '../b.test-js.json'));
  const tests = { it: ({ sh }) => sh('echo a >$2; echo b >out/b; echo c >out/c', { words: ['out/a'] }) };
  await records(suite, tests);
  suite.write({ 'out/b': 'newer' });
  rmSync(join(suite.folder, 'out/c'));
  expect((await suite.strict(tests)).errors).toEqual({});
  expect(['b', 'c'].map((name) => readFileSync(join(suite.folder, 'out', name), 'utf8'))).toEqual(['newer', 'c\n']);
});
