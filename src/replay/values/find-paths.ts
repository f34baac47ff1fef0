// Finds known folders in text, as whole components only: /root and /tmp also occur by chance.

import { WINDOWS } from '../../base/platform/builtins.js';
import { statOf } from '../../base/platform/files.js';
import { dirname } from '../../base/platform/path.js';
import { asBytes } from './bytes-as-text.js';
import { type KnownFolders, spellingsOfFolder } from './known-folders.js';
import type { PossibleSpan } from './spans.js';

const INSIDE_A_PATH = /[\w.~/\\%+@)\x80-\uffff-]$/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: a colour code may come right before a path.
const LEADS_TO_A_PATH = /(?:(?:^|[\t-\r "'=,[(])-[A-Za-z]{1,10}|:\/\/|\x1b\[[\d;]*m|\\[nrt]|(?:^|[\t-\r ])@)$/;
const NAME_GOES_ON = /^(?:[\w\x80-\uffff-]|\.\w)/;
const NAME = String.raw`(?:[^\s\0\\/"'\x60<>|;,:=()]|(?<=\d):(?=\d\d))+`;
const TAIL = new RegExp(`(?:${WINDOWS ? String.raw`[\\/]` : '/'}+${NAME})*`, 'y');

export function* occurrences(text: string, needle: string, from = 0): Generator<number> {
  for (let at = text.indexOf(needle, from); at !== -1; at = text.indexOf(needle, at + 1)) yield at;
}

function* folderOccurrences(text: string, folder: string, from = 0): Generator<number> {
  // The root of the file system is the start of every path.
  if (folder === dirname(folder)) return;
  for (const at of occurrences(text, folder, from)) {
    const before = text.slice(Math.max(0, at - 24), at);
    const startsPath = !INSIDE_A_PATH.test(before) || LEADS_TO_A_PATH.test(before) || !folder.startsWith('/');
    if (startsPath && !NAME_GOES_ON.test(text.slice(at + folder.length, at + folder.length + 2))) yield at;
  }
}

/** Where the path that goes on at `from` ends, in text that may hold more than a path. */
export function endOfPath(text: string, from: number): number {
  TAIL.lastIndex = from;
  TAIL.test(text);
  return TAIL.lastIndex;
}

/** The paths in `text` that start at a known folder. */
export function* pathsIn(text: string, folders: KnownFolders): Generator<string> {
  for (const spelling of new Set(folders.all.flatMap((folder) => [...spellingsOfFolder(folder).keys()]))) {
    for (const start of folderOccurrences(text, spelling)) {
      const end = endOfPath(text, start + spelling.length);
      // A space may be part of a name, which only the file system can tell.
      const whole = text[end] === ' ' && text.length - start < 1024 ? text.slice(start) : undefined;
      const isOnePath =
        whole !== undefined && (statOf(whole) || (/[\\/]/.test(text.slice(end)) && statOf(dirname(whole))));
      yield isOnePath ? whole : text.slice(start, end);
    }
  }
}

/** Where the text has these spellings of folders, which are given with their labels. They may overlap. */
export function findFolders(
  bytes: string,
  spellings: Iterable<readonly [spelling: string, label: string]>,
  render: (label: string) => string,
  from = 0,
): PossibleSpan[] {
  return [...spellings].flatMap(([spelling, label]) => {
    const needle = asBytes(spelling);
    const starts = [...folderOccurrences(bytes, needle, from)];
    return starts.map((start) => ({ start, end: start + needle.length, text: () => render(label) }));
  });
}
