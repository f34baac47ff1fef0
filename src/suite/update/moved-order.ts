// Frees the order of the calls and arguments that were seen to change places, and of no others.

import { linkStatOf } from '../../base/platform/files.js';
import { resolve } from '../../base/platform/path.js';
import { shortDigest } from '../../replay/values/digest.js';
import type { CallChecks } from '../index-file/call-checks.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import {
  addMovableRange,
  placesToday,
  type Range,
  rangesThatMoved,
  SHORTEST_LISTING,
} from '../pairing/argument-order.js';
import type { CallPairing, CallToPair } from '../pairing/call-pairing.js';
import type { ObservedCall } from '../strict/observed-calls.js';
import { outOfOrder } from '../strict/order.js';

/** Gives one mark to each set of calls that have changed places with each other. Returns those that have a new one. */
export function freeMovedCalls({ recorded, pairs }: CallPairing<ObservedCall>): Set<SuiteCall> {
  const moved = new Set<SuiteCall>();
  for (let found = outOfOrder(recorded, pairs); found.length > 0; found = outOfOrder(recorded, pairs)) {
    for (const positions of found) {
      const marks = positions.flatMap((position) => recorded.orderMarkOf(position) ?? []);
      const isInSet = (position: number): boolean =>
        positions.includes(position) || marks.includes(recorded.orderMarkOf(position) ?? '');
      const set = [...recorded.calls.keys()].filter(isInSet);
      for (const call of set.map((position) => recorded.at(position))) {
        const checks = call.checks as CallChecks;
        checks.varies = [...checks.varies.filter((name) => !marks.includes(name)), `order ${(set[0] as number) + 1}`];
        moved.add(call);
      }
    }
  }
  return moved;
}

/**
 * Today's arguments in the order of the stored ones, and whether that took a new freedom for these calls. An argument
 * that fits none has another value too, and takes a place that is left.
 */
export function freeMovedArguments(
  calls: readonly SuiteCall[],
  stored: readonly string[],
  { args, values }: CallToPair,
): { ordered: string[]; isNew: boolean } {
  const found = placesToday(stored, args, [[0, args.length - 1]], values);
  const fitting = found.filter((place) => place !== undefined);
  if (fitting.every((place, at) => at === 0 || place > (fitting[at - 1] as number)))
    return { ordered: args, isNew: false };
  const left = [...args.keys()].filter((place) => !fitting.includes(place));
  const places = found.map((place) => place ?? (left.shift() as number));
  const added = calls.flatMap((call) => rangesThatMoved(places).filter((range) => addMovableRange(call, range)));
  return { ordered: places.map((place) => args[place] as string), isNew: added.length > 0 };
}

/**
 * The existing files that a call passes after `--`, as in `git rm -- …`. Such a listing comes in a few orders most of
 * the time and in others now and then, so once some of its files have moved, all may, in each call of its `kind`. That
 * is a hash, because it travels in a variable and the words may be private.
 */
export function listingOf({ command, args, cwd }: CallToPair): { kind: string; range: Range } | undefined {
  const first = args.indexOf('--') + 1;
  const isFile = (argument: string): boolean => linkStatOf(resolve(cwd, argument))?.isDirectory() === false;
  const end = args.findIndex((argument, position) => position >= first && first > 0 && !isFile(argument));
  const last = (end === -1 ? args.length : end) - 1;
  if (first === 0 || last - first + 1 < SHORTEST_LISTING) return undefined;
  return { kind: shortDigest('', JSON.stringify([command.name, ...args.slice(0, first)])), range: [first, last] };
}
