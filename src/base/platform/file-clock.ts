// A process's clock can be days away from the file system's, under faketime or on a network drive.

import { fs, os, RealDate } from './builtins.js';
import { blockFor } from './clock.js';
import { tolerate, UNREACHABLE } from './files.js';
import { join } from './path.js';

/** Some file systems count in steps of two seconds. */
const SAME_CLOCK_MILLISECONDS = 2500;
const [LONGEST_TICK_MILLISECONDS, STEP_MILLISECONDS] = [20, 0.5];

/** A test may point TMPDIR at a folder that it then removes. */
export const TEMPORARY_AT_START: string = os.tmpdir();
/** As it was at import, since a test may replace the method of the real `Date`. */
export const processTime: () => number = RealDate.now;

let offset: number | undefined;

/** The time stamp of a file that is written at this time of the process. */
export function onFileClock(time: number = processTime()): number {
  offset ??= measureOffset();
  return time + offset;
}

/**
 * A time that is after the stamp of each file written so far, and before that of each written from now on. The clock of
 * a file system goes in ticks of some milliseconds, so this waits for the next.
 */
export function nextFileTime(): number {
  const waitForTick = (probe: string): number => {
    const start = fs.statSync(probe).ctimeMs;
    for (let waited = 0; waited < LONGEST_TICK_MILLISECONDS; waited += STEP_MILLISECONDS) {
      fs.utimesSync(probe, waited, waited);
      const { ctimeMs } = fs.statSync(probe);
      if (ctimeMs > start) return ctimeMs - Math.min(0.01, (ctimeMs - start) / 2);
      blockFor(STEP_MILLISECONDS);
    }
    return start;
  };
  return withProbe(waitForTick) ?? processTime();
}

/** Undefined where nothing can be written. */
function withProbe(task: (folder: string) => number): number | undefined {
  return tolerate([...UNREACHABLE, 'EROFS', 'ENOSPC', 'EDQUOT'], () => {
    const probe = fs.mkdtempSync(join(TEMPORARY_AT_START, 'cli-replay-clock-'));
    try {
      return task(probe);
    } finally {
      fs.rmdirSync(probe);
    }
  });
}

function measureOffset(): number {
  const start = processTime();
  const mtimeMs = withProbe((probe) => fs.statSync(probe).mtimeMs) ?? start;
  const end = processTime();
  return mtimeMs > start - SAME_CLOCK_MILLISECONDS && mtimeMs < end + SAME_CLOCK_MILLISECONDS ? 0 : mtimeMs - end;
}
