import type { Filter } from '../../base/model/response.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import type { Choice, Decision } from '../../replay/matching/decision.js';
import type { Candidate, GivenInput, Lookup } from '../../replay/matching/lookup.js';
import type { ReadMatcher } from '../../replay/matching/session-turns.js';
import type { StateTracker } from '../../replay/matching/state-tracker.js';
import type { Bindings } from '../../replay/values/unify.js';
import { NO_BINDINGS } from '../../replay/values/unify.js';
import type { CheckedCall } from '../strict/checked-replay.js';
import { CheckedReplay } from '../strict/checked-replay.js';

const NEWLINE = 0x0a;
/** A longer write may come through a pipe in pieces. */
const WHOLE_WRITE_BYTES = 4096;

/** A call that learning has paired with its recorded one, although their input and some values may differ. */
export interface PairedCall {
  /** Has just the recorded calls that it may be, under today's arguments. */
  states: StateTracker;
  bindings: Bindings;
  /** Puts today's values into an answer, in place of those that have no label yet. */
  newFilter(): Filter;
  /** Undefined input is too large to hold. */
  answerForInput(input: Buffer | undefined): StoredAnswer | undefined;
  /** Returns whether today's turn of a session could be made to fit the stored one. */
  alignTurn(stored: Buffer, today: Buffer): boolean;
  /** Changes what is stored of its files and variables, so that today's fit too. */
  relax(decision: Decision): void;
}

/** The policy while `update` learns: whatever differs from the recording is noise, and no miss. */
export class LenientReplay extends CheckedReplay {
  readonly #paired: PairedCall;

  constructor(call: CheckedCall, paired: PairedCall) {
    super(call);
    this.#paired = paired;
  }

  override pairWith(decision: Decision): void {
    this.#paired.relax(decision);
  }

  override review(choice: Choice): Choice {
    return { ...choice, bindings: this.#paired.bindings };
  }

  override entryForInput(_lookup: Lookup, input: GivenInput): Candidate | undefined {
    const answer = this.#paired.answerForInput(input.bytes());
    const entry = this.#paired.states.reader.index.entries.find(({ answers }) =>
      answers.includes(answer as StoredAnswer),
    );
    return entry && { entry, bindings: NO_BINDINGS, inFolder: true };
  }

  override readMatcher(): ReadMatcher {
    return (expected, input, start) => {
      const end = endOfTurn(expected, input, start);
      return end === 'more' || this.#paired.alignTurn(expected, input.subarray(start, end)) ? end : 'no';
    };
  }

  override outputFilter(): () => Filter {
    return this.#paired.newFilter;
  }
}

/** A turn has as many lines as it had. Without a last line break, it is all that has come. */
export function endOfTurn(expected: Buffer, input: Buffer, start: number): number | 'more' {
  let endOfLines = start;
  for (let at = expected.indexOf(NEWLINE); at !== -1; at = expected.indexOf(NEWLINE, at + 1)) {
    endOfLines = input.indexOf(NEWLINE, endOfLines) + 1;
    if (endOfLines === 0) return 'more';
  }
  const arrived = input.subarray(start);
  const isPart = arrived.length < expected.length && expected.subarray(0, arrived.length).equals(arrived);
  if (isPart && arrived.length >= WHOLE_WRITE_BYTES) return 'more';
  if (expected.at(-1) === NEWLINE) return endOfLines;
  if (endOfLines === input.length) return 'more';
  return arrived.subarray(0, expected.length).equals(expected) ? start + expected.length : input.length;
}
