// A suite stores with each call which of the later ones ended before it, and replay keeps to that.

import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { isJitter } from '../../replay/directory/same-answer.js';
import {
  type Awaited,
  durationOf,
  type EndGate,
  type EndOrder,
  endsByItself,
} from '../../replay/matching/end-order.js';
import { type SuiteCall, showStored } from '../index-file/suite-call.js';
import type { CallPairing } from '../pairing/call-pairing.js';
import type { ObservedCall } from './observed-calls.js';

/**
 * How many places on the calls are that this one outlasted. `unchanged` has the stored call, and its position, for each
 * of today's that is as it was. Two of those that end at about the same time keep the order that they have.
 */
export function outlastedBy(
  today: readonly ObservedCall[],
  position: number,
  unchanged: ReadonlyMap<ObservedCall, [SuiteCall, number]>,
): number[] {
  const observed = today[position] as ObservedCall;
  // The last call to end may be stored before its end is noted.
  const { endedAt = Number.POSITIVE_INFINITY, times } = observed;
  const [old, oldPosition = 0] = unchanged.get(observed) ?? [];
  const answer = observed.recording ?? observed.stored?.answer;
  if (!answer || !endsByItself(answer)) return [];
  const distances: number[] = [];
  for (let distance = 1; (today[position + distance]?.startedAt ?? endedAt) < endedAt; distance++) {
    const other = today[position + distance] as ObservedCall;
    const oldDistance = (unchanged.get(other)?.[1] ?? 0) - oldPosition;
    const isClose = isJitter(times.end - times.start, other.times.end - times.start);
    const staysAsStored = old?.checks?.format === 4 && oldDistance > 0 && isClose;
    if (staysAsStored ? old.checks?.outlasts?.includes(oldDistance) : (other.endedAt ?? endedAt) < endedAt)
      distances.push(distance);
  }
  return distances;
}

/** Pauses count where they are played, and where a call that has grown longer must wait longer for those beside it. */
export function needsNewPauses({ command, recording }: ObservedCall, stored: SuiteCall): boolean {
  return (
    command.settings.timing > 0 || (!!recording?.hasOverlapped && durationOf(recording) > durationOf(stored.answer))
  );
}

/** Undefined for a call that ran alone, and for one from before ends were stored. */
export function endAsRecorded(
  observed: ObservedCall,
  run: VirtualProcess,
  { recorded, pairs }: CallPairing<ObservedCall>,
  order: EndOrder<ObservedCall>,
): EndGate | undefined {
  const positionOf = ({ stored }: ObservedCall): number => (stored && recorded.positionOf(stored.answer)) ?? -1;
  const [own, { answer, checks } = {}] = [positionOf(observed), observed.stored];
  if (!answer || checks?.format !== 4 || recorded.overlapping(own).length < 2) return undefined;
  const isStillToEnd = (position: number): boolean =>
    !pairs.has(position) || order.running.has(pairs.get(position) as ObservedCall);
  const endedFirst = (position: number): boolean => {
    const { answer, checks } = recorded.at(position);
    return position < own && endsByItself(answer) && !checks?.outlasts?.includes(own - position);
  };
  // Other processes reach their stubs in any order. So a call also waits for those that started and ended before it, and
  // for one that its caller kills when it ends, as in a race.
  const mayBeLate = (position: number): boolean => endedFirst(position) || recorded.at(position).answer.status < 0;
  const late = run.loop.isRemote ? recorded.overlapping(own).filter(mayBeLate) : [];
  const outlasted = (checks.outlasts ?? [])
    .map((distance) => own + distance)
    .filter((at) => at < recorded.calls.length);
  const findAwaited = (): Awaited<ObservedCall> | undefined => {
    const position =
      outlasted.find(isStillToEnd) ??
      late.find((other) => !pairs.has(other)) ??
      [...order.running].map(positionOf).find((other) => other >= 0 && endedFirst(other));
    if (position === undefined) return undefined;
    const other = recorded.at(position);
    const isOptional = !pairs.has(position) && other.checks?.varies.includes('count');
    return { call: pairs.get(position), show: isOptional ? undefined : () => `\`${showStored(other)}\`` };
  };
  const gate = order.join(observed, run, answer, findAwaited);
  return endsByItself(answer) ? gate : undefined;
}
