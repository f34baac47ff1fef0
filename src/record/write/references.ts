import { workingDirectory } from '../../base/platform/builtins.js';
import { namesIn, tolerate } from '../../base/platform/files.js';
import { dirname, join, posix } from '../../base/platform/path.js';
import { filesOf } from '../../replay/directory/answer.js';
import type { Entry } from '../../replay/directory/entry.js';
import { type Index, openIndex } from '../../replay/directory/open-index.js';

/** The files that these entries use, as paths inside the response folder. */
export function referencedFiles(entries: readonly Entry[]): string[] {
  return entries.flatMap(({ answers }) =>
    answers.flatMap((answer) => filesOf(answer).map((file) => posix.join(answer.name, file))),
  );
}

/** The other indexes in the same folder. Those of a state config often share files. Any other JSON file is passed over. */
export function neighboursOf(index: Index): Index[] {
  const folder = dirname(index.file);
  return namesIn(folder)
    .map((name) => join(folder, name))
    .filter((file) => /\.jsonc?$/i.test(file) && file !== index.file)
    .flatMap((file) => tolerate('ERR_CLI_REPLAY_', () => openIndex(file, workingDirectory())) ?? []);
}

/** Lower-cased, since the file system may not tell cases apart. */
export function filesInUse(index: Index, entries: readonly Entry[]): Set<string> {
  const sharing = neighboursOf(index).filter(({ responseDir }) => responseDir === index.responseDir);
  const files = referencedFiles([...entries, ...sharing.flatMap((other) => other.entries)]);
  return new Set(files.map((file) => file.toLowerCase()));
}
