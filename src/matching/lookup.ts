import { type Entry, keyOf } from '../directory/entry.js';
import { type Environment, type Invocation, sameStrings, variable } from '../model/invocation.js';
import { realPathOf } from '../platform/files.js';
import { type Group, type Groups, groupsOf } from './entry-groups.js';
import { asMatchedHere } from './values/separators.js';
import { type Part, parseTemplate } from './values/template.js';
import { type Bindings, NO_BINDINGS, unify } from './values/unify.js';
import type { Values } from './values/values.js';

/** An entry that fits a call, with what its labels would then stand for. */
export interface Candidate {
  entry: Entry;
  bindings: Bindings;
  /** False for an entry that answers although it was recorded in another folder. */
  inFolder: boolean;
}

export interface LookupRules {
  values: Values;
  /** For record-missing, to which an entry from another folder is no answer. */
  exactFolder?: boolean;
  isExcluded?: ((entry: Entry) => boolean) | undefined;
  /** Whether all the calls that it was recorded for have been answered. */
  isSpent?(entry: Entry): boolean;
  /** This call's place among those with the same arguments. */
  ordinal?: number;
}

export interface GivenInput {
  /** `masked` is the hash of the input with placeholders in place of their values. */
  hashes: { raw: string; masked: string };
  text(): string | undefined;
  /** An entry's saved input, in stored form. */
  saved(entry: Entry): Part[] | undefined;
}

type FittingGroup = { group: Group; bindings: Bindings; fits(entry: Entry): boolean };

const folderTemplates = new WeakMap<Entry, Part[]>();

/** The entries that fit one call, as far as its arguments, variables and folder tell. */
export class Lookup {
  readonly #call: Invocation;
  readonly #rules: LookupRules;
  readonly #groups: Groups;
  readonly #literal: FittingGroup[] = [];
  #templates: FittingGroup[] | undefined;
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
    return this.#select((group) => [group.plain])[0];
  }

  /** Whether there is such an entry, although it was passed over. */
  get hasPlain(): boolean {
    return [...this.#literal, ...this.#matchTemplates()].some(({ group }) => group.plain.length > 0);
  }

  /** Those keyed by input that may answer before it ends, best first. */
  interactive(): Candidate[] {
    return this.#select((group) => [...group.interactive].map((hash) => group.byInput.get(hash) ?? []));
  }

  isInFolder({ entry, bindings }: Candidate): boolean {
    return this.#withFolder(entry, bindings).inFolder;
  }

  /** Whether any entry that `counts` is keyed by input. */
  hasKeyed(counts: (entry: Entry) => boolean = () => true): boolean {
    const has = (found: FittingGroup): boolean => {
      for (const entries of found.group.byInput.values()) {
        if (this.#fitting(entries, found).some(({ entry }) => counts(entry))) return true;
      }
      return false;
    };
    return this.#groups.hasKeyed && (this.#literal.some(has) || this.#matchTemplates().some(has));
  }

  forInput({ hashes, text, saved }: GivenInput): Candidate | undefined {
    const byHash = (hash: string): Candidate | undefined => this.#select((group) => [group.byInput.get(hash) ?? []])[0];
    const exact = byHash(hashes.masked) ?? (hashes.raw === hashes.masked ? undefined : byHash(hashes.raw));
    if (exact) return exact;
    let given: string | undefined;
    const narrow = (candidate: Candidate): Candidate | undefined => {
      given ??= text();
      const template = given === undefined ? undefined : saved(candidate.entry);
      const bindings = template && unify(template, given as string, this.#rules.values, candidate.bindings);
      return bindings && { ...candidate, bindings };
    };
    return this.#select((group) => [...group.templated].map((hash) => group.byInput.get(hash) ?? []), narrow)[0];
  }

  /** Entries whose arguments are spelt out come before those that hold labels. */
  #select(pick: (group: Group) => Entry[][], narrow?: (candidate: Candidate) => Candidate | undefined): Candidate[] {
    const among = (all: FittingGroup[]): Candidate[] => {
      const candidates: Candidate[] = [];
      for (const found of all) {
        const lists = pick(found.group);
        for (const entries of lists) {
          for (const fitting of this.#fitting(entries, found, all.length + lists.length > 2)) {
            const candidate = narrow ? narrow(fitting) : fitting;
            if (candidate) candidates.push(candidate);
          }
        }
      }
      return candidates.length > 1
        ? candidates.sort((left, right) => compareRanks(this.#rank(left), this.#rank(right)))
        : candidates;
    };
    const literal = among(this.#literal);
    return literal.length > 0 ? literal : among(this.#matchTemplates());
  }

  #matchTemplates(): FittingGroup[] {
    const { args } = this.#call;
    this.#templates ??= (this.#groups.templates.get(args.length) ?? []).flatMap((group) => {
      let bindings: Bindings | undefined = NO_BINDINGS;
      if (!group.args.every((parts, position) => mayFit(parts, args[position] as string))) return [];
      for (const [position, parts] of group.args.entries()) {
        bindings &&= unify(parts, args[position] as string, this.#rules.values, bindings);
      }
      return bindings ? { group, bindings, fits: () => true } : [];
    });
    return this.#templates;
  }

  /** `entries` have the same arguments and input. If they were recorded in several folders, the folder must fit. */
  #fitting(entries: Entry[], found: FittingGroup, hasRivals = false): Candidate[] {
    const { values, exactFolder, isExcluded } = this.#rules;
    const folder = entries.find(({ cwd }) => cwd !== undefined)?.cwd;
    const mayDiffer = hasRivals || exactFolder || entries.length > 1;
    const candidates: Candidate[] = [];
    for (const entry of entries) {
      const isOtherProgram =
        entry.program !== undefined && !unify(parseTemplate(entry.program), this.#call.file, values, NO_BINDINGS);
      const bindings =
        found.fits(entry) && !isOtherProgram ? bindVariables(entry, this.#call.env, values, found.bindings) : undefined;
      // Looking at the folder costs a call to the system, which most entries can spare.
      if (bindings)
        candidates.push(
          folder !== undefined && (mayDiffer || folder.includes('#'))
            ? this.#withFolder(entry, bindings)
            : { entry, bindings, inFolder: true },
        );
    }
    const isStrict = exactFolder || (mayDiffer && new Set(candidates.flatMap(({ entry }) => entry.cwd ?? [])).size > 1);
    return isStrict || isExcluded
      ? candidates.filter(({ entry, inFolder }) => (inFolder || !isStrict) && !isExcluded?.(entry))
      : candidates;
  }

  #withFolder(entry: Entry, given: Bindings): Candidate {
    if (entry.cwd === undefined) return { entry, bindings: given, inFolder: true };
    const { values } = this.#rules;
    if (!folderTemplates.has(entry)) folderTemplates.set(entry, parseTemplate(entry.cwd));
    const template = folderTemplates.get(entry) as Part[];
    this.#realCwd ??= realPathOf(this.#call.cwd);
    const bindings = unify(template, this.#realCwd, values, given) ?? unify(template, this.#call.cwd, values, given);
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
    const numbers = [...bindings.values.keys()].flatMap((label) => label.split('#').slice(1).map(Number));
    return [
      -conditions,
      Number(!inFolder),
      Number(entry.cwd === undefined),
      Number(isSpent?.(entry) ?? false),
      Number(bindings.relaxed),
      Number(!isDue),
      ...numbers,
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
    bindings &&= unify(
      parseTemplate(asMatchedHere(stored, entry.answers[0]), entry.answers[0].placeholders ?? []),
      value,
      values,
      bindings,
    );
  }
  return bindings;
}

/** A quick test that spares most templates the real one. */
function mayFit(parts: Part[], text: string): boolean {
  const [first, last] = [parts[0], parts.at(-1)];
  if (process.platform === 'win32') return true;
  return (typeof first !== 'string' || text.startsWith(first)) && (typeof last !== 'string' || text.endsWith(last));
}

function compareRanks(left: number[], right: number[]): number {
  const position = left.findIndex((rank, at) => rank !== right[at]);
  return position === -1 ? 0 : (left[position] as number) - (right[position] ?? 0);
}
