// What the built library loads, and when. The source maps say which files of src a chunk holds.
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bundle, libraryPath, runScript } from '../../support/processes.js';
import { md5sumFixture, scratch } from '../../support/scratch.js';

const FIXTURE = JSON.stringify(md5sumFixture);

async function chunksLoadedBy(source, options) {
  const { stdout, stderr, code } = await runScript(
    `${source}; console.log(JSON.stringify(Object.keys(require.cache)));`,
    options,
  );
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout).filter((file) => dirname(file) === bundle && basename(file) !== 'shell.cjs');
}

/** Those of all the chunks but the first, which has the few lines of each layer that wire it up. */
function foldersIn(chunks) {
  const later = chunks.filter((file) => !/(?:index|core)\.cjs$/.test(file));
  // A chunk that only leads to another has no map.
  const sources = later
    .filter((file) => existsSync(`${file}.map`))
    .flatMap((file) => JSON.parse(readFileSync(`${file}.map`, 'utf8')).sources);
  return new Set(sources.map((path) => dirname(path.slice(path.lastIndexOf('/src/') + '/src/'.length))));
}
const layersIn = (chunks) => new Set([...foldersIn(chunks)].map((folder) => folder.split('/')[0]));

test('an answer in code loads one chunk, also where a matcher looks at its call', async () => {
  const chunks = await chunksLoadedBy(`
    const git = replay.intercept('git').on(['branch'], { stdout: 'main' });
    cp.execFileSync('git', ['branch']);
    cp.execSync('true');
    require(${JSON.stringify(`${bundle}/matchers.cjs`)}).matchers.toHaveBeenRunWith.call({ equals: () => true }, git, ['branch']);
    git.restore()`);
  expect(chunks.map((file) => basename(file)).sort()).toEqual(['core.cjs', 'index.cjs', 'matchers.cjs']);
});

test('a line that needs no real shell loads nothing that starts a process or a stub', async () => {
  const chunks = await chunksLoadedBy(`replay.intercept('git').on(['a'], {}); cp.execSync('cd / && git a')`);
  expect(chunks.map((file) => basename(file))).toContain('lines.cjs');
  expect(chunks.filter((file) => /(?:relay|stubs)\.cjs$/.test(file))).toEqual([]);
});

test('a replay from a directory loads the layer replay/, and its wiring', async () => {
  const chunks = await chunksLoadedBy(`
    replay.intercept('md5sum', ${FIXTURE});
    cp.execFileSync('md5sum', ['--binary', 'big-file.bin']);
    cp.spawnSync('md5sum', ['a miss'])`);
  expect(layersIn(chunks)).toEqual(new Set(['replay', 'entry']));
});

test('recording into a directory loads nothing of a suite', async () => {
  const chunks = await chunksLoadedBy(`
    const echo = replay.intercept('echo', ${JSON.stringify(scratch())}, { mode: 'record' });
    cp.execFileSync('echo', ['a']);
    echo.restore()`);
  expect(layersIn(chunks)).toContain('record');
  expect(layersIn(chunks)).not.toContain('suite');
});

test('a suite that replays loads nothing of saving, of update, or of real processes', async () => {
  const cwd = scratch();
  const source = `process.argv[1] = ${JSON.stringify(`${cwd}/a.js`)};
    replay.interceptSuite(['echo'], { strict: true });
    cp.execFileSync('echo', ['a'])`;
  await chunksLoadedBy(source, { cwd, env: { ...process.env, CLI_REPLAY_MODE: 'record' } });
  const folders = [...foldersIn(await chunksLoadedBy(source, { cwd }))];
  expect(folders).toContain('suite/strict');
  expect(folders.filter((folder) => /^(?:suite\/(?:saving|update)|processes)/.test(folder))).toEqual([]);
});

describe('a part that loads late', () => {
  test.for([
    ['has been emptied', ''],
    ['holds a second copy', `require(${JSON.stringify(libraryPath)}).intercept('md5sum', ${FIXTURE}).restore();`],
  ])('shares the core of its own copy, though require.cache %s', async ([, more]) => {
    const { stdout, stderr } = await runScript(`
      const core = require.cache[${JSON.stringify(`${bundle}/core.cjs`)}];
      for (const file of Object.keys(require.cache)) delete require.cache[file];
      ${more}
      const cached = Object.values(require.cache);
      replay.intercept('md5sum', ${FIXTURE});
      const { children } = core.children.find(({ id }) => id.endsWith('open-directory.cjs'));
      const output = String(cp.execFileSync('md5sum', ['--binary', 'big-file.bin'])).slice(0, 4);
      const isCacheKept = require('node:util').isDeepStrictEqual(new Set(Object.values(require.cache)), new Set(cached));
      console.log(JSON.stringify({ sharesCore: children.includes(core), isCacheKept, output }));`);
    expect(stderr).toBe('');
    expect(JSON.parse(stdout)).toEqual({ sharesCore: true, isCacheKept: true, output: 'f4c0' });
  });
});

test('a part that loads while `path` is mocked gets the real one', async () => {
  const { stdout } = await runScript(`
    const Module = require('node:module'), { _load } = Module, { win32 } = require('node:path');
    Module._load = (name, ...rest) => (/^(?:node:)?path$/.test(name) ? win32 : _load(name, ...rest));
    replay.intercept('md5sum', ${FIXTURE});
    console.log(String(cp.execSync('md5sum --binary big-file.bin | cut -c1-4')));`);
  expect(stdout.trim()).toBe('f4c0');
});

test('with source maps on, a stack trace names our functions and their files', async () => {
  const source = `try { replay.intercept('git', { timing: -1 }); } catch ({ stack }) { console.log(stack); }`;
  const { stdout } = await runScript(source, { flags: ['--enable-source-maps'] });
  expect(stdout).toMatch(/at readReplaySettings \(.*src\/replay\/settings\.ts:\d+/);
});
