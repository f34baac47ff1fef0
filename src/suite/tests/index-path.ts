import { printable } from '../../base/model/display.js';
import { explain, warn } from '../../base/model/errors.js';
import { shortHash } from '../../base/model/short-hash.js';
import { builtin, withUnmockedFs } from '../../base/platform/builtins.js';
import { statOf } from '../../base/platform/files.js';
import { basename, dirname, join, relative } from '../../base/platform/path.js';
import { slugOf } from '../../record/write/folder-name.js';
import { contentFolder } from '../index-file/suite-index.js';

/** Where the calls of a test file are kept. `root` is the working directory, and `directory` the option. */
export function indexFileOf(
  testFile: string | undefined,
  root: string,
  directory: string | undefined,
  nameWithoutFile = 'global-setup',
): string {
  const path = testFile ?? join(root, nameWithoutFile);
  // The last dot goes, or a runner's pattern such as *.spec.* would take the index for a test.
  const name = `${basename(path).replace(/\.(?=[^.]*$)/, '-')}.json`;
  if (directory === undefined) return join(dirname(path), '__recordings__', name);
  // The folders of the tests are mirrored, so that files of one name stay apart.
  const folders = relative(root, dirname(path)).split(/[\\/]/);
  return join(directory, ...folders.map((folder) => (folder === '..' ? '__' : folder.replace(':', ''))), name);
}

/**
 * Several projects of a runner may run one test file, so a project with a name has an index of its own. Until it has
 * recorded, it reads the one without a name, as 0.2.0 wrote it, and its first recording starts from a copy of that.
 */
export function indexOfProject(shared: string, project: string, records: boolean): string {
  const slug = slugOf(project);
  const own = shared.replace(/\.json$/, `@${slug === project ? slug : `${slug}-${shortHash(project)}`}.json`);
  if (statOf(own) || !statOf(shared)) return own;
  if (!records) return shared;
  try {
    withUnmockedFs(() => {
      const { cpSync, copyFileSync, renameSync } = builtin('fs');
      if (statOf(contentFolder(shared))) cpSync(contentFolder(shared), contentFolder(own), { recursive: true });
      copyFileSync(shared, `${own}.draft`);
      renameSync(`${own}.draft`, own);
    });
  } catch (error) {
    throw explain(error, `cannot copy ${printable(shared)}`);
  }
  warn(
    `${printable(basename(own))} now has this project's calls. Delete ${printable(shared)} once no project needs it.`,
  );
  return own;
}
