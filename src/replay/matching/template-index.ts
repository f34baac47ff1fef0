// A test that makes a new temporary folder for each call has as many templates as calls. Trying each of them for each
// call would take time by the square of that number, so a long list is narrowed first.

import { groupBy } from '../../base/model/group-by.js';
import { looksLikeTime } from '../values/dates.js';
import { isNumbered, nameOf, numbered, parseLabel } from '../values/label.js';
import { Ledger } from '../values/ledger.js';
import type { Part } from '../values/template.js';
import { NO_BINDINGS, Unifier } from '../values/unify.js';
import type { Values } from '../values/values.js';

/** Templates by what they match, such as the position of an argument or the name of a variable. */
export type Templates = Record<string, Part[]> | Part[][];
export type Texts = Record<string, string | undefined> | readonly string[];

/** The items whose templates differ only in the numbers of their labels. */
interface Shape<Item> {
  /** Those of its first item. */
  templates: Templates;
  labels: string[];
  members: { item: Item; labels: string[] }[];
  /** By which places have a known value, and then by the labels of those values. The next member is last. */
  queues: WeakMap<Ledger, Map<string, Map<string, Shape<Item>['members']>>>;
}

/** A label stands for \0 here, so that a word which touches one is told from a whole word. */
const WORD = /[a-z\d\0]+/g;

export class TemplateIndex<Item> {
  /** Each shape is filed under its rarest whole word, or under '' if it has none. */
  readonly #byWord: Map<string, Shape<Item>[]>;

  /** Items of different kinds never stand in line behind each other. */
  constructor(items: Iterable<Item>, templatesOf: (item: Item) => Templates, kindOf?: (item: Item) => unknown) {
    const members = [...items].map((item) => {
      const templates = templatesOf(item);
      const parts = Object.values(templates).flat();
      const labels = [
        ...new Set(parts.flatMap((part) => (typeof part !== 'string' && isNumbered(part.label) ? part.label : []))),
      ];
      const places = new Map(labels.map((label, place) => [label, numbered(nameOf(label), place)]));
      const shape = JSON.stringify(
        [templates, kindOf?.(item)],
        (key, value) => (key === 'label' && places.get(value)) || value,
      );
      return { item, templates, labels, shape };
    });
    const shapes = [...groupBy(members, ({ shape }) => shape).values()].map((alike) => {
      const { templates, labels } = alike[0] as (typeof members)[number];
      const texts = Object.values(templates).map((parts) =>
        parts.map((part) => (typeof part === 'string' ? part : '\0')).join(''),
      );
      alike.sort((left, right) => compareNumbers(numbersOf(right.labels), numbersOf(left.labels)));
      return { templates, labels, members: alike, queues: new WeakMap(), words: wordsIn(texts) };
    });
    const uses = groupBy(
      shapes.flatMap(({ words }) => words),
      (word) => word,
    );
    const count = (word: string): number => uses.get(word)?.length ?? 0;
    this.#byWord = groupBy(shapes, ({ words }) => words.sort((left, right) => count(left) - count(right))[0] ?? '');
  }

  /**
   * Of each shape that fits the texts, the items that are next in line: their labels are those of the values that the
   * ledger knows, and for the other values the lowest that are still free.
   */
  shortlist(texts: Texts, values: Values): Item[] {
    const { ledger } = values;
    const shapes = ['', ...wordsIn(Object.values(texts))].flatMap((word) => this.#byWord.get(word) ?? []);
    return shapes.flatMap((shape) => {
      const unifier = new Unifier({ ...values, ledger: new Ledger() }, NO_BINDINGS);
      const fits = ([key, parts]: [string, Part[]]): boolean =>
        unifier.match(parts, Reflect.get(texts, key) ?? '') !== 'no';
      if (!Object.entries(shape.templates).every(fits)) return [];
      const today = shape.labels.map((label) => unifier.values.get(label) as string);
      const known = shape.labels.map((label, place) => ledger.labelFor(nameOf(label), today[place] as string));
      // Two times that are equal today may have been different when they were recorded.
      const withoutTimes = known.map((label, place) => (looksLikeTime(today[place] as string) ? undefined : label));
      return [...new Set([...nextInLine(shape, known, ledger), ...nextInLine(shape, withoutTimes, ledger)])];
    });
  }
}

function nextInLine<Item>({ members, queues }: Shape<Item>, known: (string | undefined)[], ledger: Ledger): Item[] {
  const knownOf = (labels: (string | undefined)[]): string => labels.filter((_, place) => known[place]).join();
  const [byPlaces, places] = [queues.get(ledger) ?? new Map(), known.map(Boolean).join()];
  if (!byPlaces.has(places))
    queues.set(
      ledger,
      byPlaces.set(
        places,
        groupBy(members, ({ labels }) => knownOf(labels)),
      ),
    );
  const queue: typeof members = byPlaces.get(places).get(knownOf(known)) ?? [];
  // A label that has a value never becomes free again.
  while (queue.at(-1)?.labels.some((label, place) => !known[place] && ledger.valueFor(label) !== undefined))
    queue.pop();
  const next = queue.at(-1)?.labels.join();
  return queue.slice(queue.findLastIndex(({ labels }) => labels.join() !== next) + 1).map(({ item }) => item);
}

function wordsIn(texts: (string | undefined)[]): string[] {
  return [...new Set(texts.join(' ').toLowerCase().match(WORD))].filter((word) => !word.includes('\0'));
}

export function numbersOf(labels: Iterable<string>): number[] {
  return [...labels].flatMap((label) => parseLabel(label).number ?? []);
}

export function compareNumbers(left: number[], right: number[]): number {
  const position = left.findIndex((number, at) => number !== right[at]);
  return position === -1 ? 0 : (left[position] as number) - (right[position] ?? 0);
}
