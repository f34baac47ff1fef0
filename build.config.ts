// Builds dist/: one CommonJS implementation in parts that load on demand, thin ESM entrances, and types.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { rolldown } from 'rolldown';

const require = createRequire(import.meta.url);

const parts = {
  index: 'src/index.ts',
  engine: 'src/interceptor/index.ts',
  shell: 'src/shell/read-line.ts',
  bridge: 'src/stub/server.ts',
  'bridge-client': 'src/stub/client.ts',
  external: 'src/real-process/choose-host.ts',
  worker: 'src/real-process/worker.ts',
  recording: 'src/recording/index.ts',
  writer: 'src/directory/write/index.ts',
  'stand-in': 'src/stand-in/index.ts',
  cli: 'src/cli/main.ts',
  matchers: 'src/runners/matchers.ts',
  'test-scope': 'src/runners/test-scope.ts',
  'jest-setup': 'src/runners/jest-setup.ts',
};
const typedEntrances = [
  'index.d.ts',
  ...['matchers.d.ts', 'jest-setup.d.ts', 'vitest.d.mts', 'vitest-setup.d.mts'].map((name) => `runners/${name}`),
];
// Few files load faster than many. Each group takes what the groups before it have left.
const groups = [
  { name: 'base', test: /src[\\/]platform[\\/](?:builtins|lazy)/ },
  {
    name: 'streams',
    test: /src[\\/](?:model|platform|playback[\\/](?:streams|descriptor|event-loop)|patch[\\/]real-child)/,
  },
  {
    name: 'core',
    test: /src[\\/](?:playback|patch|interceptor(?![\\/]index)|shell[\\/]programs|directory[\\/][\w-]+\.ts)/,
  },
];
const external = [/^node:/, /^\.\/[\w-]+\.cjs$/, 'sinon', 'jsonc-parser', 'diff', 'vitest'];

rmSync('dist', { recursive: true, force: true });
await buildCommonJs();
await buildModules();
buildTypes();
copyFileSync('src/directory/schema.json', 'dist/schema.json');
chmodSync('dist/cli.cjs', 0o755);

async function buildCommonJs() {
  const bundle = await rolldown({
    input: parts,
    external,
    platform: 'node',
    makeAbsoluteExternalsRelative: false,
    preserveEntrySignatures: 'allow-extension',
    transform: { target: 'node20' },
  });
  await bundle.write({
    dir: 'dist',
    format: 'cjs',
    strict: true,
    entryFileNames: '[name].cjs',
    chunkFileNames: 'shared-[name].cjs',
    comments: false,
    codeSplitting: { groups },
  });
  // unbash is ESM only, which neither jest nor early Node 20 can require, so it is bundled.
  const license = readFileSync('node_modules/unbash/LICENSE', 'utf8');
  writeFileSync('dist/THIRD-PARTY-LICENSES', `shell.cjs includes unbash:\n\n${license}`);
}

async function buildModules() {
  const names = Object.keys(require('./dist/index.cjs')).join(', ');
  const loader = "import { createRequire } from 'node:module';\nconst require = createRequire(import.meta.url);\n";
  writeFileSync('dist/index.mjs', `${loader}export const { ${names} } = require('./index.cjs');\n`);
  writeFileSync('dist/index.d.mts', "export * from './types/index.js';\n");
  const input = { vitest: 'src/runners/vitest.mts', 'vitest-setup': 'src/runners/vitest-setup.mts' };
  const bundle = await rolldown({
    input,
    external,
    platform: 'node',
    makeAbsoluteExternalsRelative: false,
    preserveEntrySignatures: 'strict',
  });
  await bundle.write({
    dir: 'dist',
    format: 'esm',
    entryFileNames: '[name].mjs',
    chunkFileNames: 'shared-[name].mjs',
    comments: false,
  });
}

/** Ships only the declarations that the entrances lead to. */
function buildTypes() {
  const all = 'dist/all-types';
  execFileSync(
    process.execPath,
    [require.resolve('typescript/bin/tsc'), '--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', all],
    { stdio: 'inherit' },
  );
  const reached = new Set(typedEntrances);
  for (const file of reached) {
    const text = readFileSync(join(all, file), 'utf8');
    mkdirSync(dirname(join('dist/types', file)), { recursive: true });
    writeFileSync(join('dist/types', file), text);
    for (const [, path, m] of text.matchAll(/['"](\.[^'"]+)\.(m?)js['"]/g))
      reached.add(join(dirname(file), `${path}.d.${m}ts`));
  }
  writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n');
  rmSync(all, { recursive: true });
}
