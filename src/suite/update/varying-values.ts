import { ANY, withFolderLabels } from '../../replay/values/digest.js';
import { BY_LOOK } from '../../replay/values/generated-names.js';
import { hinted, isNumbered, nameOf, numbered, parseLabel } from '../../replay/values/label.js';
import { asTime, isLearnedKind, isUnique, narrowestKind } from '../../replay/values/learned-kinds.js';
import { hintOfRows, hintOfShuffled, itemsOf } from '../../replay/values/lists.js';
import { hintOfMoment } from '../../replay/values/moments.js';
import { contextOf, escaped, type Substitution } from '../../replay/values/substitutions.js';
import { numberedLabelsIn, parseTemplate, TOKEN, token } from '../../replay/values/template.js';
import { type Bindings, NO_BINDINGS, unify } from '../../replay/values/unify.js';
import type { Values } from '../../replay/values/values.js';
import { type Difference, differences, MOVED, type Piece } from './differences.js';

/** Each stands for a folder that the text spells with other separators. Being letters, they are compared as one word. */
const [OLD_FOLDER, NEW_FOLDER] = ['\u{10400}', '\u{10401}'];

const SHUFFLED_LABEL = /\{\{!?(\$SHUFFLED[^{}]+)\}\}/g;

export interface FirstRun {
  /** By label. */
  values: Record<string, string>;
  temporaryFolder: string;
}

/** The values of one test that differ between the run that recorded it and today's, and the labels that they get. */
export class VaryingValues {
  /** Oldest first. */
  readonly substitutions: Substitution[] = [];
  readonly #firstRun: FirstRun;
  /** The labels that were made in this run, by the two values that each was seen with. */
  readonly #labels = new Map<string, string>();
  readonly #byTodaysValue = new Map<string, string>();
  /** The substitutions that give a label up, by the first label in their text. */
  readonly #retired = new Map<string, Substitution[]>();
  readonly #replacedTexts = new Set<string>();
  readonly #taken: Set<string>;
  /** By kind, a number below which none is free. */
  readonly #lowest = new Map<string, number>();
  /** Each takes back one label, for a template that turns out not to fit. */
  readonly #undo: (() => void)[] = [];

  /** `taken` are the labels that the recording has already. */
  constructor(firstRun: FirstRun, taken: Iterable<string>) {
    this.#firstRun = firstRun;
    this.#taken = new Set(taken);
  }

  /** Without the labels that have been given up. */
  renew(stored: string): string {
    const due =
      this.#retired.size > 0 ? numberedLabelsIn(stored).flatMap((label) => this.#retired.get(label) ?? []) : [];
    const renewed = due.reduce((text, { from, to }) => text.replaceAll(from, () => to), stored);
    return renewed === stored ? stored : this.renew(renewed);
  }

  /** A template that fits both the stored text and today's, whose labels now have today's values. */
  align(stored: string, today: string, values: Values): { template: string; bindings: Bindings } | undefined {
    const template = this.generalize(stored, today, values, true);
    const bindings = template === undefined ? undefined : unify(parseTemplate(template), today, values, NO_BINDINGS);
    if (!bindings) return undefined;
    this.commit(bindings, values);
    return { template: this.renew(template as string), bindings };
  }

  generalize(stored: string, today: string, values: Values, isInCall = false): string | undefined {
    const fits = (template: string, text = today): boolean =>
      unify(parseTemplate(template), text, values, NO_BINDINGS) !== undefined;
    const { old, now, folders } = this.#withSpeltFolders(
      this.renew(stored),
      withFolderLabels(today, values.folders),
      values,
    );
    if (folders.length === 0 && fits(old)) return old;
    const restored = (text: string): string =>
      text.replace(OLD_FOLDER, folders[0] ?? '').replace(NEW_FOLDER, folders[1] ?? '');
    const pieces = this.differences(old, now);
    const fitsLoosely = ({ old, now }: Difference): boolean => {
      const parts = old.split(TOKEN).map((part, at) => (at % 2 ? '.+' : escaped(part)));
      return new RegExp(`^${parts.join('')}$`, 's').test(now);
    };
    // A label that is there stays if it can. It may need the rest of the text to show that it fits.
    for (const stays of [
      fitsLoosely,
      (piece: Difference): boolean => fits(piece.old, piece.now),
      (): boolean => false,
    ]) {
      const count = this.#undo.length;
      const parts = pieces.map((piece, at) => {
        if (typeof piece === 'string') return piece;
        if (piece.old.includes('{{') && (piece.areShuffled ? fits(piece.old, piece.now) : stays(piece)))
          return piece.old;
        const difference = { ...piece, old: restored(piece.old), now: restored(piece.now) };
        const atLeast = piece.old.includes(OLD_FOLDER) ? '$TEXT' : undefined;
        return token(this.labelFor(difference, pieces[at - 1], values, { atLeast, isInCall }));
      });
      if (fits(parts.join(''))) return parts.join('');
      for (const undo of this.#undo.splice(count).reverse()) undo();
    }
    return undefined;
  }

  /** More items of a shuffled list may turn out to move, so its label gives way to the items for the comparison. */
  differences(old: string, now: string): Piece[] {
    const labels = new Map<string, string>();
    const spelt = old.replace(SHUFFLED_LABEL, (whole, label: string) => {
      const items = itemsOf(this.#firstRun.values[label] ?? '');
      if (items.length < 3) return whole;
      const list = items.map((item, at) => (at === 0 || at === items.length - 1 ? MOVED + item : item)).join('');
      labels.set(list, whole);
      return list;
    });
    const restored = (text: string): string =>
      [...labels].reduce((rest, [list, whole]) => rest.replace(list, () => whole), text);
    const pieces = differences(spelt, now).map((piece) =>
      typeof piece === 'string' ? piece : { ...piece, old: restored(piece.old) },
    );
    return pieces.some((piece) => typeof piece !== 'string' && piece.old.includes(MOVED))
      ? differences(old, now)
      : pieces;
  }

  /** Two values that differ alike in two places are one value. `before` is the piece that leads up to it. */
  labelFor(
    difference: Difference,
    before: Piece | undefined,
    values: Values,
    { atLeast, isInCall }: { atLeast?: string | undefined; isInCall?: boolean } = {},
  ): string {
    const known = this.#knownLabel(difference);
    if (known) return known;
    const { old, now, areShuffled } = difference;
    const pair = `${old}\0${now}`;
    const kind = this.#kindFor(difference, atLeast, isInCall);
    const lowest = this.#lowest.get(kind) ?? 1;
    let number = lowest;
    while (this.#taken.has(numbered(kind, number))) number++;
    const label = numbered(kind, number);
    this.#lowest.set(kind, number);
    this.#taken.add(label);
    this.#labels.set(pair, label);
    this.#byTodaysValue.set(now, label);
    if (areShuffled) this.#firstRun.values[label] = now;
    const substitution = substitutionFor(old, label, typeof before === 'string' ? before : '', values);
    const remove = substitution && this.#add(substitution);
    this.#undo.push(() => {
      this.#lowest.set(kind, lowest);
      this.#taken.delete(label);
      this.#labels.delete(pair);
      this.#byTodaysValue.delete(now);
      remove?.();
    });
    return label;
  }

  /** Gives today's values to the ledger. A name that is the same as in the first run only looked generated. */
  commit({ values: bound, byLook }: Bindings, values: Values): void {
    for (const [label, value] of bound) {
      const first = this.#firstRun.values[label];
      const isByLook = BY_LOOK.includes(nameOf(label));
      const successor = isByLook && first === value ? undefined : this.#labelOfPair(label, value, byLook, values);
      if (successor && isNumbered(successor)) values.ledger.bind(successor, value);
      if (successor !== label && this.renew(token(label)) === token(label))
        this.#add({ from: token(label), to: successor ? token(successor) : value, before: '', retires: true });
    }
  }

  /** Whether the first run had this value too, under a label. */
  wasSeen(value: string): boolean {
    return Object.values(this.#firstRun.values).some((seen) => value.includes(seen));
  }

  /** How unlike two texts are: 0 for the same, and less for a difference that has been seen before. */
  distance(stored: string, today: string, values: Values): number {
    return distanceBetween(this.renew(stored), today, values, ({ old, now }) =>
      this.#labels.has(`${old}\0${now}`) ? 0 : this.#replacedTexts.has(old) ? 2 : 1,
    );
  }

  /** The label that this run has made already for the same value. */
  #knownLabel({ old, now, areRows }: Difference): string | undefined {
    const ofPair = this.#labels.get(`${old}\0${now}`);
    if (ofPair || areRows) return ofPair;
    const ofValue = this.#byTodaysValue.get(now);
    // A hash keeps nothing of a value that had a label, so only today's says which one it is.
    if (!ofValue || old === ANY) return ofValue;
    const isOnlyLabel = old === token(numberedLabelsIn(old)[0] ?? '');
    return isOnlyLabel && this.renew(old) === token(ofValue) ? ofValue : undefined;
  }

  #kindFor({ old, now, areRows, areShuffled }: Difference, atLeast?: string, isInCall?: boolean): string {
    if (areShuffled) return hinted('$SHUFFLED', hintOfShuffled(now));
    const oldKinds = numberedLabelsIn(old).map((label) => parseLabel(label).kind);
    const first = old
      .replaceAll(ANY, now)
      .replace(TOKEN, (whole, label: string) => this.#firstRun.values[label] ?? (isNumbered(label) ? now : whole));
    // Rows that have a label already did not fit its forms.
    const forms = areRows && !oldKinds.includes('$ROWS') && hintOfRows([now, first]);
    if (forms) return hinted('$ROWS', forms);
    const kind = narrowestKind([now, first], areRows ? '$ROWS' : (atLeast ?? oldKinds.find(isLearnedKind)));
    // A file may hold the time of an earlier run, and a time that has a label already did not keep its distance.
    const isFirstLabel = oldKinds.every((oldKind) => oldKind === '$TODAY');
    const distance = isInCall && isFirstLabel && hintOfMoment(asTime(kind, first), asTime(kind, now));
    if (distance) return hinted(kind, distance);
    // Two values that were different and now are equal come from a small set, however long they are.
    return isUnique(kind, now) && this.#byTodaysValue.has(now) ? narrowestKind([now, first], '$WORDS') : kind;
  }

  /** Returns the function that takes it back, while it is the newest. */
  #add(substitution: Substitution): () => void {
    const [label = ''] = substitution.retires ? numberedLabelsIn(substitution.from) : [];
    this.substitutions.push(substitution);
    this.#replacedTexts.add(substitution.from);
    if (label) this.#retired.set(label, [...(this.#retired.get(label) ?? []), substitution]);
    return () => {
      this.substitutions.pop();
      this.#replacedTexts.delete(substitution.from);
      this.#retired.get(label)?.pop();
    };
  }

  /** The label that is to stand for a value from now on, where the recording has `label`. */
  #labelOfPair(label: string, value: string, byLook: boolean, values: Values): string {
    const first = this.#firstRun.values[label];
    // A label that goes by looks turns down a draw that happens to read as a word, though it is now known to vary.
    const isGuess = byLook && BY_LOOK.includes(nameOf(label)) && values.ledger.valueFor(label) === undefined;
    if (isGuess && first !== undefined && /[g-z]/i.test(first + value))
      return this.labelFor({ old: first, now: value }, undefined, values);
    // The same value may have been learned already, in a place where nothing made it look generated.
    return this.#labels.get(`${first}\0${value}`) ?? label;
  }

  /** Code may name something after a path, as in `!tmp!job`. All of the folder varies then, even what two runs share. */
  #withSpeltFolders(old: string, now: string, { folders }: Values): { old: string; now: string; folders: string[] } {
    const spelt = (path: string, lead = ''): RegExp =>
      new RegExp(
        `(?<=${lead ? escaped(lead) : '^|[^A-Za-z\\d]|%2F'})${path.match(/[A-Za-z\d]+/g)?.join('(?:%2F|[^A-Za-z\\d/]{1,3})')}(?![A-Za-z\\d])`,
      );
    for (const label of ['$TMP', '$PROJECT']) {
      const path = folders.find(label)?.real ?? '';
      const today = /\w[\\/]\w/.test(path) ? spelt(path).exec(now) : null;
      const first =
        today &&
        spelt(
          label === '$TMP' ? this.#firstRun.temporaryFolder : path,
          now.slice(Math.max(0, today.index - 1), today.index),
        ).exec(old);
      if (!today || !first) continue;
      const marked = (text: string, match: RegExpExecArray, mark: string): string =>
        text.slice(0, match.index) + mark + text.slice(match.index + match[0].length);
      return {
        old: marked(old, first, OLD_FOLDER),
        now: marked(now, today, NEW_FOLDER),
        folders: [first[0], today[0]],
      };
    }
    return { old, now, folders: [] };
  }
}

/** Puts the label where stored text has `old`, which follows `lead`. Undefined if that text could not be found again. */
function substitutionFor(old: string, label: string, lead: string, { ledger }: Values): Substitution | undefined {
  // An empty value can be found again only by the text before it.
  const context = old === '' ? (/[^{}]{0,24}$/.exec(lead.slice(-24))?.[0] ?? '') : '';
  if (context + old === '' || old.includes(ANY)) return undefined;
  const inOld = numberedLabelsIn(old);
  const retires = inOld.length > 0 && inOld.every((each) => ledger.valueFor(each) === undefined);
  return { from: context + old, to: context + token(label), before: context ? '' : contextOf(lead), retires };
}

/** 0 for a text that fits the template. Each difference adds its `weight`, and its share of the length. */
export function distanceBetween(
  template: string,
  text: string,
  values: Values,
  weight = (_: Difference): number => 1,
): number {
  const cost = (piece: Piece): number => {
    if (typeof piece === 'string' || weight(piece) === 0) return 0;
    if (piece.old.includes('{{') && unify(parseTemplate(piece.old), piece.now, values, NO_BINDINGS)) return 0;
    return weight(piece) + Math.max(piece.old.length, piece.now.length) / (template.length + text.length);
  };
  return differences(template, withFolderLabels(text, values.folders)).reduce((sum, piece) => sum + cost(piece), 0);
}
