import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const ENTRY_POINTS = [
  'entry/index.d.ts',
  ...[
    'matchers.d.ts',
    'jest-setup.d.ts',
    'jest.d.ts',
    'mocha.d.ts',
    'ava.d.ts',
    'node-test.d.ts',
    'vitest.d.mts',
    'vitest-setup.d.mts',
  ].map((name) => `entry/runners/${name}`),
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
    const toSinon = `${'../'.repeat(file.split(/[\\/]/).length - 1) || './'}sinon.js`;
    writeFileSync(join(dir, 'types', file), text.replace("from 'sinon'", `from '${toSinon}'`));
    for (const [, path, m] of text.matchAll(/['"](\.[^'"]+)\.(m?)js['"]/g))
      reached.add(join(dirname(file), `${path}.d.${m}ts`));
  }
  copySinonTypes(dir);
  writeFileSync(join(dir, 'types/package.json'), '{ "type": "commonjs" }\n');
  writeFileSync(join(dir, 'index.d.mts'), "export * from './types/entry/index.js';\n");
  rmSync(all, { recursive: true });
}

/** As a dependency, @types/sinon would be added to every program in the user's project. The spy needs no fake timers. */
function copySinonTypes(dir: string): void {
  const folder = dirname(createRequire(import.meta.url).resolve('@types/sinon/package.json'));
  const types = readFileSync(join(folder, 'index.d.ts'), 'utf8')
    .replace(
      /^import \* as FakeTimers .*/,
      'declare namespace FakeTimers { type Clock = object; function install(config: object): Clock; }',
    )
    .replace(/^export as namespace .*/m, '');
  writeFileSync(join(dir, 'types/sinon.d.ts'), types);
  appendFileSync(
    join(dir, 'THIRD-PARTY-LICENSES'),
    `\ntypes/sinon.d.ts is from @types/sinon:\n\n${readFileSync(join(folder, 'LICENSE'), 'utf8')}`,
  );
}
