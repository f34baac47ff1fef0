// A date or time with other separators than the usual ones, as code writes it for the name of a file.

import { MONTH } from './dates.js';

/** A colon may be escaped for a URL. */
const GAP = '(?:[-_.:/~ ]|%3A)';
const YEAR = String.raw`(?:19|20)\d\d`;
const [MONTH_FIELD, DAY_FIELD] = [`(?:0?[1-9]|1[0-2]|${MONTH})`, String.raw`(?:[12]\d|3[01]|0?[1-9])`].map(
  (field) => `${field}(?!\\d)`,
);
const WEEKDAY = `(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)${GAP})?`;
const DAY = [
  YEAR + GAP + MONTH_FIELD + GAP + DAY_FIELD,
  DAY_FIELD + GAP + MONTH_FIELD + GAP + YEAR,
  MONTH_FIELD + GAP + DAY_FIELD + GAP + YEAR,
].join('|');
const BEFORE_TIME = `(?:T|${GAP}at${GAP}|,?${GAP}{1,3})`;
const FRACTION = String.raw`(?:[-_.:]?\d{1,9}(?![A-Ya-z\d]))?`;
const END = String.raw`(?:${GAP}?[AP]M)?Z?(?!\d)`;
const TIME = String.raw`(?:\d\d?(?:${GAP}|h)\d\d?(?:(?:${GAP}|m)\d\d?s?${FRACTION})?|\d{4}(?:\d\d${FRACTION})?)${END}`;
const CLOCK_FIELDS = [String.raw`(?:[01]\d|2[0-3])`, String.raw`[0-5]\d`, String.raw`[0-5]\d`];
/** With no date before it, only the range of each field tells a time from other numbers. */
const TIME_ALONE = String.raw`(?<!\d${GAP})${CLOCK_FIELDS.join('(?:[-_.hm]|%3A)')}(?:s|[-_.]\d{3})?(?![-_.]\d)${END}`;
/** Any other separator, or none, counts only where all six fields are there, from the year down. */
const IN_FULL = [YEAR, '(?:0[1-9]|1[0-2])', String.raw`(?:0[1-9]|[12]\d|3[01])`, ...CLOCK_FIELDS].join(
  '[ -/:-@[-`|~]{0,3}',
);

export const STAMP = new RegExp(
  String.raw`(?<!\d)(?:${WEEKDAY}(?:${DAY})${BEFORE_TIME}${TIME}|${YEAR}[01]\d[0-3]\d${BEFORE_TIME}${TIME}|${IN_FULL}${FRACTION}${END}|${WEEKDAY}(?:${DAY})(?!\d)|${TIME_ALONE})`,
);

/** In ISO 8601, if it starts with the year. Any other order of its fields would be a guess. */
export function stampAsIso(stamp: string): string | undefined {
  const fields = /^(\d{4})[^A-Z\d]*(\d\d?)\D*(\d\d?)(?:\D*(\d\d?)\D*(\d\d?)(?:\D*(\d\d?))?)?/.exec(
    stamp.replaceAll('%3A', ':'),
  );
  if (!fields || /[AP]M/.test(stamp)) return undefined;
  const [year, month, day, hour, minute, second = '00'] = fields.slice(1).map((field) => field?.padStart(2, '0'));
  return hour && `${year}-${month}-${day}T${hour}:${minute}:${second}${stamp.endsWith('Z') ? 'Z' : ''}`;
}

/** What two whole stamps have in common after their seconds. Fractions of a second would differ, so it is a constant. */
export function constantAfter(old: string, now: string): string {
  const [tail = ''] = /[-_.:]\d+$/.exec(old) ?? [];
  const hasSeconds = old.replace(/\D/g, '').length - tail.length >= 'YYYYMMDDhhmmss'.length - 1;
  return hasSeconds && now.endsWith(tail) && STAMP.exec(old)?.[0] === old ? tail : '';
}
