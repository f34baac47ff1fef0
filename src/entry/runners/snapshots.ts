import { warn } from '../../base/model/errors.js';
import { currentPlan } from '../../suite/channel/update-channel.js';
import type { Suite } from '../../suite/tests/suite.js';

/** What jest and vitest hold the snapshots of a test file in, until they save them at its end. */
export interface SnapshotState {
  save(): unknown;
}

/** For a file that has finished. Its snapshots were compared as always, and new ones are left for another run to write. */
export function holdBackSnapshots(suite: Suite, state: SnapshotState | undefined): void {
  if (!state || suite.keepsSnapshots) return;
  state.save = () => ({ deleted: false, saved: false });
  // The runner still counts them as written.
  if (Reflect.get(state, '_dirty') && !currentPlan())
    warn('the new snapshots of this file are not saved, since a call did not fit its recording.');
}
