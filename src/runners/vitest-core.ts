// All that the ESM entry points of vitest take from the CommonJS build.
export { runAs } from '../suite/current-test.js';
export { Suite } from '../suite/suite.js';
export { Titles } from '../suite/titles.js';
export { TestScope } from './test-scope.js';
