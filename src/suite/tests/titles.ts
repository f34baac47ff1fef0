export const TOP_LEVEL = '(top level)';

/** The tests that one file has declared: the title of each, and whether all of them have run. */
export class Roster {
  /** Set when the file may have tests that the runner has not told us of, as under a filter. */
  mayHaveMore = false;
  /** The titles of the tests and blocks whose own tests may not all have been declared. */
  readonly cutShort = new Set<string>();
  /** The titles of its tests, and of the blocks around them. */
  readonly #titles = new Set<string>();
  readonly #counts = new Map<string, number>();
  readonly #literalCounts = new Map<string, number>();
  readonly #waiting = new Set<object>();

  /**
   * Returns a title that no other test of the file has, and the one that it had in 0.2.0, before paths got labels.
   * Tests must be added in the order that they were declared.
   */
  add(test: object, names: readonly string[], literalNames: readonly string[]): { title: string; literal: string } {
    this.#waiting.add(test);
    const [title, literal] = [numbered(names, this.#counts), numbered(literalNames, this.#literalCounts)];
    for (const each of [title, literal].flatMap(withOuterTitles)) this.#titles.add(each);
    return { title, literal };
  }

  noteRun(test: object): void {
    this.#waiting.delete(test);
  }

  get hasTests(): boolean {
    return this.#counts.size > 0;
  }

  /** Whether the file is known to have no test or block of this title. */
  lacks(title: string): boolean {
    const mayBeUndeclared = this.mayHaveMore || withOuterTitles(title).some((each) => this.cutShort.has(each));
    return this.hasTests && !mayBeUndeclared && !this.#titles.has(title);
  }

  /** Only then does a recording without a test prove that the test is gone. */
  get ranWhole(): boolean {
    return this.hasTests && this.#waiting.size + this.cutShort.size === 0 && !this.mayHaveMore;
  }
}

function withOuterTitles(title: string): string[] {
  return title.split(' > ').map((_, depth, names) => joinNames(names.slice(0, depth + 1)));
}

function numbered(names: readonly string[], counts: Map<string, number>): string {
  const title = joinNames(names);
  const count = (counts.get(title) ?? 0) + 1;
  counts.set(title, count);
  // A title that only looks like a repeat is numbered too, so that no two are ever equal.
  return count > 1 || / \(repeat \d+\)$/.test(title) ? `${title} (repeat ${count})` : title;
}

/** `names` are those of the describe blocks, outermost first, and then the test's. */
export function joinNames(names: readonly string[]): string {
  return names.join(' > ');
}

interface TreeNode {
  name: string;
  parent?: TreeNode | null | undefined;
}

/** The names down to a test or a block, in a runner's tree whose root stands for the file. */
export function namesOf({ name, parent }: TreeNode): string[] {
  return parent ? [...namesOf(parent), name] : [];
}
