import type { Answer, ArgsPattern, Interceptor } from './public-types.js';

/** One test's view of a command of `interceptSuite`. The matchers accept it. */
export interface SuiteInterceptor extends Pick<Interceptor, 'command' | 'calls' | 'spy'> {
  /**
   * Answers these calls in code until the test ends. They never reach the real tool, and are not recorded.
   *
   * @example interceptorOf('git').on(['push'], { exitCode: 1, times: 1 })
   */
  on(args: ArgsPattern, answer: Answer): SuiteInterceptor;
}
