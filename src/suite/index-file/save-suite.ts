// A finished test costs one line in a journal, and the index is written once for the whole file.

import { printable } from '../../base/model/display.js';
import { explain } from '../../base/model/errors.js';
import { isObject } from '../../base/model/usage.js';
import { fs } from '../../base/platform/builtins.js';
import {
  linkStatOf,
  namesIn,
  removeFile,
  removeIfEmpty,
  removeTree,
  renameFile,
  tolerate,
  withDescriptor,
  writeAll,
} from '../../base/platform/files.js';
import { dirname, join, relative, sep } from '../../base/platform/path.js';
import { bodyOf, type Content, saveContent, warnIfTooLarge } from '../../record/write/content.js';
import { ATTRIBUTES, createDataFolder, markAsGenerated } from '../../record/write/create.js';
import { withLock } from '../../record/write/lock.js';
import { sweep } from '../../record/write/sweep.js';
import { updateJsonFile } from '../../record/write/update-json.js';
import { BLOCK_BYTES, compressBlock } from '../../replay/directory/gzip-blocks.js';
import { appendToJournal, refuseSymlink } from '../../replay/directory/journal.js';
import type { JsonObject } from '../../replay/directory/json.js';
import { FORMAT_VERSION, NEWEST_FORMAT_VERSION } from '../../replay/directory/parse-index.js';
import { fitsItsName, isCompressed, withBody } from '../../replay/directory/stored-body.js';
import { contentNamedIn, type NewContent } from './call-to-json.js';
import { contentFolder, journaledChanges, journalOf, type PartChange, SECTIONS, SuiteIndex } from './suite-index.js';

const CONTENT_NAME = /^[\da-f]{20}(?:\.gz)?(?:\.draft)?$/;
const ON_ONE_LINE = ['args', 'placeholders', 'kept', 'env', 'after', 'outlasts', 'follows', 'variables', 'varies'];

/** The changes count, for readers too, once this returns. After a crash, all of them count or none. */
export function journalChanges(index: SuiteIndex, changes: PartChange[], newContent: NewContent): void {
  const { file } = index;
  const write = (): void => {
    for (const name of contentNamedIn(changes)) saveOnce(contentFolder(file), name, newContent.get(name));
    appendToJournal(journalOf(file), changes.length === 1 ? (changes[0] as PartChange) : changes);
  };
  try {
    withLock(file, write, true);
  } catch (error) {
    throw explain(error, `cannot record into ${printable(file)}`);
  }
  for (const change of changes) index.apply(change);
}

/** Moves the journal into the index, and removes the content that nothing names any more. */
export function commitJournal(file: string, testFile: string | undefined): void {
  if (!linkStatOf(journalOf(file))) return void removeIfEmpty(`${file}.lock`);
  updateJsonFile(file, ({ document, save }) => {
    const index = new SuiteIndex(file, document, journaledChanges(file));
    const { parts } = index;
    const path = testFile && relative(dirname(file), testFile).split(sep).join('/');
    const calls = parts.flatMap((part) => index.stored(part));
    const isNew = calls.some((call) => isObject(call) && call.project) || JSON.stringify(calls).includes('$STAMP');
    const format = isNew ? NEWEST_FORMAT_VERSION : FORMAT_VERSION;
    const updated: JsonObject = {
      ...index.document,
      meta: { ...(index.document.meta as object), format_version: format, test_file: path },
    };
    for (const section of SECTIONS) {
      const table = parts.filter((part) => part.section === section).map((part) => [part.title, index.stored(part)]);
      updated[section] = table.length > 0 || section === 'tests' ? Object.fromEntries(table) : undefined;
    }
    if (parts.length > 0) save(updated, isOneLine);
    else if (document !== undefined) fs.unlinkSync(file);
    sweepContent(contentFolder(file), contentNamedIn(updated));
    removeFile(journalOf(file));
  });
  removeIfEmpty(dirname(file));
}

/** The path to a value is its section, its title, the position of its call, and then the field of that call. */
export function isOneLine(path: (string | number)[], value: unknown): boolean {
  const field = String(path[3]);
  return path.length === 4
    ? ON_ONE_LINE.includes(field) || (isObject(value) && 'file' in value)
    : path.length === 5 && (field === 'timeline' || field === 'files' || (field === 'project' && isObject(value)));
}

function saveOnce(folder: string, name: string, content: Content | undefined): void {
  if (!content) return;
  const file = join(refuseSymlink(folder), name);
  if (isWholeContent(file)) return;
  createDataFolder(folder);
  const draft = `${file}.draft`;
  removeFile(draft);
  if (isCompressed(file)) saveCompressed(content, draft);
  else saveContent(content, draft, false);
  renameFile(draft, file);
  warnIfTooLarge(file, content.size);
}

/** A file may have been edited or damaged since it got its name. */
export function isWholeContent(file: string): boolean {
  if (!linkStatOf(file)?.isFile()) return false;
  return tolerate('ERR_CLI_REPLAY_', () => withBody(file, (body) => fitsItsName(file, body))) === true;
}

function saveCompressed(content: Content, path: string): void {
  const body = bodyOf(content);
  withDescriptor(fs.openSync(path, 'wx'), (descriptor) => {
    for (let start = 0; start < body.size; start += BLOCK_BYTES)
      writeAll(descriptor, compressBlock(body.read(start, Math.min(body.size, start + BLOCK_BYTES))));
  });
}

function sweepContent(folder: string, used: Set<string>): void {
  if (!linkStatOf(folder)?.isDirectory()) return;
  const ours = namesIn(folder).filter((name) => CONTENT_NAME.test(name));
  sweep(folder, ours, used);
  markAsGenerated(folder);
  if (namesIn(folder).every((name) => name === ATTRIBUTES)) removeTree(folder);
}
