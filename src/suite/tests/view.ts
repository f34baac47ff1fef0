import { failure } from '../../base/model/errors.js';
import { interceptorView } from '../../core/interceptor/interceptor-view.js';
import type { SuiteInterceptor } from '../public-types.js';
import type { SuiteCommand, TestAttempt } from './test-attempt.js';

/** A view that is made in a test stays that test's. One that is made outside, as at import, follows the running test. */
export function viewOf(command: SuiteCommand, current: () => TestAttempt): SuiteInterceptor {
  const first = current();
  const attempt = (): TestAttempt => (first.part.section === 'tests' ? first : current());
  return interceptorView(command.command, (method) => {
    if (method && attempt().part.section !== 'tests')
      throw failure(
        'USAGE',
        `an answer of interceptorOf lasts for one test. Call ${method}() in a test, or in a beforeEach.`,
      );
    return attempt().handlerOf(command);
  });
}
