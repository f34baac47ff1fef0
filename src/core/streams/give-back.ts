// Returning bytes that a command was offered and did not read, for the next reader of a shared stdin.

import { showArgument } from '../../base/model/display.js';
import { MAX_KEPT_INPUT_BYTES } from '../../base/model/limits.js';
import type { Cancel } from '../../base/platform/clock.js';
import type { Source } from './ends.js';
import type { Loop } from './loop.js';
import { showWait, waitPatiently } from './patience.js';

/** Unread input can go back only into a pipe that has ended. A writer that is silent for so long may never end it. */
const PATIENCE_MILLISECONDS = 2000;

/** Calls back with the number of bytes that the next reader will lack. */
export function giveBack(source: Source, unread: Buffer, done: (lost: number) => void): void {
  if (source.giveBack) source.giveBack(unread, done);
  else done(unread.length);
}

export function lostInput(command: string, bytes: number): string {
  return (
    `${showArgument(command)} read only a part of a stdin that it shares, and the other ${bytes} bytes cannot be put back. ` +
    `That takes a pipe whose writer has ended, or ends after at most ${showWait(PATIENCE_MILLISECONDS)} of silence. ` +
    'If a later command needs them, give each command its own input.'
  );
}

/** Takes all that is still to come. `hasEnded` is false if that is too much, or takes too long. */
export function takeRest(source: Source, loop: Loop, done: (rest: Buffer, hasEnded: boolean) => void): void {
  const chunks: Buffer[] = [];
  let size = 0;
  let cancel: Cancel | undefined;
  let isOver = false;
  const finish = (hasEnded: boolean): void => {
    isOver = true;
    cancel?.();
    done(Buffer.concat(chunks), hasEnded);
  };
  const read = (): void => {
    if (isOver) return;
    for (let chunk = source.take(); chunk !== 'wait'; chunk = source.take()) {
      if (chunk === 'end') return finish(true);
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_KEPT_INPUT_BYTES) return finish(false);
      cancel?.();
      cancel = undefined;
    }
    cancel ??= waitPatiently(loop, PATIENCE_MILLISECONDS, () => finish(false));
    source.whenReadable(read);
  };
  read();
}
