import type { RunnerTask, TestAPI } from 'vitest';
import * as vitest from 'vitest';
import type { InterceptOptions, Interceptor } from '../../base/model/public-types.js';
import { markConcurrentTests } from './concurrent.mjs';
import { type CliReplayMatchers, matchers } from './matchers.js';
import { openScope } from './vitest-core.js';

// vitest's assertions build on Chai's. Its own `Matchers` has other type parameters in each major version.
declare global {
  namespace Chai {
    interface Assertion extends CliReplayMatchers {}
  }
}

export interface Fixtures {
  /**
   * As the package's `intercept`, with a directory beside the test file by default. Restored and verified afterwards.
   *
   * @example const git = intercept('git');
   */
  intercept(command: string, source?: string | URL, options?: InterceptOptions): Interceptor;
  intercept(command: string, options: InterceptOptions): Interceptor;
}

vitest.expect.extend(matchers);
markConcurrentTests();

/**
 * vitest's `test`, with the fixture `intercept`.
 *
 * @example
 * test('finds git', ({ intercept }) => {
 *   intercept('git');
 *   expect(execSync('git --version').toString()).toMatch(/^git version/);
 * });
 */
export const test: TestAPI<Fixtures> = vitest.test.extend<Fixtures>({
  intercept: async ({ task }, use) => {
    const file = task.file.filepath;
    const scope = openScope({ test: task, file, titles: titlesOf(task), hasLookAlike: hasLookAlike(task) });
    await use(scope.intercept);
    scope.finish();
  },
});

export { interceptSuite } from './vitest-suite.mjs';
export { test as it };

/** Tests of the same name, as `test.for` makes them, are told apart by their order. */
function titlesOf(task: RunnerTask): string[] {
  const siblings = (task.suite ?? task.file).tasks.filter(({ name }) => name === task.name);
  const position = siblings.findIndex(({ id }) => id === task.id);
  return [...(task.suite ? titlesOf(task.suite) : []), position > 0 ? `${task.name} ${position + 1}` : task.name];
}

/** Whether the number that tells it apart gives it, or a suite around it, the very title of a sibling. */
function hasLookAlike(task: RunnerTask): boolean {
  const title = titlesOf(task).at(-1);
  const isTaken = title !== task.name && (task.suite ?? task.file).tasks.some(({ name }) => name === title);
  return isTaken || (task.suite !== undefined && hasLookAlike(task.suite));
}
