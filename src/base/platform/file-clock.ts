// A process's clock can be days away from the file system's, under faketime or on a network drive.

import { fs, os, RealDate } from './builtins.js';
import { tolerate, UNREACHABLE } from './files.js';
import { join } from './path.js';

/** Some file systems count in steps of two seconds. */
const SAME_CLOCK_MILLISECONDS = 2500;

/** A test may point TMPDIR at a folder that it then removes. */
export const TEMPORARY_AT_START: string = os.tmpdir();
/** As it was at import, since a test may replace the method of the real `Date`. */
export const processTime: () => number = RealDate.now;

let offset: number | undefined;

/** The time stamp of a file that is written at this time of the process. */
export function onFileClock(time: number = processTime()): number {
  offset ??= tolerate([...UNREACHABLE, 'EROFS', 'ENOSPC', 'EDQUOT'], measureOffset) ?? 0;
  return time + offset;
}

function measureOffset(): number {
  const start = processTime();
  const probe = fs.mkdtempSync(join(TEMPORARY_AT_START, 'cli-replay-clock-'));
  const [end, { mtimeMs }] = [processTime(), fs.statSync(probe)];
  fs.rmdirSync(probe);
  return mtimeMs > start - SAME_CLOCK_MILLISECONDS && mtimeMs < end + SAME_CLOCK_MILLISECONDS ? 0 : mtimeMs - end;
}
