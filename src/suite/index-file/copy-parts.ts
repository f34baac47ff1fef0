import { builtin, fs } from '../../base/platform/builtins.js';
import { renameFile, statOf } from '../../base/platform/files.js';
import { dirname, join } from '../../base/platform/path.js';
import { createDataFolder } from '../../record/write/create.js';
import type { JsonObject } from '../../replay/directory/json.js';
import { contentNamedIn } from './call-to-json.js';
import { commitJournal, journalChanges } from './save-suite.js';
import { contentFolder, SuiteIndex, type SuitePart } from './suite-index.js';

export interface PartCopy {
  from: SuiteIndex;
  part: SuitePart;
  /** Its title in the other index. */
  title: string;
}

/** With its content, into a private folder. */
export function copyIndex(file: string, copy: string): void {
  fs.mkdirSync(dirname(copy), { recursive: true });
  if (statOf(file)) fs.copyFileSync(file, copy);
  if (statOf(contentFolder(file))) builtin('fs').cpSync(contentFolder(file), contentFolder(copy), { recursive: true });
}

/** Gives an index these recordings, with their content. */
export function copyParts(file: string, testFile: string | undefined, copies: readonly PartCopy[]): void {
  const changes = copies.map(({ from, part, title }) => {
    const calls = (from.stored(part) as JsonObject[]).map((call) =>
      typeof call.shared_by === 'string'
        ? { ...call, shared_by: renamedBlock(call.shared_by, part.title, title) }
        : call,
    );
    for (const name of contentNamedIn(calls)) {
      const [source, target] = [join(contentFolder(from.file), name), join(contentFolder(file), name)];
      // Replay reports content that is missing.
      if (statOf(target) || !statOf(source)?.isFile()) continue;
      createDataFolder(contentFolder(file));
      fs.copyFileSync(source, `${target}.draft`);
      renameFile(`${target}.draft`, target);
    }
    return { section: part.section, title, calls };
  });
  journalChanges(SuiteIndex.open(file), changes, new Map());
  commitJournal(file, testFile);
}

/** The index goes with its last call. */
export function removeParts(file: string, parts: readonly SuitePart[]): void {
  const index = SuiteIndex.open(file);
  const withoutCalls = ({ section, title }: SuitePart): SuitePart & { calls: [] } => ({ section, title, calls: [] });
  journalChanges(index, parts.map(withoutCalls), new Map());
  if (!index.parts.some((part) => index.hasCalls(part)))
    journalChanges(index, index.parts.map(withoutCalls), new Map());
  commitJournal(file, index.testFile);
}

/** What a block around a test is called once the test's title has changed. */
function renamedBlock(block: string, before: string, after: string): string {
  if (!before.startsWith(block)) return block;
  return after.split(' > ').slice(0, block.split(' > ').length).join(' > ');
}
