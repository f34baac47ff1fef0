// The kinds of value that `update` learns by comparing two runs. A label's name is its kind.

/** What each is made of, narrowest first. */
const CHARACTERS: Record<string, string> = {
  $NUMBER: String.raw`\d`,
  $HEX: String.raw`[\da-f]`,
  $WORD: String.raw`[\p{L}\p{N}]`,
  $NAME: String.raw`[\p{L}\p{N}_.+-]`,
  $WORDS: String.raw`[^\n\0"'{}[\]/\\:=]`,
  $TEXT: String.raw`[^\n]`,
  $LINES: '[^]',
};
const RUNS = new Map(
  Object.entries(CHARACTERS).map(([name, characters]) => [name, new RegExp(`${characters}+`, 'uy')]),
);
/** Fewer characters than this may all be digits, or all be hex, by chance. */
const FEWEST_FOR_HEX = 12;

export function isLearnedKind(name: string): boolean {
  return RUNS.has(name);
}

/** All that a value of this kind could take up, from `position` on. */
export function runOfKind(name: string, text: string, position: number): string {
  const run = RUNS.get(name);
  if (run) run.lastIndex = position;
  return run?.exec(text)?.[0] ?? '';
}

/** The narrowest kind that holds all the samples, and is no narrower than `atLeast`. */
export function kindOf(samples: readonly string[], atLeast = ''): string {
  const names = [...RUNS.keys()];
  const fits = (name: string): boolean =>
    samples.every((sample) => runOfKind(name, sample, 0) === sample) &&
    (name !== '$HEX' || samples.join('').length >= FEWEST_FOR_HEX);
  return names.slice(Math.max(0, names.indexOf(atLeast))).find(fits) ?? '$LINES';
}
