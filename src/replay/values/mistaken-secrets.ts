// Values that stand beside a name such as `token`, and that the rest of the text shows to be no secrets.

import { UUID } from './generated-names.js';
import type { Place } from './spans.js';

/** The name of a resource, in the first column. Those of settings say what they open. */
const ROW = /^[ |]*(?!(?:client|api|access|auth|app)-)[a-z\d]+(?:-[a-z\d]+)+(?: *[|\t] *| {2,})$/;
const WHOLE_UUID = new RegExp(`^${UUID.source}$`, 'i');

export function isMistaken(text: string, { start, end }: Place): boolean {
  const value = text.slice(start, end);
  const before = text
    .slice(Math.max(0, start - 200), start)
    .split('\n')
    .at(-1) as string;
  if (WHOLE_UUID.test(value)) return ROW.test(before);
  if (/^0x[\da-f]{40}$/i.test(value)) return /token\W+$/i.test(before);
  if (!/^[\da-f]{40}$/.test(value) || !/(?<![\w-])token: $/i.test(before)) return false;
  // GitHub's older tokens look the same, so it must be in a message of git's log, or be listed as a commit too.
  const isInLog = /^[\da-f]{7,40} /.test(before) || (/^ {4}/.test(before) && /^commit [\da-f]{40}\b/m.test(text));
  return isInLog || text.includes(`commit ${value}`) || `\n${text}`.includes(`\n${value}`);
}
