// Not proper-lockfile: it judges staleness by Date and timers, which tests fake, and it patches fs and process.

import { printable } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { builtin, fs, realpath, WINDOWS } from '../../base/platform/builtins.js';
import { blockFor, realNow } from '../../base/platform/clock.js';
import {
  createFile,
  errorCode,
  linkStatOf,
  namesIn,
  removeFile,
  removeIfEmpty,
  tolerate,
  unlessAbsent,
} from '../../base/platform/files.js';
import { dirname, join } from '../../base/platform/path.js';
import { isAbandoned, uniqueName } from './owner.js';

/** For a holder on another machine or in another container, whose process we cannot see. */
const TRUST_MILLISECONDS = 10_000;
const GIVE_UP_MILLISECONDS = 120_000;

/**
 * The lock is a folder. Each contender puts its name there, and holds the lock if it finds itself alone.
 * With `willReturn` the empty folder stays for the next time, as removing one is slow on some file systems.
 */
export function withLock<Result>(file: string, task: (realFile: string) => Result, willReturn = false): Result {
  fs.mkdirSync(dirname(file), { recursive: true });
  // Renaming onto a symlink would cut the file off from its other name.
  const target = unlessAbsent(() => realpath(file)) ?? file;
  const folder = `${target}.lock`;
  const claim = join(folder, uniqueName());
  try {
    const deadline = realNow() + GIVE_UP_MILLISECONDS;
    while (!tryToHold(folder, claim)) {
      if (realNow() > deadline) throw failure('DIRECTORY', `another process is holding the lock ${printable(folder)}.`);
      blockFor(builtin('crypto').randomInt(1, 12));
    }
    return task(target);
  } finally {
    removeFile(claim);
    if (!willReturn) removeIfEmpty(folder);
  }
}

function tryToHold(folder: string, claim: string): boolean {
  const existing = linkStatOf(folder);
  if (existing?.isDirectory() === false) {
    throw failure('DIRECTORY', `${printable(folder)} is in the way of the lock. Remove it.`);
  }
  for (const name of existing ? namesIn(folder) : []) {
    if (!isAbandoned(join(folder, name), TRUST_MILLISECONDS)) return false;
    removeFile(join(folder, name));
  }
  try {
    if (!existing) tolerate('EEXIST', () => fs.mkdirSync(folder));
    createFile(claim, '');
  } catch (error) {
    if (isBeingRemoved(error, folder)) return false;
    throw error;
  }
  if (namesIn(folder).length === 1) return true;
  fs.unlinkSync(claim);
  return false;
}

/** The last holder has just removed the folder. Windows reports that as a refusal, though we may write beside it. */
function isBeingRemoved(error: unknown, folder: string): boolean {
  if (!WINDOWS || errorCode(error) !== 'EPERM') return errorCode(error) === 'ENOENT';
  return tolerate('EPERM', () => removeIfEmpty(fs.mkdtempSync(folder))) === true;
}
