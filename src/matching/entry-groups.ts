import type { StoredAnswer } from '../directory/answer.js';
import { argsOf, type Entry } from '../directory/entry.js';
import { asMatchedHere } from './values/separators.js';
import { isAutomatic, type Part, parseTemplate } from './values/template.js';

/** The entries that have the same arguments. */
export interface Group {
  plain: Entry[];
  byInput: Map<string, Entry[]>;
  /** The hashes of the inputs whose entries may answer before the input ends. */
  interactive: Set<string>;
  /** The hashes of the inputs that may hold placeholders. */
  templated: Set<string>;
}

export interface TemplateGroup extends Group {
  args: Part[][];
}

export interface Groups {
  /** By key, for arguments that hold nothing that must be learned. */
  literal: Map<string, Group>;
  /** By the number of arguments. */
  templates: Map<number, TemplateGroup[]>;
  hasKeyed: boolean;
}

const groupings = new WeakMap<readonly Entry[], Groups>();

export function groupsOf(entries: readonly Entry[]): Groups {
  const known = groupings.get(entries);
  if (known) return known;
  const groups: Groups = { literal: new Map(), templates: new Map(), hasKeyed: false };
  const templates = new Map<string, TemplateGroup>();
  for (const entry of entries) {
    groups.hasKeyed ||= entry.inputHash !== undefined;
    const labels = entry.answers[0].placeholders;
    const args =
      labels && entry.key.includes('{{')
        ? argsOf(entry).map((text) => parseTemplate(asMatchedHere(text, entry.answers[0]), labels))
        : undefined;
    if (args) {
      const id = JSON.stringify(args);
      if (!templates.has(id)) {
        templates.set(id, { ...newGroup(), args });
        if (!groups.templates.has(args.length)) groups.templates.set(args.length, []);
        groups.templates.get(args.length)?.push(templates.get(id) as TemplateGroup);
      }
      add(templates.get(id) as Group, entry);
    }
    if (args?.flat().some((part) => typeof part !== 'string' && isAutomatic(part.label))) continue;
    if (!groups.literal.has(entry.key)) groups.literal.set(entry.key, newGroup());
    add(groups.literal.get(entry.key) as Group, entry);
  }
  groupings.set(entries, groups);
  return groups;
}

function newGroup(): Group {
  return { plain: [], byInput: NO_INPUTS, interactive: NO_HASHES, templated: NO_HASHES };
}

// Shared until a group needs its own, as most never do.
const NO_INPUTS = new Map<string, Entry[]>();
const NO_HASHES = new Set<string>();

function add(group: Group, entry: Entry): void {
  const hash = entry.inputHash;
  if (hash === undefined) return void group.plain.push(entry);
  if (group.byInput === NO_INPUTS)
    Object.assign(group, { byInput: new Map(), interactive: new Set(), templated: new Set() });
  group.byInput.set(hash, [...(group.byInput.get(hash) ?? []), entry]);
  if (entry.answers.some(mayRead)) group.interactive.add(hash);
  if (entry.answers[0].placeholders) group.templated.add(hash);
}

function mayRead({ timeline }: StoredAnswer): boolean {
  return typeof timeline === 'string' || timeline?.some((step) => 'read' in step) === true;
}
