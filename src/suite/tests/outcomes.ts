import type { Verdict } from '../update/events.js';
import type { TestAttempt } from './test-attempt.js';

export interface Outcome {
  readonly attempt: TestAttempt;
  verdict: Verdict;
  /** Whether the runner has given its final word. */
  isSettled: boolean;
  /** Whether we have failed it, for a miss or a difference. */
  readonly hasErrors: boolean;
}

/** How the tests and hooks of one file have ended. Of a retried test, the last attempt counts. */
export class Outcomes {
  readonly #ended = new Map<string, Outcome>();
  readonly #running = new Map<string, TestAttempt>();
  readonly #failedBlocks = new Set<TestAttempt>();

  get tests(): Outcome[] {
    return [...this.#ended.values()];
  }

  /** A test that has not come to its end has failed. */
  get started(): Pick<Outcome, 'attempt' | 'verdict'>[] {
    const running = [...this.#running.values()].map((attempt) => ({ attempt, verdict: 'failed' }) as const);
    return [...this.tests, ...running];
  }

  get hasFailedHook(): boolean {
    return this.#failedBlocks.size > 0;
  }

  of(title: string): Outcome | undefined {
    return this.#ended.get(title);
  }

  testStarts(attempt: TestAttempt): void {
    this.#running.set(attempt.part.title, attempt);
  }

  testEnds(outcome: Outcome): void {
    this.#running.delete(outcome.attempt.part.title);
    this.#ended.set(outcome.attempt.part.title, outcome);
  }

  hookFails(block: TestAttempt): void {
    this.#failedBlocks.add(block);
  }

  /** A hook may fail on an answer that the set-up of an outer block got. */
  hasFailedHookIn(block: TestAttempt): boolean {
    return [...this.#failedBlocks].some(({ lineage }) => lineage.includes(block));
  }
}
