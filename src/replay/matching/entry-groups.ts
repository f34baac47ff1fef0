import type { StoredAnswer } from '../directory/answer.js';
import { argsOf, type Entry } from '../directory/entry.js';
import { isOfType } from '../values/label.js';
import { asMatchedHere } from '../values/separators.js';
import { type Part, parseTemplate } from '../values/template.js';

/** The entries that have the same arguments. Each list holds those with the same input too. */
export interface Group {
  /** Empty if the arguments are spelt out. */
  args: Part[][];
  /** Those that are not keyed by input. */
  plain: Entry[];
  byInput: Map<string, Entry[]>;
  /** The lists whose entries may answer before the input ends. */
  interactive?: Set<Entry[]>;
  /** The same, by the place that a call had among those with these arguments. */
  interactiveAt?: Map<number, Set<Entry[]>>;
  /** The lists whose input may hold labels. */
  templated?: Set<Entry[]>;
}

export interface Groups {
  /** By key, for arguments that hold nothing that must be learned. */
  literal: Map<string, Group>;
  /** By the number of arguments. */
  templates: Map<number, Set<Group>>;
  hasKeyed: boolean;
}

const groupings = new WeakMap<readonly Entry[], Groups>();

export function groupsOf(entries: readonly Entry[]): Groups {
  const known = groupings.get(entries);
  if (known) return known;
  const groups: Groups = { literal: new Map(), templates: new Map(), hasKeyed: false };
  const byTemplate = new Map<string, Group>();
  for (const entry of entries) {
    const [answer] = entry.answers;
    groups.hasKeyed ||= entry.inputHash !== undefined;
    if (answer.placeholders && entry.key.includes('{{')) {
      const args = argsOf(entry).map((text) => parseTemplate(asMatchedHere(text, answer), answer.placeholders));
      const group = add(byTemplate, JSON.stringify(args), args, entry);
      groups.templates.set(args.length, (groups.templates.get(args.length) ?? new Set<Group>()).add(group));
      if (args.flat().some((part) => typeof part !== 'string' && !isOfType(part.label, 'given'))) continue;
    }
    add(groups.literal, entry.key, [], entry);
  }
  groupings.set(entries, groups);
  return groups;
}

function add(groups: Map<string, Group>, key: string, args: Part[][], entry: Entry): Group {
  const group: Group = groups.get(key) ?? { args, plain: [], byInput: new Map() };
  const list = entry.inputHash === undefined ? group.plain : (group.byInput.get(entry.inputHash) ?? []);
  groups.set(key, group);
  list.push(entry);
  if (entry.inputHash === undefined) return group;
  group.byInput.set(entry.inputHash, list);
  if (entry.answers.some(mayRead)) {
    group.interactive = (group.interactive ?? new Set<Entry[]>()).add(list);
    group.interactiveAt ??= new Map();
    for (const place of entry.order ?? [])
      group.interactiveAt.set(place, (group.interactiveAt.get(place) ?? new Set<Entry[]>()).add(list));
  }
  if (entry.answers[0].placeholders) group.templated = (group.templated ?? new Set<Entry[]>()).add(list);
  return group;
}

function mayRead({ timeline }: StoredAnswer): boolean {
  return typeof timeline === 'string' || timeline?.some((step) => 'read' in step) === true;
}
