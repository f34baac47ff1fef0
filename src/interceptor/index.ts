export { blockRealCommands } from './block.js';
export { intercept, restoreAll } from './interceptor.js';
