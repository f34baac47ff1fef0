import { closeAll } from '../model/errors.js';
import { registrations } from '../patch/registry.js';

/** Restores every interceptor and lifts every block, whichever copy of the package made it. */
export function restoreAll(): void {
  closeAll(registrations().map((registration) => () => registration.restore()));
}
