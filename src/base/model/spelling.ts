/** Insertions, deletions, replacements and swaps of neighbours that turn one sequence into the other. */
export function editDistance(left: ArrayLike<string>, right: ArrayLike<string>): number {
  let twoBack: number[] = [];
  let previous = Array.from({ length: right.length + 1 }, (_, column) => column);
  const at = (cells: number[], column: number): number => cells[column] ?? Number.POSITIVE_INFINITY;
  for (let row = 1; row <= left.length; row++) {
    const current = [row];
    for (let column = 1; column <= right.length; column++) {
      const swapped = left[row - 1] === right[column - 2] && left[row - 2] === right[column - 1];
      current[column] = Math.min(
        at(previous, column) + 1,
        at(current, column - 1) + 1,
        at(previous, column - 1) + (left[row - 1] === right[column - 1] ? 0 : 1),
        swapped ? at(twoBack, column - 2) + 1 : Number.POSITIVE_INFINITY,
      );
    }
    [twoBack, previous] = [previous, current];
  }
  return at(previous, right.length);
}

/** Without what styles of naming differ in. */
export function bare(name: string): string {
  return name.toLowerCase().replace(/[-_ ]/g, '');
}

/** The known name that `name` is probably a slip for. */
export function likelyMeant(name: string, known: readonly string[]): string | undefined {
  const typed = bare(name.slice(0, 64));
  return known
    .map((candidate) => ({ candidate, distance: editDistance(typed, bare(candidate)) }))
    .filter(({ candidate, distance }) => distance <= (candidate.length > 6 ? 2 : 1))
    .sort((left, right) => left.distance - right.distance)[0]?.candidate;
}
