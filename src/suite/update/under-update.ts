// All that a test process needs only under `update`, so that it loads as one part.
export { FileUpdate } from './file-update.js';
export { LenientReplay } from './lenient-replay.js';
export { UpdateStep } from './update-step.js';
export { VariationFinder } from './variation-finder.js';
