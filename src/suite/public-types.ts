import type { CallsAndAnswers, InterceptOptions } from '../base/model/public-types.js';

export interface SuiteOptions extends Omit<InterceptOptions, 'checkCwd'> {
  /**
   * One folder for the recordings of all test files, from the working directory.
   *
   * @default `__recordings__` beside each test file
   * @example { directory: 'test/recordings' }
   */
  directory?: string | URL;
  /**
   * Fails a test whose input files, variables, or order or number of calls differ from its recording. Without it, such
   * a difference is a notice.
   *
   * @default false
   * @example interceptSuite(['git'], { strict: true });
   */
  strict?: boolean;
  /**
   * More files of the project that the tools read, and with `!` those that they do not. The patterns are as in
   * .gitignore, and start from the call's `cwd`.
   *
   * @example { inputs: ['compose.yaml', '!*.md'] }
   */
  inputs?: readonly string[];
  /**
   * Records the tests that run under the runner's own flag or key for updating snapshots, such as `vitest -u`, or `u` in
   * the watch mode of vitest and jest. They then run the real tool.
   *
   * @default false
   */
  recordWithSnapshots?: boolean;
}

/**
 * One test's view of a command of `interceptSuite`. The matchers accept it. Its answers last until the test ends, and the
 * calls that `on`, `override` and `hold` take never reach the real tool, and are not recorded.
 */
export interface SuiteInterceptor extends CallsAndAnswers {}
