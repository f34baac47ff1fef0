// All that the ESM entry points of vitest take from the CommonJS build.

export { restoreAll } from '../routing/registrations.js';
export { runAs } from '../suite/current-test.js';
export { Suite, throwIfAny } from '../suite/suite.js';
export { openScope } from './test-scope.js';
