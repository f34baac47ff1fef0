// A time that varies is most often counted from the present. Its label keeps that distance, so wrong arithmetic is a miss.

import { LOADED_AT } from '../../base/model/this-run.js';
import { RealDate } from '../../base/platform/builtins.js';
import { processTime } from '../../base/platform/file-clock.js';
import { testTime } from '../../base/platform/test-clock.js';

const MINUTE = 60_000;
const SLACK_MINUTES = 10;
/** Months differ in length, and so do the days on which summer time starts and ends. */
const SLACK_SHARE = 0.15;

/** The minutes from now, and the unit of a time that is a number. Undefined unless two runs agree on them. */
export function hintOfMoment(first: string, now: string): string | undefined {
  const [readings, [earlier]] = [readingsOf(now), readingsOf(first)];
  const [time] = readings;
  if (time === undefined || earlier === undefined || readings.some((other) => other !== time)) return undefined;
  if (time < earlier || time - earlier > SLACK_MINUTES * MINUTE || unitOf(first) !== unitOf(now)) return undefined;
  return `${Number(Math.round((time - testTime()) / MINUTE).toPrecision(2))}m${unitOf(now)}`;
}

export function fitsMoment(value: string, hint: string): boolean {
  const minutes = Number.parseInt(hint, 10);
  const slack = (SLACK_MINUTES + Math.abs(minutes) * SLACK_SHARE) * MINUTE;
  // The code may have read any of these clocks, at any time since it was loaded.
  const age = Math.abs(processTime() - LOADED_AT);
  const fits = (time: number): boolean =>
    [testTime(), processTime(), Date.now()]
      .map((present) => time - present - minutes * MINUTE)
      .some((error) => error <= slack && error >= -slack - age);
  return hint === `${minutes}m${unitOf(value)}` && readingsOf(value).some(fits);
}

function unitOf(value: string): string {
  return /^\d+$/.test(value) ? (value.length > 10 ? '.ms' : '.s') : '';
}

/** Without a zone, it may be local time or UTC. With slashes, the day and the month may be in either order. */
function readingsOf(value: string): number[] {
  if (unitOf(value)) return [Number(value.padEnd(13, '0'))];
  if (value.includes('/')) return [];
  const hasZone = /Z$|GMT|UTC|:\d\d(?:\.\d+)? ?[+-]\d/.test(value);
  return (hasZone ? [value] : [value, `${value}Z`]).map(RealDate.parse).filter(Number.isFinite);
}
