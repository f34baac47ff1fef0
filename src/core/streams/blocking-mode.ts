// A read of a silent pipe must not stop this thread. Node can make a descriptor non-blocking only through the handle of
// a stream, and the mode is shared with every process that has the descriptor, so it is changed for one read at a time.

import type { Stats } from 'node:fs';
import { builtin, fsConstants, realProcess, WINDOWS } from '../../base/platform/builtins.js';
import { descriptorState } from '../../base/platform/procfs.js';
import { mayAdoptDescriptors } from './socket-ends.js';

interface Stream {
  _handle?: { setBlocking?(blocking: boolean): void };
  destroy(): void;
}

export interface ModeSwitch {
  /** Leaves the descriptor blocking afterwards, as starting a real child with it does. */
  withoutBlocking<Result>(task: () => Result): Result;
  /** Set when `close` also closes the copy. */
  ownsCopy: boolean;
  close(): void;
}

/** Undefined where there is no need for one, or no way. `copy` was opened through /dev/fd with O_NONBLOCK. */
export function modeSwitch(original: number, copy: number | undefined, stats: Stats): ModeSwitch | undefined {
  if (stats.isFile() || WINDOWS) return undefined;
  // Linux heeds the flag. On macOS the copy is a duplicate, in the original's mode.
  if (copy !== undefined && (descriptorState('self', copy)?.flags ?? 0) & fsConstants.O_NONBLOCK) return undefined;
  if (original === 0 && builtin('worker_threads').isMainThread) return switchOf(realProcess.stdin as Stream, false);
  if (!stats.isFIFO() && !stats.isSocket()) return undefined;
  // Node never closes a standard descriptor, so any thread may have a socket on one.
  const fd = original === 0 ? 0 : mayAdoptDescriptors() ? copy : undefined;
  if (fd === undefined) return undefined;
  return switchOf(new (builtin('net').Socket)({ fd, readable: false, writable: false }), true, fd === copy);
}

function switchOf(stream: Stream, isOurs: boolean, ownsCopy = false): ModeSwitch {
  return {
    withoutBlocking(task) {
      stream._handle?.setBlocking?.(false);
      try {
        return task();
      } finally {
        stream._handle?.setBlocking?.(true);
      }
    },
    ownsCopy,
    close: () => void (isOurs && stream.destroy()),
  };
}
