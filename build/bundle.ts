import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Plugin, rolldown } from 'rolldown';
import { chunkOf, loadOnDemand } from './on-demand.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const common = {
  cwd: root,
  platform: 'node',
  external: [/^node:/, 'diff', 'vitest', '@jest/globals'],
  transform: { target: 'node20' },
};
const output = { format: 'cjs', strict: true, comments: false } as const;

const HELPER = /helperSource\(new URL\('(.+?)', import\.meta\.url\)\)/g;

/** Puts in what the source finds at run time: the helper scripts, and the bundled copy of unbash. */
const selfContained: Plugin = {
  name: 'self-contained',
  async transform(code, file) {
    let result = code.replace(">('unbash')", ">('./shell.cjs')");
    for (const [call, path] of code.matchAll(HELPER)) {
      const helper = await rolldown({ ...common, input: resolve(dirname(file), path) });
      const [chunk] = (await helper.generate({ ...output, minify: true })).output;
      result = result.replace(call, () => JSON.stringify(chunk.code));
    }
    return result;
  },
};

const finishingTouches: Plugin = {
  name: 'finishing-touches',
  renderChunk(code, { name }) {
    // jest 26, and 27 before 27.1, do not know the prefix.
    const result = code.replace(/require\((["`])node:/g, 'require($1');
    if (name !== 'index') return result;
    // Few users of the main entry point need a suite, so that is loaded by the call.
    const lazy = /^const (\w+) = (require\("\.\/any-runner\.cjs"\));\n/m.exec(result);
    if (!lazy) throw new Error('index.cjs no longer requires any-runner.cjs');
    return result.replace(lazy[0], '').replaceAll(`${lazy[1]}.`, `${lazy[2]}.`);
  },
};

export async function bundleCommonJs(dir: string, plugins: Plugin[] = []): Promise<void> {
  const bundle = await rolldown({
    ...common,
    input: {
      index: 'src/entry/index.ts',
      cli: 'src/entry/cli/main.ts',
      matchers: 'src/entry/runners/matchers.ts',
      'vitest-core': 'src/entry/runners/vitest-core.ts',
      jest: 'src/entry/runners/jest.ts',
      'jest-worker': 'src/entry/runners/jest-worker.ts',
      ava: 'src/entry/runners/ava.ts',
      'any-runner': 'src/entry/runners/any-runner.ts',
      mocha: 'src/entry/runners/mocha.ts',
      'node-test': 'src/entry/runners/node-test.ts',
      'jest-setup': 'src/entry/runners/jest-setup.ts',
    },
    plugins: [selfContained, ...plugins, loadOnDemand, finishingTouches],
    preserveEntrySignatures: 'allow-extension',
  });
  await bundle.write({
    ...output,
    dir,
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name].cjs',
    codeSplitting: { groups: [{ name: chunkOf, debugName: 'on demand' }], includeDependenciesRecursively: false },
  });

  // unbash is ESM only, which early Node 20 cannot require.
  const parser = await rolldown({ ...common, input: createRequire(import.meta.url).resolve('unbash') });
  await parser.write({ ...output, file: join(dir, 'shell.cjs') });
  const license = readFileSync(join(root, 'node_modules/unbash/LICENSE'), 'utf8');
  writeFileSync(join(dir, 'THIRD-PARTY-LICENSES'), `shell.cjs includes unbash:\n\n${license}`);
}

/** The ESM entry points hold no implementation: they lead to the CommonJS files. */
export async function bundleModules(dir: string): Promise<void> {
  const names = Object.keys(createRequire(import.meta.url)(resolve(dir, 'index.cjs'))).join(', ');
  writeFileSync(join(dir, 'index.mjs'), `export { ${names} } from './index.cjs';\n`);
  const toCommonJs: Plugin = {
    name: 'to-commonjs',
    resolveId: (path) => {
      const name = /^\..*\/([\w-]+)\.js$/.exec(path)?.[1];
      return name && { id: `./${name}.cjs`, external: true };
    },
  };
  const bundle = await rolldown({
    ...common,
    input: { vitest: 'src/entry/runners/vitest.mts', 'vitest-setup': 'src/entry/runners/vitest-setup.mts' },
    plugins: [toCommonJs],
    makeAbsoluteExternalsRelative: false,
    preserveEntrySignatures: 'strict',
  });
  await bundle.write({
    dir,
    format: 'esm',
    entryFileNames: '[name].mjs',
    chunkFileNames: 'shared-[name].mjs',
    comments: false,
  });
}
