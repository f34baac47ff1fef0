// All that a suite needs only when it records, so that it loads as one part.
export { Recorder } from '../../record/recording/recorder.js';
export { kindOfCall } from '../index-file/call-changes.js';
export { copyIndex, copyParts, removeParts } from '../index-file/copy-parts.js';
export { mendConflicts } from '../index-file/merge-conflict.js';
export { journalChanges } from '../index-file/save-suite.js';
export { ChecksRecorder } from '../strict/checks-recorder.js';
export { LabelCarryOver } from '../update/label-carry-over.js';
export { credentialsInSnapshots } from '../update/snapshot-credentials.js';
export { FileRecorder } from './file-recorder.js';
export { leaveOutLeftovers } from './leftovers.js';
export { reportRecordings } from './report.js';
export { savesSetup, savesTest, verdictOfSetup } from './what-is-saved.js';
