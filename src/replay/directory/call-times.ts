// The key `clock` of an answer: when its call started and ended, as an ISO 8601 interval.

import { RealDate } from '../../base/platform/builtins.js';
import type { Fields } from './fields.js';

export interface CallTimes {
  /** For the first call of a test, when the test started. */
  start: number;
  end: number;
  /** Whether the tests of its file that make no call run on this clock too. */
  isShared?: boolean | undefined;
}

export function parseCallTimes(fields: Fields): CallTimes | undefined {
  const text = fields.string('clock');
  if (text === undefined) return undefined;
  const [, from = '', to = '', shared] = /^(\d{4}-\S+Z)\/(\d{4}-\S+Z)( shared)?$/.exec(text) ?? [];
  const [start, end] = [RealDate.parse(from), RealDate.parse(to)];
  if (start <= end) return { start, end, isShared: shared !== undefined };
  throw fields.wrongType('clock', 'a start and an end, such as "2026-01-31T12:00:00Z/2026-01-31T12:00:02Z"');
}

export function showCallTimes({ start, end, isShared }: CallTimes): string {
  return `${new RealDate(start).toISOString()}/${new RealDate(end).toISOString()}${isShared ? ' shared' : ''}`;
}
