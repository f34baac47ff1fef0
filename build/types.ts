import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const ENTRY_POINTS = [
  'index.d.ts',
  ...[
    'matchers.d.ts',
    'jest-setup.d.ts',
    'jest.d.ts',
    'mocha.d.ts',
    'node-test.d.ts',
    'vitest.d.mts',
    'vitest-setup.d.mts',
  ].map((name) => `runners/${name}`),
];

/** Ships only the declarations that the entry points lead to. */
export function emitTypes(dir: string): void {
  const all = join(dir, 'all-types');
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', all], {
    stdio: 'inherit',
  });
  const reached = new Set(ENTRY_POINTS);
  for (const file of reached) {
    const text = readFileSync(join(all, 'src', file), 'utf8');
    mkdirSync(dirname(join(dir, 'types', file)), { recursive: true });
    writeFileSync(join(dir, 'types', file), text);
    for (const [, path, m] of text.matchAll(/['"](\.[^'"]+)\.(m?)js['"]/g))
      reached.add(join(dirname(file), `${path}.d.${m}ts`));
  }
  writeFileSync(join(dir, 'types/package.json'), '{ "type": "commonjs" }\n');
  writeFileSync(join(dir, 'index.d.mts'), "export * from './types/index.js';\n");
  rmSync(all, { recursive: true });
}
