import { builtin } from './builtins.js';

const log = builtin('util').debuglog('cli-replay');

/** Undefined unless NODE_DEBUG names cli-replay, so that `debug?.(text)` does not even build its text. */
export const debug: ((line: string) => void) | undefined = log.enabled ? (line) => log('%s', line) : undefined;
