import { printable } from '../../base/model/display.js';
import { isInside, linkStatOf, namesIn, statOf } from '../../base/platform/files.js';
import { dirname, join, posix } from '../../base/platform/path.js';
import { ATTRIBUTES } from '../../record/write/create.js';
import { filesInUse, neighboursOf } from '../../record/write/references.js';
import { INPUT_NAME } from '../../replay/directory/answer-files.js';
import { stringsUnder } from '../../replay/directory/json.js';
import { PENDING } from '../../replay/directory/locate.js';
import { type Index, openFile } from '../../replay/directory/open-index.js';
import { contentNamedIn } from '../../suite/index-file/call-to-json.js';
import { contentFolder, journalOf, type SuiteIndex } from '../../suite/index-file/suite-index.js';

const orphan = (path: string): string => `${printable(path)}: an orphan, which no entry uses.`;
const leftover = (path: string): string =>
  `${printable(path)}: a recorder is running or was killed. The next recording tidies this up.`;

export function findSuiteOrphans(suite: SuiteIndex): string[] {
  const { file, testFile } = suite;
  const used = contentNamedIn(suite.parts.map((part) => suite.stored(part))).add(ATTRIBUTES);
  const orphans = namesIn(contentFolder(file)).flatMap((name) =>
    used.has(name) ? [] : orphan(join(contentFolder(file), name)),
  );
  if (linkStatOf(journalOf(file))) orphans.push(leftover(journalOf(file)));
  if (testFile && !statOf(testFile))
    orphans.push(
      `${printable(file)}: obsolete, as its test file ${printable(testFile)} is gone. Delete it, or rename it to match.`,
    );
  return orphans;
}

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
  const mentioned = stringsUnder(openFile(index.file).cached.document, 'name');
  const orphans: string[] = [];
  const visit = (folder: string): void => {
    for (const name of namesIn(join(index.responseDir, folder))) {
      const relativePath = posix.join(folder, name);
      const path = join(index.responseDir, relativePath);
      if (name === ATTRIBUTES || used.has(relativePath.toLowerCase())) continue;
      const isUsedFolder = usedFolders.has(relativePath.toLowerCase());
      if (relativePath === PENDING) orphans.push(leftover(path));
      else if (isUsedFolder && linkStatOf(path)?.isDirectory()) visit(relativePath);
      else if (!isUsedFolder && !isExempt(path) && !mentioned.has(relativePath)) orphans.push(orphan(path));
    }
  };
  visit('');

  const hashes = new Set(related.flatMap(({ entries }) => entries.map(({ inputHash }) => inputHash)));
  for (const name of namesIn(index.inputDir)) {
    const path = join(index.inputDir, name, INPUT_NAME);
    if (!hashes.has(name.toLowerCase()) && statOf(path)) orphans.push(orphan(dirname(path)));
  }
  return orphans;
}
