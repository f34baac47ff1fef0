// Which file of dist/ each module goes into. Node takes as long to open a file as to compile 5 KB, so what loads
// together is kept together.
import { basename, dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ChunkingContext, Plugin } from 'rolldown';

const root = fileURLToPath(new URL('..', import.meta.url));

/** A module belongs to the first of these that imports it, directly or not. */
export const PARTS = {
  core: 'src/entry/api.ts',
  descriptors: 'src/core/patch/descriptor-ends.ts',
  'real-child': 'src/processes/real-process/real-child.ts',
  lines: 'src/processes/routing/shell-lines.ts',
  relay: 'src/processes/real-process/relay.ts',
  stubs: 'src/processes/routing/path-stubs.ts',
  replay: 'src/replay/directory-answers.ts',
  suite: 'src/suite/tests/suite.ts',
  filling: 'src/replay/values/fill.ts',
  secrets: 'src/replay/values/secrets-in-text.ts',
  masking: 'src/replay/values/call-masker.ts',
  writing: 'src/record/write/update-json.ts',
  recording: 'src/record/recording-answers.ts',
};

const layerOf = (file: string): string => relative(resolve(root, 'src'), resolve(root, file)).split(sep)[0];

/** A part has one chunk for each layer, so that using a lower layer never loads a higher one. Null leaves it to rolldown. */
export function chunkOf(id: string, context: ChunkingContext): string | null {
  const importers = new Set([id]);
  for (const each of importers)
    for (const importer of context.getModuleInfo(each)?.importers ?? []) importers.add(importer);
  const [part, file] = Object.entries(PARTS).find(([, path]) => importers.has(resolve(root, path))) ?? [];
  if (part === 'core' || layerOf(id) === 'base') return 'core';
  if (!part) return null;
  return layerOf(id) === layerOf(file) ? part : `${layerOf(id)}-for-${part}`;
}

/** A module that the source names in a `require` becomes an entry point, which that call then loads. */
export const requiredModulesApart: Plugin = {
  name: 'required-modules-apart',
  resolveId(path, importer, { kind }) {
    if (kind !== 'require-call' || !path.startsWith('.')) return undefined;
    const id = resolve(dirname(importer), path.replace(/js$/, 'ts'));
    const part = Object.keys(PARTS).find((name) => resolve(root, PARTS[name]) === id);
    const fileName = `${part ?? basename(path, '.js')}.cjs`;
    if (!part) this.emitFile({ type: 'chunk', id, fileName });
    return { id: `./${fileName}`, external: true };
  },
};
