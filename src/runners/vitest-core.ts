// All that the ESM entry points of vitest take from the CommonJS build.

export { restoreAll } from '../routing/restore-all.js';
export { runAs } from '../suite/current-test.js';
export { Suite, throwIfAny } from '../suite/suite.js';
export { TestScope } from './test-scope.js';
