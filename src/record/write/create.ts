import { fs, workingDirectory } from '../../base/platform/builtins.js';
import {
  createFile,
  isInside,
  namesIn,
  readFile,
  replaceFile,
  statOf,
  tolerate,
  UNREACHABLE,
  unlessAbsent,
} from '../../base/platform/files.js';
import { basename, dirname, join, resolve } from '../../base/platform/path.js';
import { FORMAT_VERSION } from '../../replay/directory/parse-index.js';
import { updateJsonFile } from './update-json.js';

export const ATTRIBUTES = '.gitattributes';
const RULE = '* -text\n';

/** Writes an empty index, unless the file exists. */
export function createIndex(file: string, folders: { responseDir?: string; inputDir?: string } = {}): void {
  if (statOf(file)) return;
  updateJsonFile(file, ({ document, save }) => {
    if (document !== undefined) return;
    const name = basename(file);
    // In a folder that holds other things, such as a project's root, the rule would reach too far.
    if (namesIn(dirname(file)).every((other) => other.startsWith(name))) protectFromGit(dirname(file));
    const { responseDir = './responses', inputDir = './input' } = folders;
    // A path from the working directory, as the Python package reads it, is found again by the folder being there.
    for (const folder of Object.values({ responseDir, inputDir }).map((path) => resolve(workingDirectory(), path)))
      if (!isInside(dirname(file), workingDirectory()) && isInside(dirname(file), folder)) createDataFolder(folder);
    const meta = { response_dir: responseDir, input_dir: inputDir, format_version: FORMAT_VERSION };
    save({ meta, commands: {}, commands_with_input: {} });
  });
}

/** Makes a folder for recorded bytes, and keeps git from converting their line endings. */
export function createDataFolder(folder: string): void {
  if (statOf(folder)) return;
  fs.mkdirSync(folder, { recursive: true });
  const ruleAbove = tolerate([...UNREACHABLE, 'EISDIR'], () => readFile(join(dirname(folder), ATTRIBUTES)).toString());
  if (ruleAbove !== RULE) protectFromGit(folder);
}

function protectFromGit(folder: string): void {
  tolerate('EEXIST', () => createFile(join(folder, ATTRIBUTES), RULE));
}

/** Has GitHub fold a folder's files away in a review. Rules that a person has changed stay as they are. */
export function markAsGenerated(folder: string): void {
  const file = join(folder, ATTRIBUTES);
  const rules = unlessAbsent(() => readFile(file).toString());
  if (rules === undefined || rules === RULE) replaceFile(file, `${RULE}* linguist-generated\n`);
}
