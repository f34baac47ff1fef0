import { printable, showArgument, showCommand } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { linkStatOf } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import { filesOf, type StoredAnswer } from '../../replay/directory/answer.js';
import type { Index } from '../../replay/directory/entry.js';
import { keepCopies } from '../../replay/files/kept-copies.js';
import type { Captured } from './capture.js';

/** The place of one call in a store, which it takes as it starts. */
export interface Reservation {
  /** A new path, for content that is too large for memory. */
  newFile(): string;
  /** The call is about to be put into stored form. */
  prepare?(): void;
  /** An unfinished recording may be followed by the whole one. Returns its place in its entry's sequence. */
  put(recording: Captured): number;
  /** The call has ended, with or without a recording. */
  release(): void;
}

/** Where recordings go, such as a response directory. */
export interface Store {
  readonly file: string;
  /** What the store itself writes, which is never a change that a command made. */
  readonly ownPaths: string[];
  /** Set if `put` goes to disk, so that a recording cannot be put again with more of it masked. */
  readonly writesAtOnce?: boolean;
  /** Puts every recording in its final place. Calls that are still running may store theirs afterwards. */
  close(succeeded: boolean): void;
}

export function warnOfMissingTool(command: string, file: string): void {
  warn(
    `${showArgument(command)} could not be started, so its answers in ${printable(file)} were kept as they are. Install it, and record again.`,
  );
}

/** The success may be written by hand, for a call that cannot succeed on this machine. */
export function keepIfNowFailing(command: string, index: Index, old: StoredAnswer | undefined, fresh: Captured): void {
  if (old?.status !== 0 || fresh.status === 0 || fresh.unfinished) return;
  const files = [index.file, ...filesOf(old).map((file) => join(index.responseDir, old.name, file))];
  warn(
    `${showCommand([command, ...fresh.identity.args])} failed with status ${fresh.status}, and that replaces a success in ` +
      `${printable(index.file)}. A copy is kept in ${printable(keepCopies(files.filter(linkStatOf)))}`,
  );
}
