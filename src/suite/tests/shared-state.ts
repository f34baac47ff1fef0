import { counted, printable } from '../../base/model/display.js';
import type { SuiteIndex } from '../index-file/suite-index.js';
import { asksAboutItself } from '../pairing/lending.js';
import type { TestOrSetup } from '../strict/observed-calls.js';
import { TOP_LEVEL } from './titles.js';

/** What the tests of a block go on from: a process that they all talk to, or the calls of their set-up. */
type Shared = 'process' | 'set-up';

/** Which blocks of a file can only be recorded as a whole, going by its index as it was before this run wrote to it. */
export class SharedState {
  readonly #blocks = new Map<string, Shared>();
  /** Whether each recorded test has calls of its own. */
  readonly #tests = new Map<string, boolean>();

  constructor(index: SuiteIndex) {
    for (const part of index.parts) {
      // As written, since a damaged part must be recorded again too.
      const calls = [index.stored(part)].flat() as ({ args?: unknown; shared_by?: string } | null)[];
      if (part.section === 'tests') this.#tests.set(part.title, calls.length > 0);
      if (part.section === 'setup' && calls.some((call) => Array.isArray(call?.args) && !asksAboutItself(call.args)))
        this.#blocks.set(part.title, 'set-up');
      for (const call of calls) if (call?.shared_by) this.#blocks.set(call.shared_by, 'process');
    }
  }

  sharedIn({ part, observed }: TestOrSetup): Shared | undefined {
    const known = part.section === 'setup' ? this.#blocks.get(part.title) : undefined;
    // Earlier releases did not mark a process that a set-up started.
    return known && observed.calls.some(({ sharedBy }) => sharedBy) ? 'process' : known;
  }

  /** The outermost block around a test that shares anything. */
  blockOf<Attempt extends TestOrSetup>({ lineage }: { lineage: readonly Attempt[] }): Attempt | undefined {
    return lineage.findLast((each) => this.sharedIn(each));
  }

  /** The recorded tests that could stop replaying if what the block shares were replaced without them. */
  dependents(block: TestOrSetup): string[] {
    const { title } = block.part;
    const isProcess = this.sharedIn(block) === 'process';
    return [...this.#tests].flatMap(([test, hasCalls]) =>
      (hasCalls || isProcess) && (title === TOP_LEVEL || test.startsWith(`${title} > `)) ? test : [],
    );
  }

  /** `absent` are the dependents that have not passed. With none, it is a hook that has failed. */
  whyNotReplaced(block: TestOrSetup, absent: readonly string[]): string {
    const name = block.part.title === TOP_LEVEL ? 'this file' : `"${printable(block.part.title)}"`;
    const cause =
      absent.length > 0
        ? `${counted(absent.length, 'test')} did not run or did not pass, such as "${printable(absent[0] as string)}"`
        : 'a hook failed, or the run was broken off';
    return (
      `The tests of ${name} share one ${this.sharedIn(block) ?? 'set-up'}, so their recordings are replaced together or not at all, ` +
      `and ${cause}. They keep their earlier recordings. Record them all in one run that passes, without a filter.`
    );
  }
}
