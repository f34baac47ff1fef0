import { identifyAnywhere } from '../../replay/directory/entry.js';
import { holdsNumberedLabel } from '../../replay/values/template.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import { isLendable } from '../pairing/lending.js';
import type { ObservedCall } from './observed-calls.js';

type Asked = Pick<SuiteCall, 'command' | 'identity'>;

const ONE_TOO_MANY = 'one call too many: only other tests have recorded it, and the code does not keep its answer';

/**
 * Code may ask a tool once and keep the answer, so which test makes that call depends on the order and on filters.
 * This tells such a call from one that has gone astray, for all the tests that share their modules.
 */
export class KeptAnswers {
  /** The calls that borrowed an answer, and that a later test has shown to be one too many. */
  readonly disproved: { observedCall: ObservedCall; problem: string }[] = [];
  readonly #recorded: () => Iterable<SuiteCall>;
  readonly #asked = new Map<string, ObservedCall | undefined>();
  #repeated: Set<string> | undefined;

  /** `recorded` gives the stored calls of all those tests. */
  constructor(recorded: () => Iterable<SuiteCall>) {
    this.#recorded = recorded;
  }

  get isEmpty(): boolean {
    return this.#asked.size === 0;
  }

  /** For a call that a test makes as its own. Returns whether the process has made it before. */
  ask(call: Asked & Parameters<typeof isLendable>[0]): boolean {
    if (!isLendable(call)) return false;
    const id = idOf(call);
    const [wasAsked, borrower] = [this.#asked.has(id), this.#asked.get(id)];
    if (borrower) this.disproved.push({ observedCall: borrower, problem: ONE_TOO_MANY });
    this.#asked.set(id, undefined);
    return wasAsked;
  }

  /** Returns what speaks against it. */
  borrow(lender: SuiteCall, observedCall: ObservedCall): string | undefined {
    if (this.#asked.has(idOf(lender)) || this.#isRepeated(lender)) return ONE_TOO_MANY;
    this.#asked.set(idOf(lender), observedCall);
    return undefined;
  }

  /** Whether a test may leave this call out, because the code has its answer from an earlier one. */
  mayBeKept(call: SuiteCall): boolean {
    return this.#asked.has(idOf(call)) && !this.#isRepeated(call);
  }

  #isRepeated(call: SuiteCall): boolean {
    this.#repeated ??= new Set([...this.#recorded()].flatMap((each) => (each.checks?.again ? idOf(each) : [])));
    return this.#repeated.has(idOf(call));
  }
}

function idOf({ command, identity }: Asked): string {
  return `${command} ${identifyAnywhere(identity)} ${holdsNumberedLabel(identity.cwd) ? '' : identity.cwd}`;
}
