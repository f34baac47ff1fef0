import { sameStrings } from '../../base/model/invocation.js';
import { builtin } from '../../base/platform/builtins.js';
import { tolerate } from '../../base/platform/files.js';
import { EPOCH_TIME, ISO_DAY, ISO_TIME } from '../values/dates.js';
import { looksGenerated, UUID } from '../values/generated-names.js';

/** A call in stored form. */
export interface Sample {
  args: string[];
  input?: string | undefined;
}

const SHAPES: [name: string, what: string, pattern: RegExp][] = [
  ['TIME', 'a time', ISO_TIME],
  ['DATE', 'a date', ISO_DAY],
  ['TIME', 'a time', new RegExp(String.raw`\b${EPOCH_TIME.source}\b`)],
  ['ID', 'an id', UUID],
];

/** The option that would make these two calls the same, where they differ only in a time, an id or an order. */
export function suggestOption(recorded: Sample, given: Sample): string | undefined {
  const [theirs, ours] = [recorded, given].map(({ args, input = '' }) => [...args, input].join('\0')) as [
    string,
    string,
  ];
  if (theirs === ours) return undefined;
  const lead = (what: string, option: string): string =>
    `Only ${what} differs. If that changes from run to run, add this option and record again: ${option}`;
  const sorted = ({ args, input = '' }: Sample): string => [...args.toSorted(), input].join('\0');
  if (sorted(recorded) === sorted(given))
    return lead('the order of the arguments', 'normalize: ({ args }) => ({ args: [...args].sort() })');
  if (sameStrings(recorded.args, given.args) && sameJson(recorded.input, given.input)) {
    const sort =
      '(_, value) => (value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value)';
    return lead(
      'the order of JSON keys',
      `normalize: ({ input }) => ({ input: input && JSON.stringify(JSON.parse(input), ${sort}) })`,
    );
  }

  const patterns = new Map<string, RegExp>();
  const kinds = new Set<string>();
  let [left, right] = [theirs, ours];
  for (const [name, what, pattern] of [...SHAPES, ...idShapes(theirs, ours)]) {
    const all = new RegExp(pattern, `${pattern.flags}g`);
    if (String(left.match(all)) === String(right.match(all))) continue;
    [left, right] = [left.replace(all, '\x01'), right.replace(all, '\x01')];
    patterns.set(patterns.has(name) ? `${name}_${patterns.size + 1}` : name, pattern);
    kinds.add(what);
  }
  if (left !== right) return undefined;
  return lead(
    [...kinds].join(' and '),
    `placeholders: { ${[...patterns].map(([name, pattern]) => `${name}: ${pattern}`).join(', ')} }`,
  );
}

/** A pattern for each word that differs and looks generated, tied to the text before it where there is some. */
function idShapes(theirs: string, ours: string): typeof SHAPES {
  const [left, right] = [theirs, ours].map((text) => text.split(/([A-Za-z\d]+)/)) as [string[], string[]];
  if (left.length !== right.length) return [];
  return left.flatMap((word, position): typeof SHAPES => {
    const other = right[position] as string;
    if (position % 2 === 0 || word === other) return [];
    const before = (
      left
        .slice(Math.max(0, position - 3), position)
        .join('')
        .split(/[\0\n{,]/)
        .at(-1) ?? ''
    ).slice(-24);
    const isNumberedId = /id\W*$/i.test(before) && /^\d+$/.test(word + other);
    if (!isNumberedId && !(looksGenerated(word) || looksGenerated(other))) return [];
    const letters = /^\d+$/.test(word + other) ? '\\d' : /^[\da-f]+$/.test(word + other) ? '[\\da-f]' : '[A-Za-z\\d]';
    const isDistinctive = word.length === other.length && word.length >= 16;
    const lookBehind = `(?<=${before.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')})`;
    const source =
      isDistinctive || !/\w/.test(before)
        ? `\\b${letters}{${Math.min(word.length, other.length)},}\\b`
        : `${lookBehind}${letters}+`;
    return [['ID', 'an id', new RegExp(source)]];
  });
}

function sameJson(left: string | undefined, right: string | undefined): boolean {
  const [one, other] = [left, right].map((text) =>
    tolerate('SyntaxError', () => JSON.parse(text as string) as unknown),
  );
  return typeof one === 'object' && builtin('util').isDeepStrictEqual(one, other);
}
