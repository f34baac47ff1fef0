import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { ENTRY_POINTS } from '../build/bundle.js';
import { watch } from './support/processes.js';
import { root } from './support/scratch.js';

const LAYERS = ['base', 'core', 'processes', 'replay', 'record', 'suite', 'entry'];
const layerOf = (file) => file.split('/')[0];

// The second table in docs/architecture.md lists the folders from the bottom up.
const page = readFileSync(join(root, 'docs/architecture.md'), 'utf8');
const foldersIn = (text) => [...text.matchAll(/^\| `([\w/-]+)\/` \|/gm)].map(([, folder]) => folder);
const [layersOnPage, folders] = page.split('## Folders').map(foldersIn);
const sources = readdirSync(join(root, 'src'), { recursive: true }).filter((file) => /\.m?ts$/.test(file));
const textOf = (file) => readFileSync(join(root, 'src', file), 'utf8');
const heightOf = (file) => folders.indexOf(dirname(file));

test('the page lists the seven layers, and the folders in their order', () => {
  expect(layersOnPage).toEqual(LAYERS);
  expect(folders.map(layerOf).filter((layer, position, all) => layer !== all[position - 1])).toEqual(LAYERS);
});

test('every folder of src has its place in the order', () => {
  expect(new Set(sources.map(dirname))).toEqual(new Set(folders));
});

const importsOf = (file) =>
  [...textOf(file).matchAll(/(?<!@example.*)(?:from |import[ (]|require\()'(\.[^']+js)'/g)].map(([, path]) =>
    join(dirname(file), path.replace(/js$/, 'ts')),
  );

test('imports only lead down, type imports and parts that load on demand included', () => {
  const imports = sources.flatMap((file) => importsOf(file).map((imported) => [file, imported]));
  expect(imports.length).toBeGreaterThan(sources.length);
  expect(imports.filter(([file, imported]) => heightOf(imported) > heightOf(file))).toEqual([]);
});

test('no import leads in a circle, type imports included', () => {
  const circles = [];
  const finished = new Set();
  const visit = (file, way) => {
    if (way.includes(file)) return circles.push([...way.slice(way.indexOf(file)), file].join(' -> '));
    if (finished.has(file)) return;
    for (const imported of importsOf(file)) visit(imported, [...way, file]);
    finished.add(file);
  };
  for (const file of sources) visit(file, []);
  expect(circles).toEqual([]);
});

test('a part that loads on demand has the type of the module that is required', () => {
  const pathsAfter = (pattern) =>
    sources.flatMap((file) => [...textOf(file).matchAll(pattern)].map(([, path]) => path));
  const required = pathsAfter(/require\('(\.[^']+)'\)/g);
  expect(required.length).toBeGreaterThan(0);
  // jest.ts loads its worker with Node's own loader, by the name of the built file.
  expect(pathsAfter(/typeof import\('(\.[^']+)'\)/g).filter((path) => path !== './jest-worker.js')).toEqual(required);
});

test('no file takes `path` from Node by itself, as a part that loads late would get a mock of it', () => {
  expect(sources.filter((file) => textOf(file).includes("from 'node:path'"))).toEqual([]);
});

test.for(Object.values(ENTRY_POINTS))('%s wires the layers up', (file) => {
  expect(readFileSync(join(root, file), 'utf8')).toMatch(/^wireUp\(\);$/m);
});

test('no file below suite/ speaks of suites or of update', () => {
  const below = sources.filter((file) => LAYERS.indexOf(layerOf(file)) < LAYERS.indexOf('suite'));
  expect(below.filter((file) => /suite|`update|cli-replay update|lenien/i.test(textOf(file))).sort()).toEqual([
    // The descriptions of two options, which users read.
    'base/model/public-types.ts',
    // A field of the registry, whose name released copies fix.
    'core/routing/registrations.ts',
    // Each has one message that points a user to interceptSuite.
    'record/recording/notices.ts',
    'replay/directory/parse-index.ts',
  ]);
});

test('base/ and core/ alone answer a call in code', async () => {
  const script = `
    const core = (path) => require(${JSON.stringify(join(root, 'src/core/interceptor'))} + path);
    const { execFile, execFileSync } = require('node:child_process');
    const git = core('/interceptor.ts').openInterceptor({
      command: 'git',
      settings: core('/settings.ts').readSettings({}, false),
      source: new (core('/answer-source.ts').NoAnswers)({ hide: (text) => text, hideIn: (error) => error }),
      processes: null,
      checkCwd: true,
      missesAtRestore: 'ignore',
    });
    git.on(['branch'], { stdout: 'main' });
    const sync = String(execFileSync('git', ['branch']));
    execFile('git', ['branch'], (_error, async) => execFile('git', ['push'], ({ code: miss }) => {
      git.restore();
      console.log(JSON.stringify({ sync, async, miss, loaded: Object.keys(require.cache) }));
    }));`;
  const tsx = createRequire(import.meta.url).resolve('tsx/cjs');
  const { stdout, stderr } = await watch(spawn(process.execPath, ['--require', tsx, '--eval', script], { cwd: root }));
  expect(stderr).toBe('');
  const { loaded, ...results } = JSON.parse(stdout);
  expect(results).toEqual({ sync: 'main', async: 'main', miss: 'ERR_CLI_REPLAY_MISS' });
  const own = loaded.map((file) => relative(join(root, 'src'), file)).filter((file) => !file.startsWith('..'));
  expect(new Set(own.map(layerOf))).toEqual(new Set(['base', 'core']));
});

test('only the code that reads a call looks at process.platform, which a test may fake', () => {
  const asking = sources.filter((file) => /process\.platform\b(?!`)/.test(textOf(file)));
  const readsCalls = /^(?:base\/model\/command-name|(?:core|processes)\/routing\/|processes\/shell\/mentions)/;
  expect(asking.filter((file) => !readsCalls.test(file))).toEqual([]);
});
