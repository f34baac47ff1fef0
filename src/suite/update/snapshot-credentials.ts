import { shortPath } from '../../base/model/short-path.js';
import { namesIn, readFile, statOf } from '../../base/platform/files.js';
import { basename, dirname, join } from '../../base/platform/path.js';

/** Where jest, vitest, ava and node:test keep the snapshots of a test file, from its folder. Inline ones are in the file itself. */
const SNAPSHOT_FOLDERS = ['.', '__snapshots__', 'snapshots'];

/** A notice for each snapshot of the test file that holds one of the credentials which its recording has masked. */
export function credentialsInSnapshots(
  testFile: string,
  credentials: readonly [kind: string, value: string][],
): string[] {
  const files = SNAPSHOT_FOLDERS.map((name) => join(dirname(testFile), name)).flatMap((folder) =>
    namesIn(folder).flatMap((name) => (name.startsWith(basename(testFile)) ? join(folder, name) : [])),
  );
  return files.flatMap((file) => {
    const content = statOf(file)?.isFile() ? readFile(file) : undefined;
    const kinds = new Set(credentials.flatMap(([kind, value]) => (content?.includes(value) ? kind : [])));
    return kinds.size > 0
      ? `${shortPath(file)} holds a real credential (${[...kinds].join(', ')}) that is masked in its recording. Take it out before you commit.`
      : [];
  });
}
