import type { Suite } from '../../suite/tests/suite.js';

/** What jest and vitest hold the snapshots of a test file in, until they save them at its end. */
export interface SnapshotState {
  save(): unknown;
}

/** For a file that has finished. Its snapshots were compared as always, and new ones are left for another run to write. */
export function holdBackSnapshots(suite: Suite, state: SnapshotState | undefined): void {
  if (state && !suite.keepsSnapshots) state.save = () => ({ deleted: false, saved: false });
}
