import * as vitest from 'vitest';
import { runAs } from './vitest-core.js';

/** Lets the calls of concurrent tests be told apart, in hooks and other fixtures too. `aroundEach` came with vitest 4.1. */
export function markConcurrentTests(): void {
  try {
    vitest.aroundEach((run, { task }) => (task.concurrent ? runAs(task, run) : run()));
  } catch {
    // An older vitest, or an import while no file is being collected. A test is then marked by its own `intercept`.
  }
}
