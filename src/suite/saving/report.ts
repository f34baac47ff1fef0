import { counted, printable } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { MEBIBYTE } from '../../base/model/limits.js';
import { shortPath } from '../../base/model/short-path.js';
import { readFile, unlessAbsent } from '../../base/platform/files.js';
import { dirname } from '../../base/platform/path.js';
import { describeMasked, warnIfIgnored } from '../../record/recording/notices.js';
import type { DroppedParts } from '../index-file/dropped-parts.js';

export interface RecordingTotals {
  file: string;
  /** Another file only for a worker's draft. */
  savedIn: string;
  calls: number;
  /** Of the index and its content. */
  bytes: number;
  dropped: number;
  droppedParts: DroppedParts[];
  /** The tests that failed, and so were not stored. */
  failed?: number;
}

/** `update` has counts of its own. */
export function reportRecordings(all: RecordingTotals[], isUpdate: boolean): void {
  const totals = all.filter(({ calls, dropped, failed = 0 }) => calls + dropped + failed > 0);
  const sum = (name: 'calls' | 'bytes' | 'dropped' | 'failed'): number =>
    totals.reduce((count, each) => count + (each[name] ?? 0), 0);
  const places = new Set(totals.map(({ file }) => shortPath(totals.length === 1 ? file : dirname(file))));
  const size =
    sum('bytes') < MEBIBYTE ? `${Math.ceil(sum('bytes') / 1024)} KiB` : `${(sum('bytes') / MEBIBYTE).toFixed(1)} MiB`;
  const masked = describeMasked(totals.flatMap(({ savedIn }) => labelsIn(savedIn)));
  const sentences = [
    `recorded ${counted(sum('calls'), 'call')} in ${[...places].join(', ')} (${size}).`,
    masked,
    sum('dropped') > 0 && `Dropped ${counted(sum('dropped'), 'obsolete call')}.`,
    ...totals
      .flatMap(({ droppedParts }) => droppedParts)
      .map(
        ({ titles, copy }) =>
          `A copy of the recording of ${titles.map(printable).join('; ')} is kept in ${printable(copy)}.`,
      ),
    sum('failed') > 0 && `Kept the last good recording, if any, of ${counted(sum('failed'), 'failed test')}.`,
  ];
  const notice = isUpdate ? masked : sentences.filter(Boolean).join(' ');
  if (totals.length > 0 && notice) warn(notice);
  for (const { file, calls } of totals) if (calls > 0) warnIfIgnored(file);
}

/** An index lists each label that its content uses, in quotes. Reading those spares parsing it all again. */
function labelsIn(file: string): string[] {
  return (
    unlessAbsent(() =>
      readFile(file)
        .toString()
        .match(/(?<=")[\w.-]+#\d+/g),
    ) ?? []
  );
}
