import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { intercept } from 'cli-replay';
import { expect, test } from 'vitest';
import { namedPlaces } from '../../../src/replay/files/named-places.js';
import { pathsIn } from '../../../src/replay/values/find-paths.js';
import { KnownFolders } from '../../../src/replay/values/known-folders.js';
import { recordTool, watch, withTool } from '../../support/processes.js';
import { directory, root, scratch } from '../../support/scratch.js';

const run = (args, options) => execFileSync('tool', args, { encoding: 'utf8', ...options });
const folders = new KnownFolders(root, root);

test('a recording from Windows matches and plays with forward slashes, in its paths only', () => {
  const out = 'at {{$TMP}}\\a\\b.txt\n{"p":"{{$TMP.json}}\\\\a"} {{$TMP.slashes}}/c {{NAME}}\\n x\\y';
  const placeholders = ['$TMP', '$TMP.json', '$TMP.slashes', 'NAME'];
  intercept('tool', directory({ '{{$TMP}}\\a': { windows: true, placeholders, out } }), {
    placeholders: { NAME: 'ann' },
  });
  const temporary = folders.find('$TMP').real;
  expect(run([join(temporary, 'a')])).toBe(
    `at ${temporary}/a/b.txt\n{"p":"${temporary}/a"} ${temporary}/c ann\\n x\\y`,
  );
});

test.for([
  ['out', ['out']],
  ['--to=out', ['out']],
  ['-oout.txt', ['out.txt']],
  ['type=local,dest=out', ['type=local,dest=out', 'local,dest=out', 'local', 'out']],
  [pathToFileURL(join(root, 'a b')).href, ['a b']],
  ['file://other-host/a', []],
  ['file:///a%2Fb', []],
  ['--verbose', []],
  ['/dev/null', []],
  ['/', []],
  [tmpdir(), []],
  [homedir(), []],
  ['two\nlines', []],
])('the places that the argument %j names', ([argument, names]) => {
  const places = namedPlaces({ args: [argument], cwd: root, env: [] }, [], folders).map(({ path }) => path);
  expect(places).toEqual(expect.arrayContaining(names.map((name) => join(root, name))));
  expect(places.length === 0).toBe(names.length === 0);
});

test('a space is part of a path only where the file system says so', () => {
  const folder = scratch();
  mkdirSync(join(folder, 'a b'));
  const found = (text) => [...pathsIn(`see ${folder}/${text}`, folders)];
  expect([found('a b'), found('a b/new'), found('a c')]).toEqual([
    [`${folder}/a b`],
    [`${folder}/a b/new`],
    [`${folder}/a`],
  ]);
});

test('of many inputs with ids in them, each finds its own answer in any order', async () => {
  const [folder, options] = [scratch(), { placeholders: { ID: /id-\d+/ } }];
  const inputs = (first) => Array.from({ length: 12 }, (_, n) => `id-${first + n} ${'word '.repeat(n % 6)}`);
  await recordTool(folder, () => inputs(100).map((input) => run(['cat'], { input })), options);
  const today = inputs(500).reverse();
  expect(await withTool(folder, options, () => today.map((input) => run(['cat'], { input })))).toEqual(today);
});

test('normalize() may throw at part of a turn, and at a call that misses', async () => {
  const folder = scratch();
  const options = { normalize: ({ input }) => ({ input: input && JSON.stringify(JSON.parse(input)) }) };
  const talk = (input) => {
    const child = spawn('tool', ['ask']);
    child.stdin.write(input);
    return watch(child);
  };
  await recordTool(folder, () => talk('{"a":1}\n'), options);
  await withTool(folder, options, async () => {
    expect((await talk('{\n"a":1}\n')).stdout).toBe('got {"a":1}\n');
    expect((await talk('not json\n')).error.message).toContain('and got "not json\\n"');
  });
});

test('a session reads long turns from the saved input, and says when that is too short', () => {
  const session = (read) => ({
    withInput: { ['a'.repeat(32)]: { '': { out: 'ok', timeline: [{ read }, { write: 'stdout' }] } } },
    files: { [`input/${'a'.repeat(32)}/input.bin`]: 'abc' },
    meta: { input_dir: 'input' },
  });
  const tool = intercept('tool', directory({}, session(3)));
  expect(run([], { input: 'abc' })).toBe('ok');
  tool.restore();
  intercept('tool', directory({}, session(4)));
  expect(spawnSync('tool', { input: 'abc' }).error.message).toContain('"read" goes past the end of the saved input');
});

test('a miss on input that is too long to compare gives its size', () => {
  intercept('tool', directory({}, { withInput: { ['a'.repeat(32)]: { '': {} } } }));
  expect(spawnSync('tool', { input: Buffer.alloc(2 ** 24 + 1) }).error.message).toContain('stdin: 16777217 bytes\n');
});

test('a miss says which program a failure to start was recorded for', async () => {
  const [folder, bin] = [scratch(), scratch()];
  rmSync(bin, { recursive: true });
  await recordTool(folder, () => spawnSync(join(bin, 'tool')));
  expect(await withTool(folder, {}, () => spawnSync('tool').error.message)).toContain('this is a failure to start');
});
