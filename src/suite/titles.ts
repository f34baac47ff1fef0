export const TOP_LEVEL = '(top level)';

/** Gives each test of a file a title of its own, if they are added in the order that they were declared. */
export class Titles {
  readonly #counts = new Map<string, number>();

  add(names: readonly string[]): string {
    const title = joinNames(names);
    const count = (this.#counts.get(title) ?? 0) + 1;
    this.#counts.set(title, count);
    // A title that only looks like a repeat is numbered too, so that no two are ever equal.
    return count > 1 || / \(repeat \d+\)$/.test(title) ? `${title} (repeat ${count})` : title;
  }
}

/** `names` are those of the describe blocks, outermost first, and then the test's. */
export function joinNames(names: readonly string[]): string {
  return names.join(' > ');
}
