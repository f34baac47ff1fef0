import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { countBranches, countsFolder } from './test/support/coverage.ts';
import { importAtOnce } from './test/support/import-at-once.ts';
import tsconfig from './tsconfig.json' with { type: 'json' };

const alias = Object.entries(tsconfig.compilerOptions.paths).map(([name, [path]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: fileURLToPath(new URL(path, import.meta.url)),
}));

// `npm test` leaves these to `npm run test:stress`: they run whole suites many times over, push a limit, or sit out real waits.
const SLOW = [
  'test/properties/*.test.ts',
  'test/entry/cli/{update*,record-play}.test.ts',
  'test/replay/matching/{late-calls,end-order,silent-stdin}.test.ts',
  'test/processes/real-process/in-a-thread.test.ts',
  'test/parity/shared-stdin.test.ts',
  'test/suite/*/{learning*,order,calls-from-own-bin}.test.ts',
  'test/suite/index-file/small-recordings.test.ts',
  'test/record/recording/durability.test.ts',
  'test/macos/*.test.ts',
];

// `npm run test:stress` runs the scenarios of these again, with stalls.
const STALLED =
  'test/parity/{bytes,child-process,clients,effects,ended-by-caller,shell-lines,signals,stdin,stdio}.test.ts';

export default defineConfig(({ mode }) => ({
  resolve: { alias },
  plugins: [importAtOnce, ...(countsFolder ? [countBranches(false)] : [])],
  test: {
    include: mode === 'slow' ? [...SLOW, STALLED] : ['test/**/*.test.ts', 'docs/examples/*.test.ts'],
    exclude: ['test/package', ...(mode === 'quick' ? SLOW : [])],
    provide: { stalls: mode === 'slow' },
    globalSetup: ['test/support/child-bundle.ts'],
    setupFiles: ['test/support/setup.ts'],
    // No test imports these: they run in other threads and processes.
    forceRerunTriggers: ['**/src/entry/cli/**', '**/src/processes/stub/**', '**/src/processes/real-process/**'],
    // Most tests wait for a real process, so more workers than cores are of use, and each loads src once.
    maxWorkers: 4,
    isolate: false,
    coverage: { include: ['src/**/*.{ts,mts}'], reporter: ['text', 'html', 'json'] },
    // Generous, because nothing here is a test of speed, and on a busy machine a property test takes minutes.
    testTimeout: mode === 'quick' ? 120_000 : 600_000,
  },
}));
