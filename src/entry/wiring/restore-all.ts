import { restoreRegistrations } from '../../core/routing/registrations.js';

/**
 * Restores every interceptor and lifts every block. The commands of `interceptSuite` stay intercepted.
 *
 * @throws {CliReplayError} what an interceptor's `restore` throws, once all are restored
 * @example afterEach(restoreAll);
 */
export function restoreAll(): void {
  restoreRegistrations();
}
