export { commit } from './commit.js';
export { createIndex } from './create.js';
export { Stage, stageTruncation, withPending } from './stage.js';
export { updateJsonFile } from './update-json.js';
