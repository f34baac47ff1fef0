import type { Bindings } from '../../replay/values/unify.js';
import type { CallChecks, Fingerprint } from '../index-file/call-checks.js';
import type { Expectation, InputMatcher } from './input-matcher.js';
import type { ObservedCall } from './observed-calls.js';

export interface Difference {
  text: string;
  about: 'file' | 'tracked file' | 'variable';
  kind: 'missing' | 'changed' | 'new' | 'deleted';
  /** What it is stored under in `checks`, or would be. */
  name: string;
  checks: CallChecks;
  /** Today's, of a file. */
  path?: string;
  /** Set for a folder of the project that is missing. */
  isFolder?: boolean;
}

/** For `update`: changes what is stored so that it fits today's call too. */
export interface Relaxer {
  renew(name: string): string;
  /** A name that fits the stored one and the most alike of today's. */
  rename(
    expectation: Expectation,
    candidates: ReadonlyMap<string, () => string>,
  ): { name: string; chosen: string } | undefined;
  rehash(variableName: string, form: string, stored: Fingerprint, subject: string): void;
  giveUp(difference: Difference): void;
  commit(bindings: Bindings): void;
}

export interface Comparison {
  differences: Difference[];
  /** The stored inputs that are as they were, by today's path, and the names of such variables. */
  same: { files: Map<string, Expectation>; variables: Set<string> };
  /** Those that the recording machine may have hidden, which fail no test. */
  guesses: string[];
  /** How many more are left open, since a call that overlaps this one may explain them. */
  undecided: number;
  /** With the values that the names and contents of the files have shown. */
  bindings: Bindings;
  /** A comparison may be only a trial. Call this once the call has its answer, so that later calls build on it. */
  accept(): void;
}

/** One of today's calls, while it is compared with the recorded call at `position`. */
export interface CallInHand {
  position: number;
  observed: ObservedCall;
  matcher: InputMatcher;
  comparison: Comparison;
  relaxer: Relaxer | undefined;
}
