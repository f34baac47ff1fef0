import type { Cancel } from '../../base/platform/clock.js';
import { SHORT_WAIT } from './event-loop.js';
import type { Loop } from './loop.js';

const SLICES_OF_A_SHORT_WAIT = 3;

/**
 * Gives the other side so much time to act. The wait goes in slices, so a breakpoint or a blocked event loop, during
 * which nobody could act, uses up only one of them.
 */
export function waitPatiently(loop: Loop, milliseconds: number, ranOut: () => void): Cancel {
  // The slices of a long wait must be long too, or they would hold a fake clock.
  const slice = milliseconds > SHORT_WAIT ? SHORT_WAIT + 1 : Math.ceil(milliseconds / SLICES_OF_A_SHORT_WAIT);
  let cancel: Cancel;
  const wait = (left: number): void => {
    cancel = loop.after(slice, left > slice ? () => wait(left - slice) : ranOut);
  };
  wait(milliseconds);
  return () => cancel();
}

export function showWait(milliseconds: number): string {
  return milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : `${Math.round(milliseconds / 100) / 10} s`;
}
