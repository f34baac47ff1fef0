// Node's 'pipe' is a socket, which a tool cannot open as /dev/stdin or /dev/stdout. Node has no pipe(2), and opening a
// named pipe blocks once its writer has gone. So a shell makes real pipes, as here-documents, and /proc lends them.

import { spawnForReal } from '../patch/real-child.js';
import { fs, fsConstants } from '../platform/builtins.js';
import { blockFor, realNow } from '../platform/clock.js';
import { attempt, statOf } from '../platform/files.js';

export interface AnonymousPipe {
  read: number;
  write: number;
}

const FIRST = 3;
const READY = 9;
const PATIENCE_MILLISECONDS = 5000;

/** May return fewer than `wanted`, and none where there is no /proc. */
export function anonymousPipes(wanted: number): AnonymousPipe[] {
  if (wanted === 0 || process.platform !== 'linux' || !statOf('/proc/self/fd')) return [];
  const descriptors = Array.from({ length: Math.min(wanted, READY - FIRST) }, (_, position) => FIRST + position);
  const documents = descriptors.map((descriptor) => `${descriptor}<<END`).join(' ');
  const script = `exec ${documents}\n${'\nEND\n'.repeat(descriptors.length)}exec ${READY}</\nread _`;
  const holder = spawnForReal({
    file: '/bin/sh',
    args: ['-c', script],
    cwd: '/',
    env: [],
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  if ('spawnError' in holder) return [];
  const pathOf = (descriptor: number): string => `/proc/${holder.pid}/fd/${descriptor}`;
  try {
    const deadline = realNow() + PATIENCE_MILLISECONDS;
    while (attempt(() => fs.readlinkSync(pathOf(READY))) !== '/' && realNow() < deadline) blockFor(0.1);
    return descriptors
      .map(pathOf)
      .filter((path) => statOf(path)?.isFIFO())
      .map(borrow);
  } finally {
    holder.kill('SIGKILL');
    holder.stdin?.destroy();
  }
}

function borrow(path: string): AnonymousPipe {
  const read = fs.openSync(path, fsConstants.O_RDONLY);
  // The here-document's one empty line.
  fs.readSync(read, Buffer.alloc(1));
  return { read, write: fs.openSync(path, fsConstants.O_WRONLY) };
}
