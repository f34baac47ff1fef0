import type { Filter } from '../../base/model/response.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { OverwritePolicy } from '../files/file-guard.js';
import type { LeftOverTest } from '../files/recorded-outputs.js';
import type { Choice, Decision } from './decision.js';
import { type Company, endByPauses } from './directory-order.js';
import type { EndGate } from './end-order.js';
import type { Candidate, GivenInput, Lookup } from './lookup.js';
import type { ReadMatcher } from './session-turns.js';

/**
 * What the owner of some recordings decides for itself while one call is replayed. This class is the plain case, a
 * response directory. An owner that knows more of a call than its entry does overrides what it knows better.
 */
export class ReplayPolicy implements OverwritePolicy {
  readonly #company: Company | undefined;

  /** Without `company`, no other call is known. */
  constructor(company?: Company) {
    this.#company = company;
  }

  /** May put another answer in place of the one that matching has found, or turn it down. */
  review(choice: Choice): Choice | undefined {
    return choice;
  }

  /** For input that has ended. */
  entryForInput(lookup: Lookup, input: GivenInput): Candidate | undefined {
    return lookup.forInput(input);
  }

  /** Undefined where a session's turns must be the stored ones, but for their labels. */
  readMatcher(): ReadMatcher | undefined {
    return undefined;
  }

  /** A filter for each output, ahead of the one that puts today's values in place of labels. */
  outputFilter(): (() => Filter) | undefined {
    return undefined;
  }

  /** Called as a session starts to speak, and again if another takes over. */
  sessionSpeaks(_decision: Decision): void {}

  /** Keeps calls that overlap ending in their recorded order. Not asked where the pauses are played. */
  endGate(run: VirtualProcess, decision: Decision): EndGate | undefined {
    return endByPauses(run, decision, this.#company);
  }

  leftOvers(ofIndex: LeftOverTest): LeftOverTest {
    return ofIndex;
  }

  fitsAsInput(_path: string): boolean | undefined {
    return undefined;
  }

  mayReplace(_path: string): boolean {
    return false;
  }

  leftOut(): ((path: string) => boolean) | undefined {
    return undefined;
  }

  beforeChange(_path: string): void {}

  beforeUnseenLoss(_what: string): void {}
}
