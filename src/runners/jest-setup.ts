// For jest's setupFilesAfterEnv. jest shares child_process between the files that one worker runs.

import { restoreAll } from '../routing/restore-all.js';
import { type CliReplayMatchers, matchers } from './matchers.js';

declare global {
  namespace jest {
    interface Matchers<R> extends CliReplayMatchers<R> {}
  }
}

const runner = globalThis as unknown as { expect: { extend(added: object): void }; afterAll(task: () => void): void };

runner.expect.extend(matchers);
runner.afterAll(() => restoreAll());
