import { type Entry, keyOf, type StoredAnswer } from '../directory/entry.js';
import { type Environment, sameStrings, variable } from '../model/invocation.js';
import { builtin } from '../platform/builtins.js';
import type { Placeholders } from './placeholders.js';

/** The entries under one key. */
interface Group {
  plain: Entry[];
  byInput: Map<string, Entry[]>;
  /** Those keyed by input that may answer before it ends. */
  interactive: Entry[];
}

export interface Matches {
  /** The best entry that is not keyed by input. */
  plain: Entry | undefined;
  interactive: Entry[];
  /** Whether any entry for this call is keyed by input. */
  hasKeyed: boolean;
  /** `masked` is the hash of the input with placeholders in place of their values. */
  forInput(hashes: { raw: string; masked: string }): Entry | undefined;
}

const groupings = new WeakMap<readonly Entry[], Map<string, Group>>();

export function findMatches(
  entries: readonly Entry[],
  call: { args: string[]; env: Environment },
  placeholders: Placeholders,
  isExcluded?: (entry: Entry) => boolean,
): Matches {
  const groups = groupings.get(entries) ?? groupByKey(entries);
  const masked = placeholders.isEmpty ? call.args : call.args.map((argument) => placeholders.mask(argument));
  // An entry from before a placeholder was declared still holds the value itself.
  const spellings = sameStrings(masked, call.args) ? [masked] : [masked, call.args];
  const found = spellings.flatMap((args) => {
    const group = groups.get(keyOf(args));
    const fits = (entry: Entry): boolean =>
      (!entry.args || sameStrings(entry.args, args)) &&
      (args === masked || !entry.answers[0].placeholders) &&
      differingVariables(entry, call.env, placeholders).length === 0 &&
      !isExcluded?.(entry);
    return group ? [{ group, fits }] : [];
  });
  const select = (pick: (group: Group) => Entry[] | undefined): Entry[] =>
    found.flatMap(({ group, fits }) => pick(group)?.filter(fits) ?? []).sort(moreSpecificFirst);
  return {
    plain: select((group) => group.plain)[0],
    interactive: select((group) => group.interactive),
    hasKeyed: found.some(({ group, fits }) => {
      for (const keyed of group.byInput.values()) if (keyed.some(fits)) return true;
      return false;
    }),
    forInput: ({ raw, masked: hash }) =>
      select((group) => group.byInput.get(hash))[0] ??
      select((group) => group.byInput.get(raw)).find((entry) => !entry.answers[0].placeholders),
  };
}

export function differingVariables(entry: Entry, env: Environment, placeholders: Placeholders): string[] {
  if (!entry.env) return [];
  return Object.entries(entry.env).flatMap(([name, stored]) => {
    const value = variable(env, name) ?? null;
    const same = value === stored || (value !== null && placeholders.mask(value) === stored);
    return same ? [] : [name];
  });
}

/** Hashes input as it arrives, both as it is and as it would be stored. */
export class InputHasher {
  readonly #raw = builtin('crypto').createHash('md5');
  readonly #masked;

  constructor(placeholders: Placeholders) {
    if (!placeholders.isEmpty)
      this.#masked = { hash: builtin('crypto').createHash('md5'), masker: placeholders.masker() };
  }

  add(chunk: Buffer): this {
    this.#raw.update(chunk);
    this.#masked?.hash.update(this.#masked.masker.push(chunk));
    return this;
  }

  finish(): { raw: string; masked: string } {
    const raw = this.#raw.digest('hex');
    return { raw, masked: this.#masked?.hash.update(this.#masked.masker.flush()).digest('hex') ?? raw };
  }
}

function moreSpecificFirst(left: Entry, right: Entry): number {
  const conditions = (entry: Entry): number => Object.keys(entry.env ?? {}).length * 2 + (entry.args ? 1 : 0);
  return conditions(right) - conditions(left);
}

function groupByKey(entries: readonly Entry[]): Map<string, Group> {
  const groups = new Map<string, Group>();
  for (const entry of entries) {
    const group: Group = groups.get(entry.key) ?? { plain: [], byInput: new Map(), interactive: [] };
    groups.set(entry.key, group);
    if (entry.inputHash === undefined) {
      group.plain.push(entry);
      continue;
    }
    group.byInput.set(entry.inputHash, [...(group.byInput.get(entry.inputHash) ?? []), entry]);
    if (entry.answers.some(mayRead)) group.interactive.push(entry);
  }
  groupings.set(entries, groups);
  return groups;
}

function mayRead({ timeline }: StoredAnswer): boolean {
  return typeof timeline === 'string' || timeline?.some((step) => 'read' in step) === true;
}
