import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type InputOptions, type OutputOptions, type Plugin, rolldown } from 'rolldown';

import { chunkOf, PARTS, requiredModulesApart } from './chunks.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const require = createRequire(import.meta.url);

export const ENTRY_POINTS = {
  index: 'src/entry/index.ts',
  cli: 'src/entry/cli/main.ts',
  ...Object.fromEntries(
    ['matchers', 'vitest-core', 'jest', 'jest-setup', 'jest-worker', 'ava', 'mocha', 'node-test'].map((name) => [
      name,
      `src/entry/runners/${name}.ts`,
    ]),
  ),
};

/** These run in another thread or process. The package holds them as text, so that it needs no file to start one. */
const SCRIPTS = {
  worker: 'src/processes/real-process/worker.ts',
  client: 'src/processes/stub/client.ts',
  clockPreload: 'src/processes/stub/clock-preload.ts',
  watchdog: 'src/suite/update/watchdog.ts',
};

/** unbash is ESM only, which jest and early Node 20 cannot require, so we ship a copy. */
const UNBASH = 'shell.cjs';

const LOADED_BY_JEST = ['index', 'matchers', 'jest', 'jest-setup'];
/**
 * jest's automock would turn our functions into ones that do nothing, and the real tool would run. It breaks our chunks
 * as they load, which is before any code of the entry point itself.
 */
const REFUSE_AUTOMOCK = `if (require("./core.cjs").wireUp._isMockFunction) throw Object.assign(new Error(${JSON.stringify(
  "cli-replay: jest's automock has replaced this package, so it would intercept nothing. " +
    "Add unmockedModulePathPatterns: ['cli-replay'] to the config of jest.",
)}), { code: "ERR_CLI_REPLAY_USAGE" });`;

const input = {
  cwd: root,
  platform: 'node',
  external: [/^node:/, 'diff', 'vitest', '@jest/globals'],
  transform: { target: 'node20' },
} satisfies InputOptions;

const commonJs = {
  format: 'cjs',
  strict: true,
  comments: false,
  // jest 26, and 27 before 27.1, do not know the prefix.
  paths: (id) => id.replace(/^node:/, ''),
  // One character beyond ASCII would have V8 keep, and scan, the whole file at two bytes each.
  charset: 'ascii',
} satisfies OutputOptions;

/** The ESM entry points hold no implementation: they lead to the CommonJS files. */
const importsOfCommonJs: Plugin = {
  name: 'imports-of-commonjs',
  resolveId: (path) => (/^\..*\.js$/.test(path) ? { id: `./${basename(path, '.js')}.cjs`, external: true } : undefined),
};

export async function bundleCommonJs(dir: string, plugins: Plugin[] = []): Promise<void> {
  const define = { 'import.meta.built.unbash': JSON.stringify(`./${UNBASH}`) };
  for (const [name, file] of Object.entries(SCRIPTS)) {
    const script = await rolldown({ ...input, input: file });
    const [{ code }] = (await script.generate({ ...commonJs, minify: true })).output;
    define[`import.meta.built.${name}`] = JSON.stringify(code);
  }

  const library = await rolldown({
    ...input,
    // As entry points, the parts export plain properties, which cost less than getters.
    input: { ...ENTRY_POINTS, ...PARTS },
    transform: { ...input.transform, define },
    plugins: [requiredModulesApart, ...plugins],
    makeAbsoluteExternalsRelative: false,
    preserveEntrySignatures: 'allow-extension',
  });
  await library.write({
    ...commonJs,
    dir,
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name].cjs',
    codeSplitting: { groups: [{ name: chunkOf, debugName: 'layers' }], includeDependenciesRecursively: false },
    minifyInternalExports: false,
    intro: ({ name }) => (LOADED_BY_JEST.includes(name) ? REFUSE_AUTOMOCK : ''),
    sourcemap: true,
    sourcemapExcludeSources: true,
  });

  const parser = await rolldown({ ...input, input: require.resolve('unbash') });
  await parser.write({ ...commonJs, minify: true, file: join(dir, UNBASH) });
  const license = readFileSync(join(root, 'node_modules/unbash/LICENSE'), 'utf8');
  writeFileSync(join(dir, 'THIRD-PARTY-LICENSES'), `${UNBASH} includes unbash:\n\n${license}`);
}

export async function bundleModules(dir: string): Promise<void> {
  const names = Object.keys(require(resolve(dir, 'index.cjs'))).join(', ');
  writeFileSync(join(dir, 'index.mjs'), `export { ${names} } from './index.cjs';\n`);
  const forVitest = await rolldown({
    ...input,
    input: { vitest: 'src/entry/runners/vitest.mts', 'vitest-setup': 'src/entry/runners/vitest-setup.mts' },
    plugins: [importsOfCommonJs],
    makeAbsoluteExternalsRelative: false,
    preserveEntrySignatures: 'strict',
  });
  await forVitest.write({
    dir,
    format: 'esm',
    entryFileNames: '[name].mjs',
    chunkFileNames: 'shared-[name].mjs',
    comments: false,
  });
}
