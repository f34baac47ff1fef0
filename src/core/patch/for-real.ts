import { builtin } from '../../base/platform/builtins.js';

/** Marks a spawn of our own, which must reach the real command. */
export const FOR_REAL: unique symbol = Symbol.for('cli-replay.for-real');

const { spawn, spawnSync } = builtin('child_process');

/** As they were at import, before any spy or mock. */
export const originals = { spawn, spawnSync };
