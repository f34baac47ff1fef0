import { sameStrings } from '../../base/model/invocation.js';
import { isObject } from '../../base/model/usage.js';
import { ANSWER_FIELDS, type StoredAnswer } from './answer.js';
import { argsOf, ENTRY_FIELDS, type Entry, type Identity, type Index, identify, identifyAnywhere } from './entry.js';
import { type JsonObject, setOwn, without } from './json.js';
import { FORMAT_VERSION } from './parse-index.js';
import { isSameAnswer } from './same-answer.js';

/** Sets the answer at `position` of an entry's sequence, or drops the answers from `keep` on, or both. */
export interface Change {
  identity: Identity;
  position: number;
  answer?: StoredAnswer | undefined;
  keep?: number | undefined;
  /** With an answer, at least so many calls were recorded; with `keep`, exactly. */
  calls?: number | undefined;
  order?: number[] | undefined;
  /** Whether an answer that is there stays if only its pauses differ. */
  keepsPauses?: boolean | undefined;
  /** A folder name that the user chose. */
  name?: string | undefined;
}

/** An index with changes applied in memory. Applying a change twice does no more than applying it once. */
export class Draft {
  /** For each new answer, the folder name that it should have if it can. */
  readonly wantedNames = new Map<string, string>();
  readonly #index: Index;
  readonly #slots = new Map<string, Entry[]>();
  readonly #changed = new Map<string, Identity>();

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

  apply(change: Change): void {
    const { identity, answer, keep, calls, name } = change;
    const entry = this.#find(identity, answer !== undefined);
    if (answer && name) this.wantedNames.set(answer.name, name);
    if (answer && !entry) {
      this.#replace(identity, (other) => isSuperseded(other, identity), { ...identity, calls, answers: [answer] });
    } else if (answer && entry && this.#setAnswer(entry, answer, change)) {
      entry.args = identity.args;
      this.touch(identity);
    }
    if (!entry) return;
    if (keep === 0) return this.#replace(identity, (other) => other === entry);
    if (keep !== undefined && entry.answers.length > keep) {
      entry.answers.length = keep;
      this.touch(identity);
    }
    const counts =
      keep === undefined ? { calls: calls && Math.max(calls, entry.calls ?? 0), order: entry.order } : change;
    if (counts.calls === entry.calls && String(counts.order) === String(entry.order)) return;
    Object.assign(entry, { calls: counts.calls, order: counts.order });
    this.touch(identity);
  }

  /** With `adopts`, an entry that names no folder becomes the one for this call's. */
  #find(identity: Identity, adopts: boolean): Entry | undefined {
    const slot = this.#slots.get(slotOf(identity)) ?? [];
    const [id, anywhere] = [identify(identity), identifyAnywhere(identity)];
    const exact = slot.find((other) => identify(other) === id);
    const entry = exact ?? (adopts ? slot.find((other) => identify(other) === anywhere) : undefined);
    if (entry && !exact) {
      Object.assign(entry, { cwd: identity.cwd, args: identity.args });
      this.touch(identity);
    }
    return entry;
  }

  #replace(identity: Identity, isDropped: (entry: Entry) => boolean, added?: Entry): void {
    const kept = (this.#slots.get(slotOf(identity)) ?? []).filter((entry) => !isDropped(entry));
    this.#slots.set(slotOf(identity), added ? [...kept, added] : kept);
    this.touch(identity);
  }

  touch(identity: Identity): void {
    this.#changed.set(slotOf(identity), identity);
  }

  /** Rewrites the changed entries in `document`. Everything else stays as it was, and where it was. */
  writeTo(document: JsonObject): void {
    (document.meta as JsonObject).format_version = FORMAT_VERSION;
    const plain = new Map<string, unknown>();
    const byInput = new Map<string, Map<string, unknown>>();
    for (const [id, { key, inputHash }] of this.#changed) {
      const entries = this.#slots.get(id) as Entry[];
      if (inputHash && !byInput.has(inputHash)) byInput.set(inputHash, new Map());
      (inputHash ? byInput.get(inputHash) : plain)?.set(key, entries.length > 0 ? slotToJson(entries) : undefined);
    }
    document.commands = merged(document.commands, plain);
    if (byInput.size === 0) return;
    const tables = isObject(document.commands_with_input) ? document.commands_with_input : {};
    const spellings = new Map(Object.keys(tables).map((spelling) => [spelling.toLowerCase(), spelling]));
    const updates = [...byInput].map(([hash, slots]) => {
      const spelling = spellings.get(hash) ?? hash;
      const table = merged(tables[spelling], slots);
      return [spelling, Object.keys(table).length > 0 ? table : undefined] as const;
    });
    document.commands_with_input = merged(tables, new Map(updates));
  }

  #setAnswer(entry: Entry, answer: StoredAnswer, change: Change): boolean {
    const { position, name, keepsPauses } = change;
    const { answers, inputHash, calls = answers.length } = entry;
    const current = answers[Math.min(position, answers.length - 1)] as StoredAnswer;
    // A recording cannot see that a call changes state, so what a person marked stays marked.
    const changesState = 'changes_state' in answer.raw ? answer.changesState : current.changesState;
    const sameLabels = changesState === current.changesState && (name === undefined || name === current.name);
    // A call that is recorded for the first time has no pauses to keep.
    const comparing = { hasInput: inputHash !== undefined, ignoresPauses: keepsPauses && position < calls };
    if (sameLabels && isSameAnswer(this.#index, current, answer, comparing)) return noteStdin(answers, current, answer);
    // Another test may share the entry, and leave stdin open.
    if (current.stdinClosed === false && answer.stdinClosed)
      return this.#setAnswer(entry, withStdin(answer, false), change);
    const replaces = position < answers.length;
    if (replaces && name === undefined) this.wantedNames.set(answer.name, current.name);
    while (answers.length < position) answers.push(current);
    const unknown = replaces ? without(current.raw, ANSWER_FIELDS) : {};
    answers[position] = { ...answer, changesState, raw: { ...answer.raw, ...unknown } };
    return true;
  }
}

/** For an answer that stays. Once a call has got it with stdin open, the command is known not to wait for that. */
function noteStdin(answers: StoredAnswer[], current: StoredAnswer, { stdinClosed }: StoredAnswer): boolean {
  if (stdinClosed === undefined || [false, stdinClosed].includes(current.stdinClosed as boolean)) return false;
  answers[answers.indexOf(current)] = withStdin(current, stdinClosed);
  return true;
}

function withStdin(answer: StoredAnswer, stdinClosed: boolean): StoredAnswer {
  return { ...answer, stdinClosed, raw: { ...answer.raw, stdin_closed: stdinClosed } };
}

function slotOf({ inputHash, key }: Identity): string {
  return `${inputHash ?? ''}:${key}`;
}

/** An entry that was recorded with other variable names would answer this call too, with stale output. */
function isSuperseded(entry: Entry, identity: Identity): boolean {
  const [theirs, ours] = [entry.env ?? {}, identity.env ?? {}];
  return (
    sameStrings(argsOf(entry), argsOf(identity)) &&
    entry.program === identity.program &&
    (entry.cwd === undefined || identity.cwd === undefined || entry.cwd === identity.cwd) &&
    Object.keys(theirs).every((name) => !Object.hasOwn(ours, name) || ours[name] === theirs[name])
  );
}

function slotToJson(entries: Entry[]): JsonObject {
  const [first, ...variants] = entries
    .toSorted((left, right) => (identify(left) < identify(right) ? -1 : 1))
    .map(({ answers, args, env, cwd, program, calls, order }): JsonObject => {
      const [answer, ...sequence] = answers.map(answerToJson);
      return { ...answer, args, env, cwd, program, calls, order, sequence: sequence.length > 0 ? sequence : undefined };
    });
  return { ...first, variants: variants.length > 0 ? variants : undefined };
}

function answerToJson({ raw, name, changesState }: StoredAnswer): JsonObject {
  const { exit_status, stdout, stderr } = raw;
  const plain = { exit_status, stdout, stderr, name, changes_state: changesState };
  return { ...plain, ...without(raw, [...Object.keys(plain), ...ENTRY_FIELDS]) };
}

/** An undefined update removes its key. New keys go in at their sorted place, so the order does not depend on which test ran first. */
function merged(table: unknown, updates: Map<string, unknown>): JsonObject {
  const existing = isObject(table) ? table : {};
  const added = [...updates.keys()]
    .filter((key) => !Object.hasOwn(existing, key))
    .sort()
    .reverse();
  const result: JsonObject = {};
  const put = (key: string): void => {
    const value = updates.has(key) ? updates.get(key) : existing[key];
    if (value !== undefined) setOwn(result, key, value);
  };
  for (const key of Object.keys(existing)) {
    // JavaScript lists integer keys first whatever we do, so they say nothing about the place of the others.
    while (!/^\d+$/.test(key) && added.length > 0 && (added.at(-1) as string) < key) put(added.pop() as string);
    put(key);
  }
  for (const key of added.reverse()) put(key);
  return result;
}
