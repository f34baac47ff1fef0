import { jestGlobals } from './jest-globals.js';
// For jest's setupFilesAfterEnv. jest shares child_process between the files that one worker runs.

import { restoreAll } from '../routing/restore-all.js';
import { type CliReplayMatchers, matchers } from './matchers.js';

declare global {
  namespace jest {
    interface Matchers<R> extends CliReplayMatchers<R> {}
  }
}

const runner = jestGlobals();
runner.expect.extend(matchers);
runner.afterAll(() => restoreAll());
