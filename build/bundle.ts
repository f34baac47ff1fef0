import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type InputOptions, type OutputOptions, type Plugin, rolldown } from 'rolldown';

const root = fileURLToPath(new URL('..', import.meta.url));
const require = createRequire(import.meta.url);

const ENTRY_POINTS = {
  index: 'src/entry/index.ts',
  cli: 'src/entry/cli/main.ts',
  ...Object.fromEntries(
    ['matchers', 'vitest-core', 'jest', 'jest-setup', 'jest-worker', 'ava', 'mocha', 'node-test'].map((name) => [
      name,
      `src/entry/runners/${name}.ts`,
    ]),
  ),
};

/**
 * Each chunk holds one module and all that it imports, but for what a chunk above it has. Node takes as long to open a
 * file as to compile 5 KB, so the parts that load together share one.
 */
const CHUNKS = {
  core: 'src/entry/api.ts',
  replay: 'src/entry/open-directory.ts',
  secrets: 'src/replay/values/secrets-in-text.ts',
  suite: 'src/suite/tests/suite.ts',
  lines: 'src/processes/routing/shell-lines.ts',
  real: 'src/processes/real-process/relay.ts',
  stubs: 'src/processes/routing/path-stubs.ts',
  record: 'src/record/recording-answers.ts',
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
  minify: { compress: false, mangle: false, codegen: { removeWhitespace: false, asciiOnly: true } },
} satisfies OutputOptions;

/** A module that the source names in a `require` becomes an entry point, which that call then loads. */
const requiredModulesApart: Plugin = {
  name: 'required-modules-apart',
  resolveId(path, importer, { kind }) {
    if (kind !== 'require-call' || !path.startsWith('.')) return undefined;
    const name = basename(path, '.js');
    this.emitFile({
      type: 'chunk',
      id: resolve(dirname(importer), path.replace(/js$/, 'ts')),
      fileName: `${name}.cjs`,
      preserveSignature: 'allow-extension',
    });
    return { id: `./${name}.cjs`, external: true };
  },
};

/** The ESM entry points hold no implementation: they lead to the CommonJS files. */
const importsOfCommonJs: Plugin = {
  name: 'imports-of-commonjs',
  resolveId: (path) => (/^\..*\.js$/.test(path) ? { id: `./${basename(path, '.js')}.cjs`, external: true } : undefined),
};

export async function bundleCommonJs(dir: string, plugins: Plugin[] = []): Promise<void> {
  const define = { 'import.meta.built.unbash': JSON.stringify(`./${UNBASH}`) };
  for (const [name, file] of Object.entries(SCRIPTS)) {
    const script = await rolldown({ ...input, input: file });
    const [{ code }] = (await script.generate({ ...commonJs, minify: { codegen: { asciiOnly: true } } })).output;
    define[`import.meta.built.${name}`] = JSON.stringify(code);
  }

  const library = await rolldown({
    ...input,
    input: ENTRY_POINTS,
    transform: { ...input.transform, define },
    plugins: [requiredModulesApart, ...plugins],
    makeAbsoluteExternalsRelative: false,
    preserveEntrySignatures: 'strict',
  });
  await library.write({
    ...commonJs,
    dir,
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name].cjs',
    codeSplitting: {
      groups: Object.entries(CHUNKS).map(([name, file]) => ({ name, test: (id) => id === join(root, file) })),
    },
    minifyInternalExports: false,
    sourcemap: true,
    sourcemapExcludeSources: true,
  });

  const parser = await rolldown({ ...input, input: require.resolve('unbash') });
  await parser.write({ ...commonJs, file: join(dir, UNBASH) });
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
