import type { Identity } from '../../replay/directory/entry.js';
import type { CallChecks, Fingerprint } from '../index-file/call-checks.js';
import type { RecordedCalls } from '../pairing/recorded-calls.js';
import { fitsPattern, isPattern } from './file-patterns.js';
import { type Expectation, isRooted } from './input-matcher.js';

/** The input files that the calls of one recording list. */
export class StoredInputs {
  readonly recorded: RecordedCalls;
  #optional: Expectation[] | undefined;
  #patterns: { pattern: string; identity: Identity; stored: Fingerprint | null }[] | undefined;

  constructor(recorded: RecordedCalls) {
    this.recorded = recorded;
  }

  get optional(): Expectation[] {
    this.#optional ??= this.listedBy([...this.recorded.calls.keys()]).filter((each) => each.fingerprint?.optional);
    return this.#optional;
  }

  listedBy(positions: readonly number[]): Expectation[] {
    return positions.flatMap((position) =>
      [...(this.recorded.calls[position]?.checks?.inputs ?? [])].flatMap(([name, fingerprint]) =>
        isPattern(name) ? [] : { position, name, fingerprint },
      ),
    );
  }

  checksAt(position: number): CallChecks {
    return this.recorded.calls[position]?.checks as CallChecks;
  }

  readonly cwdOf = ({ position }: Expectation): string | undefined => this.recorded.calls[position]?.identity.cwd;

  /** The calls that may come before or after this one, and may have the same files within reach. */
  sharingFiles(position: number): number[] {
    return this.recorded.peersOf(position).filter((other) => !this.recorded.areApart(position, other));
  }

  /** The stored pattern, if this is one of the files whose number varies for the call at this position. */
  patternOf(name: string, position: number): Fingerprint | null | undefined {
    const { calls } = this.recorded;
    this.#patterns ??= calls.flatMap(({ checks, identity }) =>
      [...(checks?.inputs ?? [])].flatMap(([pattern, stored]) =>
        isPattern(pattern) ? { pattern, identity, stored } : [],
      ),
    );
    return this.#patterns.find(
      ({ pattern, identity }) =>
        (isRooted(pattern) || identity.cwd === calls[position]?.identity.cwd) && fitsPattern(pattern, name),
    )?.stored;
  }

  forgetPatterns(): void {
    this.#patterns = undefined;
  }

  rename(expectation: Expectation, name: string): void {
    if (name === expectation.name) return;
    const checks = this.checksAt(expectation.position);
    checks.inputs = new Map([...checks.inputs].map(([old, each]) => [old === expectation.name ? name : old, each]));
    expectation.name = name;
  }
}
