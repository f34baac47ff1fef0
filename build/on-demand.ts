// Compiling code costs every test file time, so the build loads at first only what a plain replay needs.
// The source has ordinary imports; here, each use of another chunk becomes a call that loads it.
import type { Plugin } from 'rolldown';

/** How the paths of its modules start, under src/. The first chunk that fits counts, and the rest is core. */
const CHUNKS: Record<string, string[]> = {
  core: ['real-process/worker-lifetime'],
  lines: [
    'shell/',
    'routing/refusal',
    'routing/child-clock',
    'routing/any-command',
    'interceptor/call-origin',
    'streams/lent-ends',
    'model/windows-arguments',
    'model/find-program',
  ],
  real: [
    ...['recording/', 'files/file-snapshot', 'real-process/', 'stub/', 'streams/link', 'streams/socket-ends'],
    'write/',
    ...['draft', 'same-answer'].map((name) => `directory/${name}`),
  ],
  formats: ['values/credential-formats', 'values/keyed-secrets'],
  matching: [
    ...['files/'],
    ...[
      'miss',
      'suggest-option',
      'stdin-matcher',
      'session-turns',
      'read-matcher',
      'input-hasher',
      'template-index',
    ].map((name) => `matching/${name}`),
    ...[
      'call-masker',
      'fill',
      'separators',
      'substitutions',
      'differences',
      'digest',
      'dates',
      'learned-kinds',
      'moments',
      'lists',
      'made-up',
      'spans',
      'find-paths',
      'generated',
      'run-values',
      'made-folders',
      'bytes-as-text',
      'replacer',
      ...['needles', 'credentials', 'encodings', 'known-secrets', 'base64-runs', 'secret-', 'scan'],
    ].map((name) => `values/${name}`),
    ...['broken-pipe', 'node-streams', 'play-answer', 'hold', 'check-answer', 'die'].map((name) => `playback/${name}`),
    ...['look-up', 'state-file', 'progress-file', 'own-stdio'].map((name) => `stand-in/${name}`),
    ...['patch/sync-exports', 'patch/hold-descriptor', 'streams/descriptor', 'streams/inherited-input'],
    ...['values/timestamps', 'platform/move-time', 'model/spelling', 'directory/state-config', 'directory/gzip-blocks'],
  ],
};
const ON_DEMAND = Object.keys(CHUNKS).filter((name) => name !== 'core');

// jest refuses to load anything once a test file has ended, and a patch or an interceptor can outlast its file.
const UNDER_JEST = `if (process !== realProcess) for (const name of ${JSON.stringify(ON_DEMAND)}) Reflect.get(exports, name + "Chunk");\n`;

/** Null leaves the module to the entry points that use it. */
export function chunkOf(file: string): string | null {
  const path = /.*\/src\/\w+\/(.*)$/.exec(file.replaceAll('\\', '/'))?.[1];
  if (path === undefined || /^(?:cli\/|runners\/|index\.|tests\/|strict\/|update\/|index-file\/|pairing\/)/.test(path))
    return null;
  return Object.keys(CHUNKS).find((name) => CHUNKS[name]?.some((start) => path.startsWith(start))) ?? 'core';
}

export const loadOnDemand: Plugin = {
  name: 'load-on-demand',
  // One character beyond ASCII would have V8 keep, and scan, the whole file at two bytes each.
  generateBundle(_options, bundle) {
    const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    for (const file of Object.values(bundle))
      if (file.type === 'chunk') file.code = file.code.replace(/[\x80-\uffff]/g, escaped);
  },
  renderChunk(code, { name }) {
    // No export is ever assigned again, so plain properties do, and cost less than getters.
    let result = code.replace(
      /^Object\.defineProperty\(exports, ['"](\w+)['"], \{\s*enumerable: true,\s*get: function ?\(\) \{\s*return ([\w$]+);\s*\}\s*\}\);/gm,
      'exports.$1 = $2;',
    );
    for (const other of ON_DEMAND) {
      result = result
        .replace(new RegExp(`^(?:const require_${other} = )?require\\("./${other}.cjs"\\);\n`, 'm'), '')
        .replaceAll(`require_${other}.`, `${name === 'core' ? 'exports' : 'require_core'}.${other}Chunk.`);
    }
    if (name === 'core') return result + ON_DEMAND.map(loader).join('') + UNDER_JEST;
    const coreImport = /^(?:const require_core = )?require\(".\/core.cjs"\);\n/m;
    if (!ON_DEMAND.includes(name)) {
      const line = 'const require_core = require("./core.cjs");\n';
      return result.includes('require_core.')
        ? result.replace(coreImport, '').replace(/^"use strict";\n/m, `$&${line}`)
        : result;
    }
    // It is handed its core, because after jest.resetModules() it would otherwise get a second one.
    return `"use strict";\nmodule.exports = (require_core, exports) => {\n${result.replace(coreImport, '')}\nreturn exports;\n};\n`;
  },
};

function loader(name: string): string {
  const load = `${name}Chunk ??= withUnmockedFs(() => require("./${name}.cjs"))(exports, {})`;
  return `let ${name}Chunk;\nObject.defineProperty(exports, "${name}Chunk", { get: () => ${load} });\n`;
}
