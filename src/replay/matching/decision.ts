import type { OutputName, Response } from '../../base/model/response.js';
import type { StoredAnswer } from '../directory/answer.js';
import type { Candidate } from './lookup.js';

/** The steps that can be wrong, because they go beyond what the recording states. */
const GUESSES = {
  look: 'a name was taken for a generated one by its look',

  folder: 'it was recorded in another folder',
  silence: 'stdin stayed silent, and was taken for empty',
} as const;
export type Guess = keyof typeof GUESSES;

/** An entry, and one of its answers. */
export interface Choice extends Candidate {
  answer: StoredAnswer;
}

/** Which stored answer a call gets, and why. Whatever reports on a call reads this, and does not decide again. */
export interface Decision extends Choice {
  /** The answer with today's values in it. */
  response: Response;
  /** Whether the calls that this entry was recorded for have all been answered already. */
  isRepeat: boolean;
  /** A function, because looking at the folder costs a call to the system, and most decisions are never asked. */
  guesses(): Guess[];
}

/** How far a call came that no entry fits. */
export interface Mismatch {
  /** What each session that lasted longest expected on stdin. */
  expected: Buffer[];
  /** Whether the input was read, and is what did not fit. */
  byInput: boolean;
  written?: Partial<Record<OutputName, number>>;
  /** For how long an open stdin was silent, where that has made it a miss. */
  waited?: string | undefined;
}

function reasonOf({ isRepeat, bindings, guesses }: Decision): 'repeat' | 'folder' | 'label' | 'exact' {
  if (isRepeat) return 'repeat';
  if (guesses().includes('folder')) return 'folder';
  return bindings.values.size > 0 ? 'label' : 'exact';
}

/** `reason` replaces ours, where the owner of the recordings has one of its own. */
export function describeDecision(decision: Decision, reason: string = reasonOf(decision)): string {
  const guesses = decision.guesses().map((guess) => `; a guess: ${GUESSES[guess]}`);
  return `${decision.answer.where} (${reason}${guesses.join('')})`;
}

export const NO_ENTRY: Mismatch = { expected: [], byInput: false };
