export { blockRealCommands } from '../routing/block.js';
export { intercept, restoreAll } from './interceptor.js';
