// A recording is first a folder under .pending. It counts, for readers too, from the moment its journal names it.

import { linkStatOf, namesIn } from '../../base/platform/files.js';
import { basename, join } from '../../base/platform/path.js';
import { parseAnswer } from './answer.js';
import { type Change, Draft } from './draft.js';
import { type Index, type IndexPaths, keyOf, parseConditions } from './entry.js';
import { Fields } from './fields.js';
import { readJournal, refuseSymlink } from './journal.js';
import { PENDING } from './locate.js';

export const CHANGE_NAME = 'change.json';

export interface PendingChange extends Change {
  folder: string;
  /** Sorts by the time at which it was finished. */
  rank: string;
}

export function pendingFolder(responseDir: string): string {
  return refuseSymlink(join(responseDir, PENDING));
}

/** The finished recordings for this index, oldest first. */
export function pendingChanges(index: IndexPaths): PendingChange[] {
  const pending = pendingFolder(index.responseDir);
  return namesIn(pending)
    .flatMap((name) => readChange(join(pending, name), basename(index.file)) ?? [])
    .sort((left, right) => (left.rank < right.rank ? -1 : 1));
}

/** What a reader sees: the index, and the recordings that a busy or killed recorder has yet to put in it. */
export function withPending(index: Index): Index {
  const changes = pendingChanges(index);
  if (changes.length === 0) return index;
  const draft = new Draft(index);
  for (const change of changes) draft.apply(change);
  return { ...index, entries: draft.entries, pending: changes.map(({ folder }) => join(folder, CHANGE_NAME)) };
}

function readChange(folder: string, indexName: string): PendingChange | undefined {
  const file = join(folder, CHANGE_NAME);
  // Absent while the command runs, and gone again once another process has committed it.
  const [record] = linkStatOf(folder)?.isDirectory() ? readJournal(file) : [];
  const fields = record === undefined ? undefined : new Fields(record, file, '');
  if (fields?.string('index') !== indexName) return undefined;
  const args = fields.required('args', fields.strings('args'));
  const inputHash = fields.string('input_hash');
  if (inputHash !== undefined && !/^[0-9a-f]{32}$/.test(inputHash)) throw fields.wrongType('input_hash', 'an MD5 hash');
  const answer = fields.object('answer');
  const position = fields.integer('position') ?? 0;
  if (position > 10_000_000) throw fields.wrongType('position', 'a place in a sequence');
  return {
    folder,
    rank: `${String(fields.integer('time')).padStart(16, '0')} ${basename(folder)}`,
    identity: { key: keyOf(args), args, ...parseConditions(fields), inputHash },
    position,
    keep: fields.integer('keep'),
    calls: fields.integer('calls'),
    order: fields.integers('order'),
    keepsPauses: fields.boolean('keepsPauses'),
    name: fields.innerPath('name'),
    answer: answer && parseAnswer(answer),
  };
}
