import { sameStrings } from '../model/invocation.js';
import {
  ANSWER_FIELDS,
  argsOf,
  ENTRY_FIELDS,
  type Entry,
  type Identity,
  identify,
  type StoredAnswer,
} from './entry.js';
import { isObject, type JsonObject, setOwn } from './json.js';
import type { Index } from './open-index.js';
import { FORMAT_VERSION } from './parse-index.js';
import { isSameAnswer } from './same-answer.js';

/** Sets the answer at `position` of an entry's sequence, or drops the answers from `keep` on, or both. */
export interface Change {
  identity: Identity;
  position: number;
  answer?: StoredAnswer | undefined;
  keep?: number | undefined;
  /** A folder name that the user chose. */
  name?: string | undefined;
}

/** An index with changes applied in memory. Applying a change twice does no more than applying it once. */
export class Draft {
  /** For each new answer, the folder name that it should have if it can. */
  readonly wantedNames = new Map<string, string>();
  readonly #index: Index;
  readonly #slots = new Map<string, Entry[]>();
  readonly #changed = new Set<string>();

  constructor(index: Index) {
    this.#index = index;
    for (const entry of index.entries) {
      const slot = this.#slots.get(slotOf(entry));
      if (slot) slot.push({ ...entry, answers: [...entry.answers] });
      else this.#slots.set(slotOf(entry), [{ ...entry, answers: [...entry.answers] }]);
    }
  }

  get isChanged(): boolean {
    return this.#changed.size > 0;
  }

  get entries(): Entry[] {
    return [...this.#slots.values()].flat();
  }

  apply({ identity, position, answer, keep, name }: Change): void {
    const id = identify(identity);
    const slot = this.#slots.get(slotOf(identity)) ?? [];
    const entry = slot.find((other) => identify(other) === id);
    if (answer && name) this.wantedNames.set(answer.name, name);
    if (answer && !entry) {
      const others = slot.filter((other) => !isSuperseded(other, identity));
      this.#slots.set(slotOf(identity), [...others, { ...identity, answers: [answer] }]);
      this.touch(identity);
    } else if (answer && entry && this.#setAnswer(entry, position, answer, name)) {
      entry.args = identity.args;
      this.touch(identity);
    }
    if (entry && keep !== undefined && keep > 0 && entry.answers.length > keep) {
      entry.answers.length = keep;
      this.touch(identity);
    }
  }

  touch(identity: Identity): void {
    this.#changed.add(slotOf(identity));
  }

  /** Rewrites the changed entries in `document`. Everything else stays as it was, and where it was. */
  writeTo(document: JsonObject): void {
    (document.meta as JsonObject).format_version = FORMAT_VERSION;
    const plain = new Map<string, unknown>();
    const byInput = new Map<string, Map<string, unknown>>();
    for (const id of this.#changed) {
      const entries = this.#slots.get(id) as Entry[];
      const { key, inputHash } = entries[0] as Entry;
      if (inputHash && !byInput.has(inputHash)) byInput.set(inputHash, new Map());
      (inputHash ? byInput.get(inputHash) : plain)?.set(key, slotToJson(entries));
    }
    document.commands = merged(document.commands, plain);
    if (byInput.size === 0) return;
    const tables = isObject(document.commands_with_input) ? document.commands_with_input : {};
    const spellings = new Map(Object.keys(tables).map((spelling) => [spelling.toLowerCase(), spelling]));
    const updates = [...byInput].map(([hash, slots]) => {
      const spelling = spellings.get(hash) ?? hash;
      return [spelling, merged(tables[spelling], slots)] as const;
    });
    document.commands_with_input = merged(tables, new Map(updates));
  }

  #setAnswer({ answers, inputHash }: Entry, position: number, answer: StoredAnswer, name: string | undefined): boolean {
    const current = answers[Math.min(position, answers.length - 1)] as StoredAnswer;
    // A recording cannot see that a call changes state, so what a person marked stays marked.
    const changesState = 'changes_state' in answer.raw ? answer.changesState : current.changesState;
    const sameLabels = changesState === current.changesState && (name === undefined || name === current.name);
    if (sameLabels && isSameAnswer(this.#index, current, answer, inputHash !== undefined)) return false;
    const replaces = position < answers.length;
    if (replaces && name === undefined) this.wantedNames.set(answer.name, current.name);
    while (answers.length < position) answers.push(current);
    const unknown = replaces ? without(current.raw, ANSWER_FIELDS) : {};
    answers[position] = { ...answer, changesState, raw: { ...answer.raw, ...unknown } };
    return true;
  }
}

function slotOf({ inputHash, key }: Identity): string {
  return `${inputHash ?? ''}:${key}`;
}

/** An entry that was recorded with other variable names would answer this call too, with stale output. */
function isSuperseded(entry: Entry, identity: Identity): boolean {
  const [theirs, ours] = [entry.env ?? {}, identity.env ?? {}];
  return (
    sameStrings(argsOf(entry), argsOf(identity)) &&
    Object.keys(theirs).every((name) => !Object.hasOwn(ours, name) || ours[name] === theirs[name])
  );
}

function slotToJson(entries: Entry[]): JsonObject {
  const [first, ...variants] = entries
    .toSorted((left, right) => (identify(left) < identify(right) ? -1 : 1))
    .map(({ answers, args, env }): JsonObject => {
      const [answer, ...sequence] = answers.map(answerToJson);
      return { ...answer, args, env, sequence: sequence.length > 0 ? sequence : undefined };
    });
  return { ...first, variants: variants.length > 0 ? variants : undefined };
}

function answerToJson({ raw, name, changesState }: StoredAnswer): JsonObject {
  const { exit_status, stdout, stderr } = raw;
  const plain = { exit_status, stdout, stderr, name, changes_state: changesState };
  return { ...plain, ...without(raw, [...Object.keys(plain), ...ENTRY_FIELDS]) };
}

function without(object: JsonObject, names: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)));
}

/** New keys go in at their sorted place, so the order does not depend on which test ran first. */
function merged(table: unknown, updates: Map<string, unknown>): JsonObject {
  const existing = isObject(table) ? table : {};
  const added = [...updates.keys()]
    .filter((key) => !Object.hasOwn(existing, key))
    .sort()
    .reverse();
  const result: JsonObject = {};
  const put = (key: string): void => setOwn(result, key, updates.get(key) ?? existing[key]);
  for (const key of Object.keys(existing)) {
    // JavaScript lists integer keys first whatever we do, so they say nothing about the place of the others.
    while (!/^\d+$/.test(key) && added.length > 0 && (added.at(-1) as string) < key) put(added.pop() as string);
    put(key);
  }
  for (const key of added.reverse()) put(key);
  return result;
}
