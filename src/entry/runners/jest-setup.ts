// For jest's setupFilesAfterEnv. jest shares child_process between the files that one worker runs.

import { restoreAll } from '../wiring/restore-all.js';
import { wireUp } from '../wiring/wire-up.js';
import { jestGlobals } from './jest-globals.js';
import { type CliReplayMatchers, matchers } from './matchers.js';

declare global {
  namespace jest {
    interface Matchers<R> extends CliReplayMatchers<R> {}
  }
}

// For the `expect` of @jest/globals.
// @ts-expect-error: only a user's program has that module, and importing it would make it a dependency.
declare module 'expect' {
  interface Matchers<R extends void | Promise<void>, T = unknown> extends CliReplayMatchers<R> {}
}

const runner = jestGlobals();
runner.expect.extend(matchers);
runner.afterAll(() => restoreAll());
wireUp();

// biome-ignore lint/complexity/noUselessEmptyExport: without it, the bundler takes this file for CommonJS.
export {};
