// Builds dist/: one CommonJS implementation, thin ESM entry points, and types.
// An install from a git URL gets here by the script `prepare`, the only one that Yarn 1 runs. `npm pack` leaves that script out
// of the tarball, where it has nothing to build and npm would warn of it.
import { chmodSync, copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { bundleCommonJs, bundleModules } from './build/bundle.js';
import { emitTypes } from './build/types.js';

rmSync('dist', { recursive: true, force: true });
await bundleCommonJs('dist');
await bundleModules('dist');
emitTypes('dist');
copyFileSync('src/replay/directory/schema.json', 'dist/schema.json');
chmodSync('dist/cli.cjs', 0o755);
// jest 27 does not read the field "exports", and looks for these folders.
for (const name of ['jest', 'jest-setup', 'matchers']) {
  mkdirSync(name, { recursive: true });
  writeFileSync(
    `${name}/package.json`,
    `{ "main": "../dist/${name}.cjs", "types": "../dist/types/entry/runners/${name}.d.ts" }\n`,
  );
}
