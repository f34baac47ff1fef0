import { basename, dirname, join, resolve } from 'node:path';
import { LONGEST_VALUE } from '../../model/limits.js';
import { CHUNK_BYTES, realPathOf } from '../../platform/files.js';
import { fromText, toText } from './bytes-as-text.js';
import { folderOccurrences, occurrences, pathsIn } from './find-paths.js';
import { generatedParts } from './generated-names.js';
import { spellingsOfFolder } from './known-folders.js';
import type { LearnedValue } from './ledger.js';
import { madeUpValue } from './made-up-value.js';
import { matchAt } from './placeholders.js';
import { applySpans, leftmostLongest, mergeSpans, type PossibleSpan, type Span } from './spans.js';
import { BRACES, isAutomatic, nameOf, TOKEN, token } from './template.js';
import type { Values } from './values.js';

/** What the caller gave, or what the command gave back. */
export type Role = 'call' | 'answer';

export interface MaskedBlock {
  bytes: Buffer;
  /** The bytes before this only give context. */
  from: number;
  /** A span that starts from here on is left for the next block. */
  until: number;
  /** Whether paths may be replaced. Asked only if there is one. */
  isText(): boolean;
}

/** A value that this call did not show is looked for only if it is among the latest so many. */
const REMEMBERED_VALUES = 128;
/** A shorter value occurs by chance, so only its pattern may find it. */
const SHORTEST_DISTINCTIVE = 6;

/** Puts one call and its answer into their stored form, and learns the values that they show. */
export class CallMasker {
  readonly samples: Record<string, string> = {};
  /** Whether any value of the option `placeholders` has been found. */
  foundSecret = false;
  readonly #values: Values;
  /** Taken at the start: on replay, an answer cannot know what later calls will show. */
  readonly #known = new Map<string, LearnedValue>();
  readonly #used = new Set<string>();
  readonly #inArguments = new Set<string>();
  readonly #stored: readonly string[] | undefined;
  readonly #isTemplate: boolean;
  #escaped = false;

  /** `stored` is for text that is in stored form already, with these labels. Only secrets are masked in it. */
  constructor(values: Values, stored?: { labels: readonly string[] | undefined }) {
    this.#values = values;
    this.#stored = stored && (stored.labels ?? []);
    this.#escaped = stored?.labels !== undefined;
    for (const label of stored?.labels ?? []) this.#used.add(label);
    for (const [owner, ledger] of values.neighbours()) {
      for (const learned of ledger.learned.slice(-REMEMBERED_VALUES)) {
        this.#known.set(learned.value, { ...learned, label: `${learned.label}@${owner}` });
      }
    }
    for (const learned of values.ledger.learned.slice(-REMEMBERED_VALUES)) this.#known.set(learned.value, learned);
    this.#isTemplate = this.#escaped;
  }

  /** What the answer lists under `placeholders`. Undefined when nothing was changed. */
  get labels(): string[] | undefined {
    return this.#used.size > 0 || this.#escaped ? [...this.#used].sort() : undefined;
  }

  /** How many bytes must be in view for any value to be seen whole. */
  get longestValue(): number {
    return Math.max(
      LONGEST_VALUE,
      ...[...this.#values.placeholders.fixed.values()].map((value) => Buffer.byteLength(value)),
    );
  }

  /** Learns the generated names on the way to a path. */
  learnPath(path: string): void {
    const { folders, ledger } = this.#values;
    const names: string[] = [];
    const isKnown = (folder: string): boolean =>
      folders.all.some(({ given, real }) => folder === given || folder === real);
    let folder = resolve(path);
    for (; !isKnown(folder) && folder !== dirname(folder); folder = dirname(folder)) names.unshift(basename(folder));
    const base = realPathOf(folder);
    for (const [depth, name] of names.entries()) {
      const place = join(base, ...names.slice(0, depth + 1));
      for (const { kind, start, end } of generatedParts(name, place, !folders.isTemporary(place))) {
        const before = /[A-Za-z\d]*$/.exec(name.slice(0, start))?.[0];
        const learned = ledger.learn(kind, name.slice(start, end), before, /^[A-Za-z\d]*/.exec(name.slice(end))?.[0]);
        this.#known.set(learned.value, learned);
      }
    }
  }

  learn(text: string): void {
    for (const path of pathsIn(text, this.#values.folders)) this.learnPath(path);
  }

  text(text: string, role: Role): string {
    const bytes = Buffer.from(text);
    const before = new Set(this.#used);
    const spans = this.spans({ bytes, from: 0, until: bytes.length, isText: () => true }, role);
    if (role === 'call') for (const label of this.#used) if (!before.has(label)) this.#inArguments.add(label);
    return spans.length === 0 ? text : applySpans(bytes, spans, 0, bytes.length).toString();
  }

  spans(block: MaskedBlock, role: Role): Span[] {
    // One character for each byte, so that a position in one is a position in the other.
    const text = block.bytes.toString('latin1');
    const fixed = leftmostLongest(this.#findFixed(text, block.from));
    let others = [...this.#findPatterns(block, role), ...this.#findKnown(text, block.from, role, false)];
    // For a long block it is quicker to rule out paths than to look for them.
    if (!this.#stored && (text.length < CHUNK_BYTES || block.isText())) {
      const paths = (): PossibleSpan[] => [
        ...this.#findFolders(text, block.from, role),
        ...this.#findKnown(text, block.from, role, true),
      ];
      const mentionsFolder = role === 'call' && this.#findFolders(text, block.from, role).length > 0;
      if (mentionsFolder && block.isText()) this.learn(toText(block.bytes));
      const found = paths();
      if (found.length > 0 && block.isText()) others = [...others, ...found];
    }
    return mergeSpans(fixed, leftmostLongest(others))
      .filter(({ start }) => start < block.until)
      .map(({ start, end, text }) => ({ start, end, text: text() }));
  }

  #token(label: string): string {
    this.#used.add(label);
    this.foundSecret ||= !label.startsWith('$');
    return token(label);
  }

  /** The user's own values, and text that would read as a label. */
  #findFixed(text: string, from: number): PossibleSpan[] {
    const { fixed } = this.#values.placeholders;
    const found: PossibleSpan[] = [];
    for (const [name, value] of fixed) {
      const needle = asBytes(value);
      for (const start of occurrences(text, needle, from))
        found.push({ start, end: start + needle.length, text: () => this.#token(name) });
    }
    for (const { 0: whole, 1: label = '', index: start } of text.includes('{{') ? text.matchAll(TOKEN) : []) {
      const isReal = this.#isTemplate && (label === '!' || this.#stored?.includes(label));
      if (start < from || !(isReal || label === '!' || isAutomatic(label) || fixed.has(label))) continue;
      const escaped = (): string => {
        this.#escaped = true;
        return BRACES + whole.slice(2);
      };
      found.push({ start, end: start + whole.length, text: isReal ? () => whole : escaped });
    }
    return found;
  }

  #findPatterns({ bytes, from }: MaskedBlock, role: Role): PossibleSpan[] {
    const { placeholders, ledger } = this.#values;
    if (placeholders.patterns.size === 0) return [];
    const text = toText(bytes);
    const found: PossibleSpan[] = [];
    for (const [name, pattern] of placeholders.patterns) {
      let [position, start] = [0, 0];
      for (const { 0: value, index } of text.matchAll(pattern.all)) {
        start += fromText(text.slice(position, index)).length;
        position = index;
        if (value === '' || start < from) continue;
        const [before, after] = [
          text.slice(Math.max(0, index - 256), index),
          text.slice(index + value.length, index + value.length + 256),
        ];
        const fits = (other: string): boolean => matchAt(pattern, before + other + after, before.length) === other;
        const store = (): string => {
          const learned = ledger.learn(name, value);
          this.#known.set(value, learned);
          return this.#learnedToken(learned, role, fits);
        };
        found.push({ start, end: start + fromText(value).length, text: store });
      }
    }
    return found;
  }

  #findKnown(text: string, from: number, role: Role, generated: boolean): PossibleSpan[] {
    const found: PossibleSpan[] = [];
    for (const learned of this.#known.values()) {
      const { label, value, before, after } = learned;
      const isShort = value.length < SHORTEST_DISTINCTIVE;
      if (label.startsWith('$') !== generated || (isShort && !generated)) continue;
      const needle = asBytes(before + value + after);
      for (const at of occurrences(text, needle, Math.max(0, from - before.length))) {
        const around = text.slice(Math.max(0, at - 2), at).padStart(2) + text.charAt(at + needle.length);
        const isJoined = /^.[A-Za-z\d]/s.test(around) && !/^\\[nrt]|^\dm/.test(around);
        if (generated && (isJoined || /^..[A-Za-z\d]/s.test(around))) continue;
        if (isShort && !/^[A-Za-z\d][-_./]/.test(around)) continue;
        const start = at + before.length;
        found.push({ start, end: at + needle.length - after.length, text: () => this.#knownToken(learned, role) });
      }
    }
    return found;
  }

  #knownToken(known: LearnedValue, role: Role): string {
    const { ledger, placeholders } = this.#values;
    const name = nameOf(known.label);
    // What a call shows is its own from then on, so that it replays without its neighbour.
    const learned =
      role === 'call' && known.label.includes('@') ? ledger.learn(name, known.value, known.before, known.after) : known;
    this.#known.set(learned.value, learned);
    const pattern = placeholders.patterns.get(name);
    if (name.startsWith('$')) return this.#token(learned.label);
    const fitsAlone = pattern && matchAt(pattern, learned.value, 0) === learned.value;
    return this.#learnedToken(learned, role, (other) => !fitsAlone || matchAt(pattern, other, 0) === other);
  }

  #learnedToken({ label, value }: LearnedValue, role: Role, fits: (other: string) => boolean): string {
    if (role === 'answer' && !this.#inArguments.has(label) && !(label in this.samples)) {
      const sample = madeUpValue(label, value, fits);
      if (sample !== undefined) this.samples[label] = sample;
    }
    return this.#token(label);
  }

  #findFolders(text: string, from: number, role: Role): PossibleSpan[] {
    const found: PossibleSpan[] = [];
    for (const folder of this.#values.folders.all) {
      for (const [spelling, exact] of spellingsOfFolder(folder)) {
        const needle = asBytes(spelling);
        const label = role === 'answer' ? exact : folder.label;
        for (const start of folderOccurrences(text, needle, from))
          found.push({ start, end: start + needle.length, text: () => this.#token(label) });
      }
    }
    return found;
  }
}

function asBytes(text: string): string {
  return fromText(text).toString('latin1');
}
