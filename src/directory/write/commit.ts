import { dirname, join } from 'node:path';
import { fs } from '../../platform/builtins.js';
import { forEachChunk, linkStatOf, withDescriptor, writeAll } from '../../platform/files.js';
import type { StoredAnswer } from '../answer.js';
import { Draft } from '../draft.js';
import type { Entry } from '../entry.js';
import { type Index, placeIndex } from '../open-index.js';
import { parseIndex } from '../parse-index.js';
import { PENDING, pendingChanges } from '../pending.js';
import { referencedFiles } from '../references.js';
import { folderNames } from './folder-name.js';
import { ContentSharer } from './share-content.js';
import { Sweeper } from './sweep.js';
import { updateJsonFile } from './update-json.js';

/**
 * Moves every finished recording into the index, and returns what the index then holds.
 * At each step the index on disk names only whole files, and no file changes while the index names it.
 */
export function commit(file: string, cwd: string): Entry[] {
  return updateJsonFile(file, ({ document, save }) => {
    const parsed = parseIndex(document, file);
    const index = placeIndex(parsed, file, '', cwd);
    const sweeper = new Sweeper(index);
    sweeper.sweep(index.entries);

    const changes = pendingChanges(index);
    const draft = new Draft(index);
    for (const change of changes) draft.apply(change);
    const { entries } = draft;
    const saveDraft = (): void => {
      draft.writeTo(parsed.document);
      save(parsed.document);
    };

    const kept = new Set(draft.isChanged ? referencedFiles(entries) : []);
    const replaced = draft.isChanged ? referencedFiles(index.entries).filter((used) => !kept.has(used)) : [];
    if (replaced.length > 0) {
      // The index points into .pending for a moment, which frees the old folder names for the new answers.
      sweeper.suspect(replaced);
      saveDraft();
      sweeper.sweep(entries);
    }
    moveOutOfPending(index, draft, entries, sweeper);
    if (draft.isChanged) saveDraft();
    sweeper.forget();
    sweeper.removeInputs(index.entries, entries);
    sweeper.clearStages(changes.map(({ folder }) => folder));
    return entries;
  });
}

function moveOutOfPending(index: Index, draft: Draft, entries: Entry[], sweeper: Sweeper): void {
  const taken = new Set(entries.flatMap(({ answers }) => answers.map(({ name }) => name.toLowerCase())));
  const sharer = new ContentSharer(index, entries);
  const moved = new Map<string, StoredAnswer>();
  for (const entry of entries) {
    entry.answers.forEach((answer, position) => {
      if (!isPending(answer.name)) return;
      const placed =
        moved.get(answer.name) ??
        sharer.place(answer, freeName(index, taken, draft.wantedNames.get(answer.name), entry, position));
      moved.set(answer.name, placed);
      taken.add(placed.name.toLowerCase());
      entry.answers[position] = placed;
      draft.touch(entry);
    });
  }
  if (sharer.copies.size > 0) sweeper.suspect([...sharer.copies.values()]);
  for (const [from, to] of sharer.copies) duplicate(join(index.responseDir, from), join(index.responseDir, to));
}

function isPending(name: string): boolean {
  return name === PENDING || name.startsWith(`${PENDING}/`);
}

function freeName(
  index: Index,
  taken: Set<string>,
  wanted: string | undefined,
  entry: Entry,
  position: number,
): string {
  const isFree = (name: string): boolean =>
    name !== '.' &&
    !isPending(name) &&
    !taken.has(name.toLowerCase()) &&
    !linkStatOf(join(index.responseDir, name)) &&
    // A chosen name may have folders above it, and none of those may be a symlink.
    name.split('/').every((_, depth, segments) => {
      const above = linkStatOf(join(index.responseDir, ...segments.slice(0, depth + 1)));
      return !above || above.isDirectory();
    });
  if (wanted !== undefined && isFree(wanted)) return wanted;
  const names = folderNames(entry, position);
  for (;;) {
    const name = names.next().value as string;
    if (isFree(name)) return name;
  }
}

/** A link, not a move: readers may be using the pending file until the index has been saved. */
function duplicate(from: string, to: string): void {
  fs.mkdirSync(dirname(to), { recursive: true });
  try {
    fs.linkSync(from, to);
  } catch {
    withDescriptor(fs.openSync(to, 'wx'), (descriptor) => forEachChunk(from, (chunk) => writeAll(descriptor, chunk)));
  }
}
