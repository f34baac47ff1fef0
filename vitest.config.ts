import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // Generous, because nothing here is a test of speed.
    testTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'library',
          include: ['test/**/*.test.ts', 'docs/examples/**/*.test.ts'],
          exclude: ['test/package'],
          setupFiles: ['test/support/setup.ts'],
        },
      },
      {
        extends: true,
        test: { name: 'package', include: ['test/package/*.test.ts'], globalSetup: ['test/package/install.ts'] },
      },
    ],
  },
});
