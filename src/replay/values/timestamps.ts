import type { Body } from '../../base/model/response.js';
import { RealDate } from '../../base/platform/builtins.js';

const TIMESTAMP =
  /(?<!\d)(?:(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d))?|(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)?)(?!\d)/g;

/** More than the longest match, so that a time on the edge of a chunk is seen whole. */
export const TIMESTAMP_MARGIN = 32;

export function holdsTimestamp(bytes: Buffer): boolean {
  const text = bytes.toString('latin1');
  // The first test is a fast scan that spares most output the second.
  return /\d[T ]\d\d:?\d\d/.test(text) && text.search(TIMESTAMP) !== -1;
}

/** Moves ISO 8601 times by whole seconds. Fractions and offsets stay, and so does the length. */
export function shiftTimestamps(body: Body, seconds: number): Body {
  return {
    size: body.size,
    read(start, end) {
      const from = Math.max(0, start - TIMESTAMP_MARGIN);
      const text = body.read(from, Math.min(body.size, end + TIMESTAMP_MARGIN)).toString('latin1');
      const shifted = text.replace(TIMESTAMP, (timestamp) => shift(timestamp, seconds));
      return Buffer.from(shifted.slice(start - from, end - from), 'latin1');
    },
  };
}

function shift(timestamp: string, seconds: number): string {
  const digits = timestamp.replace(/\D/g, '').padEnd(14, '0');
  const time = RealDate.parse(digits.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6Z'));
  const digitsAt = (milliseconds: number): string => new RealDate(milliseconds).toISOString().replace(/\D/g, '');
  // Year 1 is how Go and .NET print "never"; 30 February is not a time at all.
  if (Number.isNaN(time) || digits < '1000' || !digitsAt(time).startsWith(digits)) return timestamp;
  const moved = digitsAt(time + seconds * 1000);
  if (moved.length !== 17) return timestamp;
  let position = 0;
  return timestamp.replace(/\d/g, () => moved.charAt(position++));
}
