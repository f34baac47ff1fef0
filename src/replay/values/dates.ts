// The forms in which code and tools write dates and times.

import { RealDate } from '../../base/platform/builtins.js';

export const ISO_DAY = /\d{4}-\d\d-\d\d/;
const ISO_ZONE = /Z|[+-]\d\d:?\d\d/;
export const ISO_TIME = new RegExp(
  String.raw`${ISO_DAY.source}[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:${ISO_ZONE.source})?`,
);
/** Seconds or milliseconds since 1970, from 2001 to 2033. */
export const EPOCH_TIME = /1\d{9}(?:\d{3})?/;
export const TIME_OF_DAY = /\d\d?:\d\d:\d\d(?:\.\d+)?/;
export const TIME_IN_FILE_NAME =
  /(?:19|20)\d\d-\d\d-\d\d(?:[T_-]\d\d[:._-]?\d\d(?:[:._-]?\d\d(?:[._-]\d{3}(?![A-Za-y\d]))?)?Z?)?|20\d{6}[T_-]\d{6}Z?|20\d{12}|1\d{12}|1\d{9}/;

/** The forms of the present time that get a label in a call, by the label's kind. */
export const PRESENT_TIMES: Record<string, RegExp> = {
  $NOW: new RegExp(String.raw`${ISO_DAY.source}[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:${ISO_ZONE.source})?`, 'y'),
  $TODAY: new RegExp(String.raw`${ISO_DAY.source}(?!T?\d)`, 'y'),
  $MILLISECONDS: /\d{13}(?![A-Za-z\d])/y,
  $SECONDS: /\d{10}(?![A-Za-z\d])/y,
};
export const MAY_START_PRESENT_TIME = /(?<![A-Za-z\d])(?:\d{4}-|\d{10})/g;

export const MONTH = '(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*';
const DAYS = [
  String.raw`\d{4}[-/]\d\d[-/]\d\d`,
  String.raw`\d\d?/\d\d?/\d{4}`,
  String.raw`${MONTH} \d\d?,? \d{4}`,
  String.raw`\d\d? ${MONTH} \d{4}`,
  EPOCH_TIME.source,
];
const TIME_AFTER_DAY = String.raw`(?:T|,? )\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s[AP]M)?(?:Z| ?(?:GMT|UTC|[+-]\d\d:?\d\d)+(?: \([\w ]+\))?)?`;
/** A day, with its time if it has one, in the forms that JavaScript and most tools print. Format 3's hashes depend on it. */
export const DATE = new RegExp(
  String.raw`(?:\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?(?<!\d)(${DAYS.join('|')})(?:${TIME_AFTER_DAY})?(?!\d)`,
  'g',
);
/** A date without a zone is today's somewhere for this long. */
const TODAY_MILLISECONDS = 38 * 3_600_000;

/** By Date.now, since a clock that the test has faked is what its code writes. */
export function currentDatesIn(text: string): { start: number; end: number }[] {
  return [...text.matchAll(DATE)].flatMap(({ 0: whole, 1: day = '', index: start }) => {
    const time = /^\d+$/.test(day) ? Number(day.padEnd(13, '0')) : RealDate.parse(day);
    return Math.abs(time - Date.now()) < TODAY_MILLISECONDS ? { start, end: start + whole.length } : [];
  });
}

export function isDate(value: string): boolean {
  return value !== '' && value.replace(DATE, '') === '';
}

/** Whether two such values may be equal in one run and differ in the next, as the clock ticks between them. */
export function looksLikeTime(value: string): boolean {
  return /^1\d{9}(?:\d{3})?(?:\.\d+)?$|\d\d:\d\d|(?:19|20)\d\d-?\d\d-?\d\d(?:$|[T _-])/.test(value);
}
