import { basename, dirname, join, relative } from 'node:path';

/** Where the calls of a test file are kept. `root` is the working directory, and `directory` the option. */
export function indexFileOf(testFile: string | undefined, root: string, directory: string | undefined): string {
  const path = testFile ?? join(root, 'global-setup');
  // The last dot goes, or a runner's pattern such as *.spec.* would take the index for a test.
  const name = `${basename(path).replace(/\.(?=[^.]*$)/, '-')}.json`;
  if (directory === undefined) return join(dirname(path), '__recordings__', name);
  // The folders of the tests are mirrored, so that files of one name stay apart.
  const folders = relative(root, dirname(path)).split(/[\\/]/);
  return join(directory, ...folders.map((folder) => (folder === '..' ? '__' : folder.replace(':', ''))), name);
}
