import { shortHash } from '../../base/model/short-hash.js';
import { fs } from '../../base/platform/builtins.js';
import { linkStatOf, namesIn, removeFile, removeIfEmpty, removeTree } from '../../base/platform/files.js';
import { basename, dirname, join } from '../../base/platform/path.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { INPUT_NAME } from '../../replay/directory/answer-files.js';
import { Draft } from '../../replay/directory/draft.js';
import type { Entry } from '../../replay/directory/entry.js';
import { appendToJournal, readJournal } from '../../replay/directory/journal.js';
import { PENDING } from '../../replay/directory/locate.js';
import { type Index, placeIndex } from '../../replay/directory/open-index.js';
import { parseIndex } from '../../replay/directory/parse-index.js';
import { CHANGE_NAME, type PendingChange, pendingChanges, pendingFolder } from '../../replay/directory/pending.js';
import { contentIn, saveContent, warnIfTooLarge } from './content.js';
import { folderNames } from './folder-name.js';
import { isAbandoned } from './owner.js';
import { filesInUse, neighboursOf, referencedFiles } from './references.js';
import { ContentSharer } from './share-content.js';
import { sweep } from './sweep.js';
import { updateJsonFile } from './update-json.js';

/** Starts the name of a journal that lists the files which a commit may leave unused, should it be killed. */
const NOTE_PREFIX = 'sweep.';
const ONE_DAY = 24 * 3_600_000;

/**
 * Moves every finished recording into the index, and returns what the index then holds.
 * At each step the index on disk names only whole files, and no file changes while the index names it.
 */
export function commit(file: string, cwd: string): Entry[] {
  return updateJsonFile(file, ({ document, save }) => {
    const parsed = parseIndex(document, file);
    const index = placeIndex(parsed, file, '', cwd);
    const note = join(pendingFolder(index.responseDir), NOTE_PREFIX + shortHash(basename(file)));
    sweepNoted(note, index, index.entries);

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
      appendToJournal(note, replaced);
      saveDraft();
      sweepNoted(note, index, entries);
    }
    const copies = placeAnswers(index, draft, entries);
    if (copies.size > 0) appendToJournal(note, [...copies.values()]);
    for (const [from, to] of copies) duplicate(join(index.responseDir, from), join(index.responseDir, to));
    if (draft.isChanged) saveDraft();
    for (const to of copies.values()) warnIfTooLarge(join(index.responseDir, to));
    // Older releases wrote the note by way of a draft.
    for (const done of [note, `${note}.draft`]) removeFile(done);
    sweepInputs(index, entries);
    clearStages(dirname(note), changes);
    return entries;
  });
}

/** `entries` must be what the index on disk holds. */
function sweepNoted(note: string, index: Index, entries: readonly Entry[]): void {
  const files = readJournal(note)
    .flat()
    .filter((file): file is string => typeof file === 'string' && !isPending(file));
  if (files.length > 0) sweep(index.responseDir, files, filesInUse(index, entries));
  removeFile(note);
}

function sweepInputs(index: Index, entries: readonly Entry[]): void {
  const inputsOf = (list: readonly Entry[]): string[] =>
    list.flatMap(({ inputHash }) => (inputHash ? `${inputHash}/${INPUT_NAME}` : []));
  const kept = new Set(inputsOf(entries));
  const dropped = inputsOf(index.entries).filter((file) => !kept.has(file));
  if (dropped.length > 0)
    sweep(index.inputDir, dropped, new Set(neighboursOf(index).flatMap((other) => inputsOf(other.entries))));
}

/** Removes the stages that were committed, and those whose command was still running when its recorder died. */
function clearStages(pending: string, committed: PendingChange[]): void {
  for (const { folder } of committed) {
    // First, so that no reader finds a change whose files are gone.
    removeFile(join(folder, CHANGE_NAME));
    removeTree(folder);
  }
  for (const name of namesIn(pending).filter((other) => !other.startsWith(NOTE_PREFIX))) {
    const folder = join(pending, name);
    if (isAbandoned(folder, ONE_DAY) && readJournal(join(folder, CHANGE_NAME)).length === 0) removeTree(folder);
  }
  removeIfEmpty(pending);
}

/** Gives each pending answer its own folder, and returns the files that must be copied there. */
function placeAnswers(index: Index, draft: Draft, entries: Entry[]): Map<string, string> {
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
  return sharer.copies;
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
    // File systems refuse hard links with many different codes. A real obstacle stops the copy too.
    saveContent(contentIn(from), to, false);
  }
}
