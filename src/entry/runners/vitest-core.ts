// All that the ESM entry points of vitest take from the CommonJS build.
import { wireUp } from '../wiring/wire-up.js';

export { failure } from '../../base/model/errors.js';
export { currentTest, runAs } from '../../suite/tests/current-test.js';
export { failProcess } from '../../suite/tests/process-end.js';
export { throwIfAny } from '../../suite/tests/step.js';
export { Suite } from '../../suite/tests/suite.js';
export { withSnapshotMode } from '../../suite/tests/suite-commands.js';
export { restoreAll } from '../wiring/restore-all.js';
export { around, cannotFollow } from './around.js';
export { holdBackSnapshots } from './snapshots.js';
export { openScope } from './test-scope.js';
export { chosenName, vitestMajor } from './vitest-project.js';

wireUp();
