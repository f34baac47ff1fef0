// A title may hold the path of the checkout or of a temporary folder, which another run does not share.

import { realProcess } from '../../base/platform/builtins.js';
import { onFileClock } from '../../base/platform/file-clock.js';
import { statOf } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import type { KnownFolders } from '../../replay/values/known-folders.js';

/** File systems keep coarser times than the clock does. */
const CLOCK_SLACK_MILLISECONDS = 50;

/** Puts a label such as `{{$PROJECT}}` in place of each known folder. Recordings are found by the result, so it must stay. */
export function titleWithLabels(name: string, folders: KnownFolders): string {
  const spellings = folders.allSpellings
    .filter(([path]) => /[^\\/:]/.test(path.slice(1)))
    .flatMap(([path, label]) => [path, path.replaceAll('\\', '/')].map((each) => ({ label, path: each })));
  return spellings.reduce((text, { label, path }) => {
    const escaped = path.replace(/[^\w/]/g, (character) => (character > '~' ? character : `\\${character}`));
    const pattern = new RegExp(`(?<![\\w.}-])${escaped}(?![\\w-]|\\.\\w)(?:[\\\\/]([\\w.-]*[\\w-]))?`, 'g');
    return text.replace(pattern, (match, child: string | undefined) => {
      const rest = match.slice(path.length);
      const stats = child === undefined ? undefined : statOf(join(path, child));
      if (label === '$TMP') return `{{$TMP}}${stats && isFromThisRun(stats) ? `${rest[0]}*` : rest}`;
      // A checkout at /app must not claim the title "GET /app/users", which is the same everywhere.
      const mayBeChance = label !== '$HOME' && path.lastIndexOf('/') === 0 && !stats;
      return mayBeChance ? match : `{{${label}}}${rest}`;
    });
  }, name);
}

function isFromThisRun({ birthtimeMs, ctimeMs }: { birthtimeMs: number; ctimeMs: number }): boolean {
  return (birthtimeMs || ctimeMs) > onFileClock() - realProcess.uptime() * 1000 - CLOCK_SLACK_MILLISECONDS;
}
