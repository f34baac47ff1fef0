import { execFile, execFileSync, spawn, spawnSync } from 'node:child_process';
import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { cli, countRealRuns, holdPauses, next, recordTool, watch, withTool } from '../../support/processes.js';
import { directory, filesIn, readIndex, root, scratch, writeFiles } from '../../support/scratch.js';

const SCRIPT = ['sh:. ./script'];
const run = (cwd, args = SCRIPT) => execFileSync('tool', args, { cwd, encoding: 'utf8' });
const start = async (args, options) => (await promisify(execFile)('tool', args, options)).stdout;
const checkout = () =>
  scratch({
    'package.json': {},
    'api/script': 'printf api',
    'web/script': 'printf web',
    'other/script': 'printf other',
  });

test('a sequence is in the order that calls started', async () => {
  const folder = scratch();
  const both = () => {
    const { env, release } = holdPauses();
    const startWith = (S) => start(['sh:eval "$S"'], { env: { ...env, S } });
    return Promise.all([startWith('pause; printf slow'), startWith('printf fast').finally(release)]);
  };
  expect(await recordTool(folder, both)).toEqual(['slow', 'fast']);
  expect(await withTool(folder, {}, both)).toEqual(['slow', 'fast']);
});

test('so are sessions that overlap, whose input comes in the other order', async () => {
  const folder = scratch();
  const both = async () => {
    const children = ['a', 'b'].map((S) => spawn('tool', ['env:S', 'ask'], { env: { ...process.env, S } }));
    const seen = children.map((child) => watch(child));
    await Promise.all(children.map((child) => next(child.stdout, 'data')));
    for (const child of children.toReversed()) await next(child, 'close', child.stdin.write('same\n'));
    return (await Promise.all(seen)).map(({ stdout }) => stdout);
  };
  await recordTool(folder, both);
  expect(await withTool(folder, {}, both)).toEqual(['a\ngot same\n', 'b\ngot same\n']);
});

test('the folder chooses the answer, in another checkout too, and another folder is a miss that lists them', async () => {
  const [first, second] = [checkout(), checkout()];
  await recordTool(join(first, 'recordings'), () => ['api', 'web'].map((name) => run(join(first, name))));
  cpSync(join(first, 'recordings'), join(second, 'recordings'), { recursive: true });
  await withTool(join(second, 'recordings'), {}, () => {
    expect([run(join(second, 'web')), run(join(second, 'api'))]).toEqual(['web', 'api']);
    expect(spawnSync('tool', SCRIPT, { cwd: join(second, 'other') }).error.message).toMatch(
      /the folder differs: the call is in \{\{\$PROJECT\}\}\/other.*\n.*\/api\n.*\/web\n/,
    );
  });
  expect(cli(['diff', join(second, 'recordings'), '--', 'tool']).stdout).toContain('2 same');
});

test('diff runs a call in the folder where it was recorded, and says when that is gone', async () => {
  const project = checkout();
  symlinkSync(join(root, 'test/support/bin'), join(project, 'bin'));
  writeFiles(project, { script: 'printf root' });
  await recordTool(join(project, 'recordings'), () => run(join(project, 'api')));
  const diff = () => cli(['diff', 'recordings', '--', 'bin/tool'], { cwd: project }).stdout;
  expect(diff()).toContain('1 same');
  rmSync(join(project, 'api'), { recursive: true });
  expect(diff()).toMatch(/api, does not exist, so it runs in the current one\n {2}drifted/);
});

test('an entry from one folder answers in any, except under record-missing', async () => {
  const project = checkout();
  const folder = join(project, 'recordings');
  await recordTool(folder, () => run(join(project, 'api')));
  expect(await withTool(folder, {}, () => run(join(project, 'web')))).toBe('api');
  expect(await withTool(folder, { mode: 'record-missing' }, () => run(join(project, 'web')))).toBe('web');
});

test('record-missing asks the real tool beyond the recorded calls, and an unchanged test runs nothing', async () => {
  const [folder, cwd] = [scratch(), scratch({ state: 'clean' })];
  const grown = () => [run(cwd, ['show:state']), run(cwd, ['sh:printf added >state']), run(cwd, ['show:state'])];
  await recordTool(folder, () => run(cwd, ['show:state']));
  expect(await withTool(folder, { mode: 'record-missing' }, grown)).toEqual(['clean', '', 'added']);
  const realRuns = countRealRuns();
  expect(await withTool(folder, { mode: 'record-missing' }, grown)).toEqual(['clean', '', 'added']);
  expect(realRuns()).toBe(0);
});

test('an entry that holds no count repeats under record-missing', async () => {
  const results = await withTool(directory({ 'out:real': { out: 'stored' } }), { mode: 'record-missing' }, () =>
    [1, 2].map(() => run('.', ['out:real'])),
  );
  expect(results).toEqual(['stored', 'stored']);
});

test('recording into format 1 loses nothing', async () => {
  const folder = scratch();
  cpSync(join(root, 'fixtures/format-v1'), folder, { recursive: true });
  const [before, files] = [readIndex(folder), filesIn(folder)];
  await recordTool(folder, () => run('.', ['out:new']));
  expect(readIndex(folder)).toMatchObject({ ...before, meta: { format_version: 4 } });
  expect(filesIn(folder)).toEqual(expect.arrayContaining(files));
});

test('prune drops the entries that were not called, with their files', async () => {
  const folder = scratch();
  await recordTool(folder, () => [
    run('.', ['out:a']),
    run('.', ['out:b']),
    spawnSync('tool', ['cat'], { input: 'in' }),
  ]);
  await withTool(folder, { prune: true }, () => run('.', ['out:a']));
  expect(Object.keys(readIndex(folder).commands)).toHaveLength(2);
  await recordTool(folder, () => run('.', ['out:a']), { prune: true });
  expect(filesIn(folder)).toEqual([
    '.gitattributes',
    'response-directory.json',
    'responses/out-a/error_output',
    'responses/out-a/output',
  ]);
  expect(readIndex(folder).commands_with_input).toEqual({});
});

test('a file that vanishes during a scan is no error', async () => {
  const cwd = scratch();
  writeFiles(cwd, { script: 'for n in $(seq 60); do for f in a b c d; do : >$$$f.lock; done; rm $$?.lock; done' });
  const folder = scratch();
  await recordTool(
    folder,
    () =>
      Promise.all([start(SCRIPT, { cwd }), ...Array.from({ length: 12 }, (_, n) => start([`sleep:0.0${n}`], { cwd }))]),
    { files: ['.'] },
  );
  expect(Object.keys(readIndex(folder).commands)).toHaveLength(13);
});
