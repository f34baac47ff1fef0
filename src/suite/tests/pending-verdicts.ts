import type { Verdict } from '../update/events.js';

/** Asks the runner for a test's result. Undefined until it has one. */
export type FinalVerdict = () => Verdict | undefined;

interface Pending {
  ask: FinalVerdict;
  /** Returns the errors of saving the test. */
  settle(verdict: Verdict): Error[];
}

/** The tests that have ended, and that their runner may yet fail, as for a snapshot or a count of assertions. */
export class PendingVerdicts {
  readonly #tests = new Map<object, Pending>();
  readonly #unsettled = new Set<object>();
  readonly #errors: Error[] = [];

  add(test: object, pending: Pending): void {
    this.#tests.set(test, pending);
    this.#unsettled.add(test);
  }

  /** The runner has wiped the result of the attempt before, so it must not be asked. */
  startsAgain(test: object): void {
    if (this.#unsettled.has(test)) this.#settle(test, 'failed');
    this.#tests.delete(test);
  }

  settleKnown(): void {
    for (const test of this.#unsettled) this.#settle(test, this.#tests.get(test)?.ask());
  }

  /** Asks about every test again, since mocha can fail one long after it has passed. Returns the errors of saving. */
  settleAll(): Error[] {
    for (const [test, { ask }] of this.#tests) this.#settle(test, ask() ?? 'failed');
    this.#tests.clear();
    return this.#errors.splice(0);
  }

  #settle(test: object, verdict: Verdict | undefined): void {
    if (!verdict) return;
    this.#unsettled.delete(test);
    this.#errors.push(...(this.#tests.get(test)?.settle(verdict) ?? []));
  }
}
