import { basename, dirname, join, resolve } from 'node:path';
import { LONGEST_VALUE } from '../../model/limits.js';
import { CHUNK_BYTES, realPathOf } from '../../platform/files.js';
import { asBytes, fromText, toText } from './bytes-as-text.js';
import { folderOccurrences, pathsIn } from './find-paths.js';
import { generatedParts } from './generated-names.js';
import { spellingsOfFolder } from './known-folders.js';
import type { LearnedValue } from './ledger.js';
import { madeUpValue } from './made-up-value.js';
import { Needles } from './needles.js';
import { matchAt, SHORTEST_DISTINCTIVE } from './placeholders.js';
import { applySpans, leftmostLongest, mergeSpans, type PossibleSpan, type Span, settle } from './spans.js';
import { BRACES, nameOf, token } from './template.js';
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

/** Puts one call and its answer into their stored form, and learns the values that they show. */
export class CallMasker {
  readonly samples: Record<string, string> = {};
  /** Whether any value of the option `placeholders` has been found. */
  foundSecret = false;
  readonly #values: Values;
  /** The values of this call, and of those that started before it. On replay, later calls will not have shown theirs. */
  readonly #known = new Needles<LearnedValue>();
  readonly #used = new Set<string>();
  readonly #inArguments = new Set<string>();
  readonly #isStored: boolean;
  /** The labels that the text has already, which stay as they are. */
  readonly #kept = new Needles<true>();
  #escaped = false;

  /** `stored` is for text that is in stored form already, with these labels. Only secrets are masked in it. */
  constructor(values: Values, stored?: { labels: readonly string[] | undefined }) {
    this.#values = values;
    this.#isStored = stored !== undefined;
    this.#escaped = stored?.labels !== undefined;
    for (const label of stored?.labels ?? []) this.#used.add(label);
    for (const label of stored?.labels ? ['!', ...stored.labels] : []) this.#kept.add(token(label), true);
    for (const [owner, ledger] of values.neighbours())
      for (const learned of ledger.learned.slice(-REMEMBERED_VALUES))
        this.#remember({ ...learned, label: `${learned.label}@${owner}` });
    for (const learned of values.ledger.learned.slice(-REMEMBERED_VALUES)) this.#remember(learned);
  }

  /** What the answer lists under `placeholders`. Undefined when nothing was changed. */
  get labels(): string[] | undefined {
    return this.#used.size > 0 || this.#escaped ? [...this.#used].sort() : undefined;
  }

  /** How many bytes must be in view for any value to be seen whole. */
  get longestValue(): number {
    return Math.max(LONGEST_VALUE, this.#values.placeholders.givenValues.longest);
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
        this.#remember(ledger.learn(kind, name.slice(start, end), before, /^[A-Za-z\d]*/.exec(name.slice(end))?.[0]));
      }
    }
  }

  learn(text: string): void {
    for (const path of pathsIn(text, this.#values.folders)) this.learnPath(path);
  }

  text(text: string, role: Role): string {
    const bytes = Buffer.from(text);
    const spans = this.spans({ bytes, from: 0, until: bytes.length, isText: () => true }, role);
    if (role === 'call') for (const span of spans) this.#inArguments.add(span.text);
    return spans.length === 0 ? text : applySpans(bytes, spans, 0, bytes.length).toString();
  }

  spans(block: MaskedBlock, role: Role): Span[] {
    // One character for each byte, so that a position in one is a position in the other.
    const text = block.bytes.toString('latin1');
    const fixed = leftmostLongest(this.#findFixed(text, block.from));
    let others = this.#findPatterns(block, role);
    // For a long block it is quicker to rule out paths than to look for them.
    const mayHavePaths = !this.#isStored && (text.length < CHUNK_BYTES || block.isText());
    const folders = mayHavePaths ? this.#findFolders(text, block.from, role) : [];
    if (role === 'call' && folders.length > 0 && block.isText()) this.learn(toText(block.bytes));
    if (folders.length > 0 && block.isText()) others = others.concat(folders);
    others = others.concat(this.#findKnown(text, block.from, role, () => mayHavePaths && block.isText()));
    return settle(mergeSpans(fixed, leftmostLongest(others)), block.until);
  }

  #remember(learned: LearnedValue): LearnedValue {
    const { label, value, before, after } = learned;
    if (label.startsWith('$') || value.length >= SHORTEST_DISTINCTIVE)
      this.#known.add(asBytes(before + value + after), { label, value, before, after });
    return learned;
  }

  #token(label: string): string {
    this.#used.add(label);
    this.foundSecret ||= !label.startsWith('$');
    return token(label);
  }

  #findFixed(text: string, from: number): PossibleSpan[] {
    const kept = this.#kept
      .findIn(text, from)
      .map(({ start, end }) => ({ start, end, text: () => text.slice(start, end) }));
    const lookalike = (whole: string): string => {
      this.#escaped = true;
      return BRACES + whole.slice(2);
    };
    return kept.concat(
      this.#values.placeholders.findGiven(text, from, { given: (name) => this.#token(name), lookalike }),
    );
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
        const store = (): string => this.#learnedToken(this.#remember(ledger.learn(name, value)), role, fits);
        found.push({ start, end: start + fromText(value).length, text: store });
      }
    }
    return found;
  }

  #findKnown(text: string, from: number, role: Role, mayHavePaths: () => boolean): PossibleSpan[] {
    return this.#known.findIn(text).flatMap(({ start: at, end, meaning: learned }) => {
      const { label, value, before, after } = learned;
      const start = at + before.length;
      if (start < from || (label.startsWith('$') && !(standsAlone(text, at, end, value) && mayHavePaths()))) return [];
      return { start, end: end - after.length, text: () => this.#knownToken(learned, role) };
    });
  }

  #knownToken(known: LearnedValue, role: Role): string {
    const { ledger, placeholders } = this.#values;
    const name = nameOf(known.label);
    // A value of the set-up that the call passes gets a label of the test's own, so that the test replays by itself.
    const learned =
      role === 'call' && known.label.includes('@')
        ? this.#remember(ledger.learn(name, known.value, known.before, known.after))
        : known;
    const pattern = placeholders.patterns.get(name);
    if (name.startsWith('$')) return this.#token(learned.label);
    const fitsAlone = pattern && matchAt(pattern, learned.value, 0) === learned.value;
    return this.#learnedToken(learned, role, (other) => !fitsAlone || matchAt(pattern, other, 0) === other);
  }

  #learnedToken({ label, value }: LearnedValue, role: Role, fits: (other: string) => boolean): string {
    if (role === 'answer' && !this.#inArguments.has(token(label)) && !(label in this.samples)) {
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

/** Whether a generated name is a word of its own here. A short one must also follow a word and a separator, as in job-42. */
function standsAlone(text: string, start: number, end: number, name: string): boolean {
  const before = text.slice(Math.max(0, start - 2), start).padStart(2);
  // An escape such as \n, or a colour code, ends in a letter and joins nothing.
  const isJoined = /[A-Za-z\d]$/.test(before) && !/\\[nrt]|\dm/.test(before);
  if (isJoined || /[A-Za-z\d]/.test(text.charAt(end))) return false;
  return name.length >= SHORTEST_DISTINCTIVE || /[A-Za-z\d][-_./]/.test(before);
}
