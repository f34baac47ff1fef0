import { restoreRegistrations } from '../../core/routing/registrations.js';

/**
 * Restores every interceptor and lifts every block. The commands of `interceptSuite` stay intercepted.
 *
 * @example afterEach(restoreAll);
 */
export function restoreAll(): void {
  restoreRegistrations();
}
