import { dirname, join, posix } from 'node:path';
import { INPUT_NAME } from '../directory/answer-files.js';
import { type Index, openFile } from '../directory/open-index.js';
import { PENDING } from '../directory/pending.js';
import { filesInUse, neighboursOf } from '../directory/references.js';
import { ATTRIBUTES } from '../directory/write/create.js';
import { printable } from '../model/display.js';
import { isInside, linkStatOf, namesIn, statOf } from '../platform/files.js';

export function findOrphans(index: Index, others: Index[]): string[] {
  const related = [...others, ...neighboursOf(index)];
  const sharing = related.filter(({ responseDir }) => responseDir === index.responseDir);
  const used = filesInUse(
    index,
    sharing.flatMap(({ entries }) => entries),
  );
  const usedFolders = new Set<string>();
  for (const file of used)
    for (let folder = posix.dirname(file); folder !== '.'; folder = posix.dirname(folder)) usedFolders.add(folder);
  // The response folder may be the index's own folder.
  const isExempt = (path: string): boolean =>
    related.some((other) => [other.file, other.inputDir, other.responseDir].some((own) => isInside(path, own)));

  // An entry that could not be read has been reported, and its folder is no orphan.
  const mentioned = new Set(namesMentioned(openFile(index.file).cached.document));
  const orphans: string[] = [];
  const visit = (folder: string): void => {
    for (const name of namesIn(join(index.responseDir, folder))) {
      const relativePath = posix.join(folder, name);
      const path = join(index.responseDir, relativePath);
      if (name === ATTRIBUTES || used.has(relativePath.toLowerCase())) continue;
      if (relativePath === PENDING) {
        orphans.push(`${printable(path)}: a recorder is running or was killed. The next recording tidies this up.`);
      } else if (usedFolders.has(relativePath.toLowerCase())) {
        if (linkStatOf(path)?.isDirectory()) visit(relativePath);
      } else if (!isExempt(path) && !mentioned.has(relativePath)) {
        orphans.push(`${printable(path)}: an orphan, which no entry uses.`);
      }
    }
  };
  visit('');

  const hashes = new Set(related.flatMap(({ entries }) => entries.map(({ inputHash }) => inputHash)));
  for (const name of namesIn(index.inputDir)) {
    const path = join(index.inputDir, name, INPUT_NAME);
    if (!hashes.has(name.toLowerCase()) && statOf(path))
      orphans.push(`${printable(dirname(path))}: an orphan, which no entry uses.`);
  }
  return orphans;
}

function namesMentioned(value: unknown): unknown[] {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, member]) =>
    key === 'name' && typeof member === 'string' ? [member] : namesMentioned(member),
  );
}
