import { type Environment, type Invocation, sameStrings, variable, variables } from '../../base/model/invocation.js';
import { realPathOf } from '../../base/platform/files.js';
import { type Entry, keyOf } from '../directory/entry.js';
import { toText } from '../values/bytes-as-text.js';
import { asMatchedHere } from '../values/separators.js';
import { holdsNumberedLabel, type Part, parseTemplate } from '../values/template.js';
import { type Bindings, NO_BINDINGS, Unifier, unify } from '../values/unify.js';
import type { Values } from '../values/values.js';
import { type Group, type Groups, groupsOf } from './entry-groups.js';
import { compareNumbers, numbersOf, TemplateIndex, type Templates, type Texts } from './template-index.js';

/** An entry that fits a call, with what its labels would then stand for. */
export interface Candidate {
  entry: Entry;
  bindings: Bindings;
  /** False for an entry that answers although it was recorded in another folder. */
  inFolder: boolean;
}

export interface LookupRules {
  values: Values;
  /** Given where the real tool can answer. An entry from another folder is then no answer either. */
  isExcluded?: ((entry: Entry) => boolean) | undefined;
  /** Whether all the calls that it was recorded for have been answered. */
  isSpent?(entry: Entry): boolean;
  /** This call's place among those with the same arguments. */
  ordinal?: number;
}

export interface GivenInput {
  /** `masked` is the hash of the input with placeholders in place of their values. */
  hashes: { raw: string; masked: string };
  /** Undefined if it is too large to hold. */
  bytes(): Buffer | undefined;
  /** An entry's saved input, in stored form. */
  saved(entry: Entry): Part[] | undefined;
}

type FittingGroup = { group: Group; bindings: Bindings; fits(entry: Entry): boolean };

type ListPicker = (group: Group, isThorough: boolean) => Entry[][];
type Refine = (candidate: Candidate) => Candidate | undefined;

/** Stands for the folder among the variables. No variable has this name. */
const FOLDER = '=';
/** A list of up to so many is quicker to try one by one than to index. */
const SHORT_LIST = 8;
const indexes = new WeakMap<object, unknown>();

/** The entries that fit one call, as far as its arguments, variables and folder tell. */
export class Lookup {
  readonly #call: Invocation;
  readonly #rules: LookupRules;
  readonly #groups: Groups;
  readonly #literal: FittingGroup[] = [];
  /** The groups with labels that fit: of a shortlist under false, and of all under true. */
  readonly #templates = new Map<boolean, FittingGroup[]>();
  #realCwd: string | undefined;

  constructor(entries: readonly Entry[], call: Invocation, rules: LookupRules) {
    this.#call = call;
    this.#rules = rules;
    this.#groups = groupsOf(entries);
    const { placeholders } = rules.values;
    const masked = placeholders.fixed.size === 0 ? call.args : call.args.map((argument) => placeholders.mask(argument));
    // An entry from before a placeholder was declared still holds the value itself.
    for (const args of sameStrings(masked, call.args) ? [masked] : [masked, call.args]) {
      const group = this.#groups.literal.get(keyOf(args));
      const fits = (entry: Entry): boolean => !entry.args || sameStrings(entry.args, args);
      if (group) this.#literal.push({ group, bindings: NO_BINDINGS, fits });
    }
  }

  /** The best entry that is not keyed by input. */
  plain(): Candidate | undefined {
    return this.#best((group) => [group.plain]);
  }

  /** Whether there is such an entry, although it was passed over. */
  get hasPlain(): boolean {
    return this.#anyGroup((group) => group.plain.length > 0);
  }

  /** Those keyed by input that may answer before it ends, best first. */
  interactive(): Candidate[] {
    const hasSessions = this.#anyGroup((group) => group.interactive !== undefined);
    return hasSessions ? this.#select((group) => [...(group.interactive ?? [])], true) : [];
  }

  /** Among many such entries, those that were recorded in this call's place. Empty where all must be tried. */
  likelyInteractive(): Candidate[] {
    const isCrowded = (this.#groups.templates.get(this.#call.args.length)?.size ?? 0) > SHORT_LIST;
    if (!this.#anyGroup(({ interactive }) => interactive !== undefined && (isCrowded || interactive.size > SHORT_LIST)))
      return [];
    return this.#select((group) => [...(group.interactiveAt?.get(this.#rules.ordinal ?? -1) ?? [])], false);
  }

  isInFolder({ entry, bindings }: Candidate): boolean {
    return this.#withFolder(entry, bindings).inFolder;
  }

  /** Whether any entry that `counts` is keyed by input. */
  hasKeyed(counts: (entry: Entry) => boolean = () => true): boolean {
    if (!this.#groups.hasKeyed || !this.#anyGroup(({ byInput }) => byInput.size > 0)) return false;
    for (const isThorough of [false, true]) {
      let hasAny = false;
      for (const found of [...this.#literal, ...this.#matchTemplates(isThorough)]) {
        for (const entries of found.group.byInput.values()) {
          const fitting = this.#fitting(entries, found, isThorough);
          if (fitting.some(({ entry }) => counts(entry))) return true;
          hasAny ||= fitting.length > 0;
        }
      }
      if (hasAny) break;
    }
    return false;
  }

  forInput({ hashes, bytes, saved }: GivenInput): Candidate | undefined {
    const byHash = (hash: string): Candidate | undefined => this.#best((group) => [group.byInput.get(hash) ?? []]);
    const exact = byHash(hashes.masked) ?? (hashes.raw === hashes.masked ? undefined : byHash(hashes.raw));
    const whole = !exact && this.#anyGroup((group) => group.templated !== undefined) ? bytes() : undefined;
    if (whole === undefined) return exact;
    const given = toText(whole);
    const templatesOf = ([entry]: Entry[]): Templates => [saved(entry as Entry) ?? []];
    return this.#best(
      ({ templated }, isThorough) => this.#shortlist(templated ?? [], isThorough, () => [given], templatesOf),
      (candidate) => {
        const template = saved(candidate.entry);
        const bindings = template && unify(template, given, this.#rules.values, candidate.bindings);
        return bindings && { ...candidate, bindings };
      },
    );
  }

  #anyGroup(test: (group: Group) => boolean): boolean {
    return (
      this.#literal.some(({ group }) => test(group)) || this.#matchTemplates(false).some(({ group }) => test(group))
    );
  }

  /** Shortlists expect calls in their recorded order. A call that they do not settle is tried against every entry. */
  #best(pick: ListPicker, refine?: Refine): Candidate | undefined {
    const [likely] = this.#select(pick, false, refine);
    if (likely?.inFolder) return likely;
    const mayHaveOne = this.#anyGroup((group) => pick(group, true).some((entries) => entries.length > 0));
    return mayHaveOne ? this.#select(pick, true, refine)[0] : undefined;
  }

  /** Entries whose arguments are spelt out come before those that hold labels. */
  #select(pick: ListPicker, isThorough: boolean, refine: Refine = (candidate) => candidate): Candidate[] {
    const literal = this.#ranked(this.#literal, pick, isThorough, refine);
    return literal.length > 0 ? literal : this.#ranked(this.#matchTemplates(isThorough), pick, isThorough, refine);
  }

  /** With loops, since every call comes through here, and `flatMap` takes several times as long. */
  #ranked(groups: FittingGroup[], pick: ListPicker, isThorough: boolean, refine: Refine): Candidate[] {
    const fitting: Candidate[] = [];
    for (const found of groups) {
      const lists = pick(found.group, isThorough);
      const hasRivals = groups.length + lists.length > 2;
      for (const entries of lists)
        for (const each of this.#fitting(entries, found, isThorough, hasRivals)) fitting.push(each);
    }
    const refined = fitting.map(refine).filter((candidate) => candidate !== undefined);
    return refined.length < 2
      ? refined
      : refined.sort((left, right) => compareNumbers(this.#rank(left), this.#rank(right)));
  }

  #shortlist<Item>(
    items: Item[] | Set<Item>,
    isThorough: boolean,
    texts: () => Texts,
    templatesOf: (item: Item) => Templates,
    kindOf?: (item: Item) => unknown,
  ): Item[] {
    if (isThorough || (Array.isArray(items) ? items.length : items.size) <= SHORT_LIST) return [...items];
    if (!indexes.has(items)) indexes.set(items, new TemplateIndex(items, templatesOf, kindOf));
    const likely = (indexes.get(items) as TemplateIndex<Item>).shortlist(texts(), this.#rules.values);
    return likely.length > 0 ? likely : [...items];
  }

  #matchTemplates(isThorough: boolean): FittingGroup[] {
    const { args } = this.#call;
    const matched = this.#templates.get(isThorough);
    if (matched) return matched;
    const kindOf = (group: Group): unknown => [group.plain.length > 0, group.byInput.size > 0, !group.interactive];
    const groups = this.#groups.templates.get(args.length) ?? [];
    const fitting = this.#shortlist(
      groups,
      isThorough,
      () => args,
      (group) => group.args,
      kindOf,
    ).flatMap((group) => {
      const bindings = new Unifier(this.#rules.values, NO_BINDINGS);
      const fits = group.args.every((parts, position) => bindings.match(parts, args[position] as string) !== 'no');
      return fits ? { group, bindings, fits: () => true } : [];
    });
    this.#templates.set(isThorough, fitting);
    return fitting;
  }

  /** `entries` have the same arguments and input. If they were recorded in several folders, the folder must fit. */
  #fitting(entries: Entry[], found: FittingGroup, isThorough: boolean, hasRivals = false): Candidate[] {
    const { isExcluded } = this.#rules;
    const mayDiffer = hasRivals || isExcluded !== undefined || entries.length > 1;
    const conditions = (): Texts => ({ ...variables(this.#call.env), [FOLDER]: this.#folder });
    const candidates: Candidate[] = [];
    for (const entry of this.#shortlist(entries, isThorough, conditions, conditionsOf)) {
      const bindings = this.#bindingsFor(entry, found);
      if (!bindings) continue;
      // Looking at the folder costs a call to the system, which most entries can spare.
      const needsFolder = mayDiffer || holdsNumberedLabel(entry.cwd);
      candidates.push(needsFolder ? this.#withFolder(entry, bindings) : { entry, bindings, inFolder: true });
    }
    if (isExcluded) return candidates.filter(({ entry, inFolder }) => inFolder && !isExcluded(entry));
    const hasSeveralFolders = mayDiffer && new Set(candidates.flatMap(({ entry }) => entry.cwd ?? [])).size > 1;
    return hasSeveralFolders ? candidates.filter(({ inFolder }) => inFolder) : candidates;
  }

  /** Undefined if the entry is for another program, other arguments or other variables. */
  #bindingsFor(entry: Entry, found: FittingGroup): Bindings | undefined {
    const { values } = this.#rules;
    if (entry.program !== undefined && !unify(parseTemplate(entry.program), this.#call.file, values, NO_BINDINGS))
      return undefined;
    return found.fits(entry) ? bindVariables(entry, this.#call.env, values, found.bindings) : undefined;
  }

  get #folder(): string {
    this.#realCwd ??= realPathOf(this.#call.cwd);
    return this.#realCwd;
  }

  #withFolder(entry: Entry, given: Bindings): Candidate {
    if (entry.cwd === undefined) return { entry, bindings: given, inFolder: true };
    const { values } = this.#rules;
    const template = parseTemplate(entry.cwd);
    const bindings = unify(template, this.#folder, values, given) ?? unify(template, this.#call.cwd, values, given);
    // How the arguments spell a folder decides how the output does.
    const merged =
      bindings && given.values.size > 0
        ? { ...bindings, values: new Map([...bindings.values, ...given.values]) }
        : bindings;
    return { entry, bindings: merged ?? given, inFolder: bindings !== undefined };
  }

  /** Lower is better. Of labels that are still free, the one that was learned first is next. */
  #rank({ entry, bindings, inFolder }: Candidate): number[] {
    const { isSpent, ordinal } = this.#rules;
    const conditions =
      Object.keys(entry.env ?? {}).length * 2 + (entry.args ? 1 : 0) + (entry.program === undefined ? 0 : 1000);
    const isDue = ordinal !== undefined && entry.order?.includes(ordinal) === true;
    return [
      -conditions,
      Number(!inFolder),
      Number(entry.cwd === undefined),
      Number(isSpent?.(entry) ?? false),
      Number(bindings.relaxed),
      Number(!isDue),
      ...numbersOf(bindings.values.keys()),
    ];
  }
}

/** Undefined if one of the entry's variables, or of those in `only`, does not fit. */
export function bindVariables(
  entry: Entry,
  env: Environment,
  values: Values,
  given: Bindings,
  only?: string,
): Bindings | undefined {
  let bindings: Bindings | undefined = given;
  for (const name in entry.env) {
    const [stored = null, value = null] = [entry.env[name], variable(env, name)];
    if (value === stored || (only !== undefined && name !== only)) continue;
    if (value === null || stored === null) return undefined;
    if (values.placeholders.mask(value) === stored) continue;
    bindings &&= unify(variableTemplate(entry, stored), value, values, bindings);
  }
  return bindings;
}

function variableTemplate({ answers: [answer] }: Entry, stored: string): Part[] {
  return parseTemplate(asMatchedHere(stored, answer), answer.placeholders ?? []);
}

function conditionsOf(entry: Entry): Templates {
  const templates = Object.entries(entry.env ?? {}).flatMap(([name, stored]) =>
    stored === null ? [] : [[name, variableTemplate(entry, stored)]],
  );
  return Object.fromEntries(entry.cwd === undefined ? templates : [[FOLDER, parseTemplate(entry.cwd)], ...templates]);
}
