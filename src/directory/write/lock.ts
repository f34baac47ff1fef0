// Not proper-lockfile: it judges staleness by Date and timers, which tests fake, and it patches fs and process.
import { join } from 'node:path';
import { printable } from '../../model/display.js';
import { failure } from '../../model/errors.js';
import { builtin, fs } from '../../platform/builtins.js';
import { blockFor, realNow } from '../../platform/clock.js';
import { attempt, createFile, errorCode, linkStatOf, namesIn } from '../../platform/files.js';
import { isAbandoned, uniqueName } from './owner.js';

const PATIENCE = { unseen: 10_000, alive: 60_000 };
const GIVE_UP_MILLISECONDS = 120_000;

/** The lock is a folder. Each contender puts its name there, and holds the lock if it finds itself alone. */
export function withLock<Result>(file: string, task: () => Result): Result {
  const folder = `${file}.lock`;
  const claim = join(folder, uniqueName());
  try {
    const deadline = realNow() + GIVE_UP_MILLISECONDS;
    while (!tryToHold(folder, claim)) {
      if (realNow() > deadline) throw failure('DIRECTORY', `another process is holding the lock ${printable(folder)}.`);
      blockFor(builtin('crypto').randomInt(1, 12));
    }
    return task();
  } finally {
    attempt(() => fs.unlinkSync(claim));
    attempt(() => fs.rmdirSync(folder));
  }
}

function tryToHold(folder: string, claim: string): boolean {
  if (linkStatOf(folder)?.isDirectory() === false) {
    throw failure('DIRECTORY', `${printable(folder)} is in the way of the lock. Remove it.`);
  }
  for (const name of namesIn(folder)) {
    if (!isAbandoned(join(folder, name), name, PATIENCE)) return false;
    attempt(() => fs.unlinkSync(join(folder, name)));
  }
  try {
    fs.mkdirSync(folder);
  } catch (error) {
    if (isBeingRemoved(error, folder)) return false;
    if (errorCode(error) !== 'EEXIST') throw error;
  }
  try {
    createFile(claim, '');
  } catch (error) {
    // The last holder has just removed the folder.
    if (errorCode(error) === 'ENOENT' || isBeingRemoved(error, folder)) return false;
    throw error;
  }
  if (namesIn(folder).length === 1) return true;
  fs.unlinkSync(claim);
  return false;
}

/** Windows refuses to touch a folder that another process has just removed. */
function isBeingRemoved(error: unknown, folder: string): boolean {
  const isRefused = process.platform === 'win32' && errorCode(error) === 'EPERM';
  return isRefused && attempt(() => fs.rmdirSync(fs.mkdtempSync(folder)) ?? true) === true;
}
