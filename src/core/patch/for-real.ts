import { builtin } from '../../base/platform/builtins.js';

/** Marks a spawn of our own, which must reach the real command. */
export const FOR_REAL: unique symbol = Symbol.for('cli-replay.for-real');

/** As it was at import, before any spy or mock. */
export const originalSpawnSync: typeof import('node:child_process').spawnSync = builtin('child_process').spawnSync;
