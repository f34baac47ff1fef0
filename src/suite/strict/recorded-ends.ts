// A suite stores with each call which of the later ones ended before it, and replay keeps to that.

import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { isJitter } from '../../replay/directory/same-answer.js';
import { durationOf, type EndGate, type EndOrder, endsByItself } from '../../replay/matching/end-order.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import type { CallPairing } from '../pairing/call-pairing.js';
import type { ObservedCall } from './observed-calls.js';

/** Among shorter calls, the order of ends is chance, and waiting for each would slow a replay down. */
const LONG_CALL_MILLISECONDS = 1000;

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

/** Undefined for a call that ran alone, and for one from before ends were stored. */
export function endAsRecorded(
  observed: ObservedCall,
  run: VirtualProcess,
  { recorded, pairs }: CallPairing<ObservedCall>,
  order: EndOrder<ObservedCall>,
): EndGate | undefined {
  const positionOf = ({ stored }: ObservedCall): number => (stored && recorded.positionOf(stored.answer)) ?? -1;
  if (observed.stored?.checks?.format !== 4 || recorded.overlapping(positionOf(observed)).length < 2) return undefined;
  const outlasted = (call: ObservedCall): number[] =>
    call.stored?.checks?.outlasts?.map((distance) => positionOf(call) + distance) ?? [];
  const isStillToEnd = (position: number): boolean =>
    !pairs.has(position) || order.running.has(pairs.get(position) as ObservedCall);
  const endedFirst = (other: ObservedCall): boolean =>
    positionOf(other) < positionOf(observed) &&
    endsByItself((other.stored as SuiteCall).answer) &&
    !outlasted(other).includes(positionOf(observed));
  const { answer } = observed.stored;
  // Other processes reach their stubs in any order. So a call waits for one that its caller kills when it ends, as in a
  // race, and a long call waits for one that started and ended before it.
  const isAwaited = (position: number): boolean => {
    const { answer: other, checks } = recorded.at(position);
    const distance = positionOf(observed) - position;
    const wasEarlier = distance > 0 && endsByItself(other) && !checks?.outlasts?.includes(distance);
    return other.status < 0 || (wasEarlier && durationOf(answer) >= LONG_CALL_MILLISECONDS);
  };
  const awaited = observed.call.callers ? recorded.overlapping(positionOf(observed)).filter(isAwaited) : [];
  const mustWait = (): boolean =>
    outlasted(observed).some(isStillToEnd) ||
    awaited.some((position) => !pairs.has(position)) ||
    [...order.running].some(endedFirst);
  return order.join(observed, run, answer, () => endsByItself(answer) && mustWait());
}
