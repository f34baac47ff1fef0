import { builtin } from '../platform/builtins.js';

/** The first hex digits of the text's SHA-256. Recordings hold these, so the algorithm must stay. */
export function shortHash(text: string, digits = 8): string {
  return builtin('crypto').createHash('sha256').update(text).digest('hex').slice(0, digits);
}
