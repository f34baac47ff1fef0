import { closeAll } from '../model/errors.js';
import { members } from '../patch/registry.js';

/** Restores every interceptor and lifts every block, whichever copy of the package made it. */
export function restoreAll(): void {
  closeAll(members().map((member) => () => member.restore()));
}
