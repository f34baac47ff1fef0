// Values that stand beside a name such as `token`, and that the rest of the text shows to be no secrets.

import { UUID } from './generated-names.js';
import type { Place } from './spans.js';

/** The name of a resource, in the first column. Those of settings say what they open. */
const ROW = /^[ |]*(?!(?:client|api|access|auth|app)-)[a-z\d]+(?:-[a-z\d]+)+(?: *[|\t] *| {2,})$/;
const WHOLE_UUID = new RegExp(`^${UUID.source}$`, 'i');
const BARE_TOKEN = /(?<![\w-])token\W+$/;
/** So far back, a table's heading or the start of a commit is looked for. */
const REACH = 4096;

/** Gives the test for one text. */
export function mistakenIn(text: string): (place: Place) => boolean {
  let commits: Set<string | undefined> | undefined;
  return ({ start, end }) => {
    const value = text.slice(start, end);
    const above = text.slice(Math.max(0, start - REACH), start);
    const before = above.slice(above.lastIndexOf('\n') + 1).slice(-200);
    if (WHOLE_UUID.test(value))
      return ROW.test(before) && isColumnOfIds(above.split(/\n\r?\n/).at(-1) as string, before);
    if (!BARE_TOKEN.test(before)) return false;
    if (!/^[\da-f]{40}$/.test(value)) return /^0x[\da-f]{40}$/i.test(value);
    // GitHub's older tokens look the same, so it must be in a message of git's log, or be listed as a commit too.
    const isInMessage =
      /^ {4}/.test(before) &&
      above
        .match(/^(?:commit [\da-f]{40}|diff -)/gm)
        ?.at(-1)
        ?.startsWith('commit');
    if (isInMessage || /^[\da-f]{7,40} /.test(before)) return true;
    commits ??= new Set(
      [...text.matchAll(/commit ([\da-f]{40})|^([\da-f]{40})\s+refs\//gm)].map(([, one, other]) => one ?? other),
    );
    return commits.has(value);
  };
}

function isColumnOfIds(table: string, row: string): boolean {
  return !/\bvalue\b/i.test(table) && (/\b(?:[GU]?UID|ID)\b/i.test(table) || /-secret\W+$/.test(row));
}
