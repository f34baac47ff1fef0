import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/package/*.test.ts'],
    globalSetup: ['test/package/install.ts'],
    maxWorkers: 2,
    testTimeout: 300_000,
  },
});
