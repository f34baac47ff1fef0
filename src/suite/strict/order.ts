import { anonymous } from '../../replay/values/digest.js';
import { numberedLabelsIn, token } from '../../replay/values/template.js';
import { type RecordedCalls, reachableFrom } from '../pairing/recorded-calls.js';
import type { ObservedCall } from './observed-calls.js';

type Pairs = ReadonlyMap<number, ObservedCall>;

/** The positions of a call that started too early, and of one that it should have waited for. */
export type Misplaced = [position: number, awaited: number];

export function outOfOrder(recorded: RecordedCalls, pairs: Pairs): Misplaced[] {
  return [...pairs.keys()].flatMap((position) => {
    const find = recorded.at(position).checks?.format === 4 ? notWaitedFor : notWaitedForInFormat3;
    const awaited = find(position, recorded, pairs);
    return awaited === undefined ? [] : [[position, awaited] as Misplaced];
  });
}

function notWaitedFor(position: number, recorded: RecordedCalls, pairs: Pairs): number | undefined {
  const { startedAt, turn } = pairs.get(position) as ObservedCall;
  const mark = recorded.orderMarkOf(position);
  // One that is not made today, or has no fixed place, leads on to those before it.
  const leadsOn = (other: number): boolean => other === position || !pairs.has(other) || !!recorded.orderMarkOf(other);
  const hasEnded = (other: number): boolean => (pairs.get(other)?.endedAt ?? startedAt) < startedAt;
  const textOf = (other: number): string => {
    const { command, identity } = recorded.at(other);
    return `${command} ${identity.cwd} ${identity.key}`;
  };
  return [...reachableFrom(position, (other) => (leadsOn(other) ? recorded.awaitedBy(other) : []))].find((other) => {
    const today = pairs.get(other);
    if (!today || hasEnded(other) || (mark && mark === recorded.orderMarkOf(other))) return false;
    // The code may have waited for whichever of several calls ended first, as a pool or Promise.race does.
    if (today.turn < turn && recorded.overlapping(other).some(hasEnded)) return false;
    // Independent chains may make the same call, and then nothing shows whose each one is.
    // A value that this call shares with the other says which of them it is.
    const isLinked = numberedLabelsIn(textOf(other)).some((label) => textOf(position).includes(token(label)));
    const kindOf = (each: number): string => (isLinked ? textOf(each) : anonymous(textOf(each)));
    const isTwin = (peer: number): boolean => kindOf(peer) === kindOf(other);
    return !recorded.peersOf(other).some((peer) => hasEnded(peer) && isTwin(peer) && !recorded.orderMarkOf(peer));
  });
}

/**
 * Format 3 has only the calls that had just ended, and cannot tell which of them the code was waiting for, so any will
 * do. Those that were started together, as by Promise.all, must at least all have started.
 */
function notWaitedForInFormat3(position: number, recorded: RecordedCalls, pairs: Pairs): number | undefined {
  const { startedAt } = pairs.get(position) as ObservedCall;
  const isFixed = (other: number): boolean => pairs.has(other) && !recorded.at(other).checks?.varies.includes('order');
  if (!isFixed(position)) return undefined;
  const next = (other: number): number[] => (other === position || !isFixed(other) ? recorded.awaitedBy(other) : []);
  const before = [...reachableFrom(position, next)].filter(isFixed);
  const today = (other: number): ObservedCall => pairs.get(other) as ObservedCall;
  const hasWaited = before.some((other) => (today(other).endedAt ?? startedAt) < startedAt);
  const wereTogether = new Set(before.map((other) => String(recorded.awaitedBy(other)))).size === 1;
  return before.find((other) => !hasWaited || (wereTogether && today(other).startedAt > startedAt));
}
