import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts', 'docs/examples/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Generous, because nothing here is a test of speed.
    testTimeout: 60_000,
    hookTimeout: 300_000,
  },
});
