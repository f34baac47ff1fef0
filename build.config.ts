// Builds dist/: one CommonJS implementation, thin ESM entry points, and types.
// An install from a git URL gets here by the script `dependencies`, since npm warns users of a package with `prepare`.
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { bundleCommonJs, bundleModules } from './build/bundle.js';
import { emitTypes } from './build/types.js';

rmSync('dist', { recursive: true, force: true });
await bundleCommonJs('dist');
await bundleModules('dist');
emitTypes('dist');
copyFileSync('src/directory/schema.json', 'dist/schema.json');
chmodSync('dist/cli.cjs', 0o755);
