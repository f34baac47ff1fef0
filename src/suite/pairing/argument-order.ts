// Arguments that `update` has seen change places, such as the files of a listing.

import { argsOf } from '../../replay/directory/entry.js';
import { holdsNumberedLabel, parseTemplate } from '../../replay/values/template.js';
import { NO_BINDINGS, Unifier } from '../../replay/values/unify.js';
import type { Values } from '../../replay/values/values.js';
import type { Variation } from '../index-file/call-checks.js';
import type { SuiteCall } from '../index-file/suite-call.js';

/** The positions of the first and the last of some arguments that may change places with each other. */
export type Range = readonly [first: number, last: number];

/** Two operands are mostly a source and a target. */
export const SHORTEST_LISTING = 3;

export function movableRanges({ identity, checks }: SuiteCall): Range[] {
  return (checks?.varies ?? []).flatMap((name): Range[] => {
    if (name === 'argument order') return [[0, argsOf(identity).length - 1]];
    const [, first, last] = /^arguments (\d+)-(\d+)$/.exec(name) ?? [];
    return first ? [[Number(first) - 1, Number(last) - 1]] : [];
  });
}

/** Adds a range to the call's own, and joins those that share an argument. Returns whether that is anything new. */
export function addMovableRange(call: SuiteCall, [first, last]: Range): boolean {
  const known = movableRanges(call);
  if (!call.checks || known.some(([start, end]) => start <= first && last <= end)) return false;
  const touched = known.filter(([start, end]) => start <= last && first <= end);
  const toVariation = (ends: readonly number[]): Variation =>
    `arguments ${Math.min(...ends) + 1}-${Math.max(...ends) + 1}`;
  const replaced = touched.map(toVariation);
  call.checks.varies = [
    ...call.checks.varies.filter((name) => !replaced.includes(name)),
    toVariation([first, last, ...touched.flat()]),
  ];
  return true;
}

/** For each stored argument, the position of today's that fits it, if any does. Flags stay where they are. */
export function placesToday(
  stored: readonly string[],
  args: readonly string[],
  ranges: readonly Range[],
  values: Values,
): (number | undefined)[] {
  const bindings = new Unifier(values, NO_BINDINGS);
  const left = new Set(args.keys());
  const places: (number | undefined)[] = stored.map(() => undefined);
  // A template with labels may fit many arguments, so the others choose first.
  const hasLabels = (position: number): number => Number(holdsNumberedLabel(stored[position]));
  for (const position of [...stored.keys()].sort((one, other) => hasLabels(one) - hasLabels(other))) {
    const template = parseTemplate(stored[position] as string);
    const [first = 0, last = -1] = ranges.find(([start, end]) => start <= position && position <= end) ?? [];
    const fits = (at: number): boolean => left.has(at) && bindings.match(template, args[at] as string) !== 'no';
    const mayMove = (at: number): boolean => first <= at && at <= last && !stored[position]?.startsWith('-');
    places[position] = fits(position) ? position : [...left].find((at) => mayMove(at) && fits(at));
    left.delete(places[position] as number);
  }
  return places;
}

/** The shortest ranges that hold all the changes of place. */
export function rangesThatMoved(places: readonly number[]): Range[] {
  const ranges: Range[] = [];
  let [first, last] = [0, 0];
  for (const [position, place] of places.entries()) {
    last = Math.max(last, place);
    if (last > position) continue;
    if (position > first) ranges.push([first, position]);
    first = position + 1;
  }
  return ranges;
}
