import { LONGEST_VALUE } from '../../base/model/limits.js';
import { CHUNK_BYTES } from '../../base/platform/files.js';
import { asBytes, countsItsBytes, fromBytes, toText } from './bytes-as-text.js';
import { findCredentials } from './credential-formats.js';
import { MAY_HOLD_SECRET } from './digest.js';
import { encodedLabel } from './encodings.js';
import { findFolders, pathsIn } from './find-paths.js';
import { hashOfKept } from './kept-values.js';
import { spellingsOfFolder } from './known-folders.js';
import type { Secret, Sighting } from './known-secrets.js';
import { BY_FORMAT, isNumbered, isOfType, nameOf, OF_KUBERNETES, ownedBy, parseLabel } from './label.js';
import type { LearnedValue } from './ledger.js';
import { learnNamesOf } from './made-folders.js';
import { madeUpValue } from './made-up-value.js';
import { Needles } from './needles.js';
import { matchAt } from './patterns.js';
import { findRunValues } from './run-values.js';
import { type Rendering, scan } from './scan.js';
import { SecretSearch } from './secret-search.js';
import { isDistinctive, mayOccurAnywhere, namesSecret, SHORTEST_DISTINCTIVE } from './secret-variables.js';
import { applySpans, leftmostLongest, type PossibleSpan, replaceIn, type Span, settle } from './spans.js';
import { madeUpCredential } from './stand-ins.js';
import { findSubstitutions, learnedSubstitutions } from './substitutions.js';
import { escapeBraces, token } from './template.js';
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

/** A generated name that this call did not show is looked for only if it is among the latest so many values. */
const REMEMBERED_VALUES = 128;

/** Puts one call and its answer into their stored form, and learns the values that they show. */
export class CallMasker {
  readonly samples: Record<string, string> = {};
  /** Whether any placeholder's value or credential has been found. */
  foundSecret = false;
  readonly #values: Values;
  /** The generated names of this call and of earlier ones. On replay, later calls will not have shown theirs. */
  readonly #known = new Needles<LearnedValue>();
  readonly #secrets: SecretSearch;
  /** Passwords that are too plain to replace everywhere. The call may be where they came from, or may pass them on. */
  readonly #plainPasswords = new Needles<Secret>();
  readonly #used = new Set<string>();
  readonly #inArguments = new Set<string>();
  readonly #inCall = new Set<string>();
  /** How many values had been learned when each label got its sample. */
  readonly #sampledAt = new Map<string, number>();
  readonly #isStored: boolean;
  /** The labels that the text has already, which stay as they are. */
  readonly #kept = new Needles<true>();
  #escaped = false;
  #lastArgument = '';

  /** `stored` is for text that is in stored form already, with these labels. Only secrets are masked in it. */
  constructor(values: Values, stored?: { labels: readonly string[] | undefined }) {
    this.#values = values;
    this.#isStored = stored !== undefined;
    const lesserReach = stored ? 'nothing more' : 'variables';
    this.#secrets = new SecretSearch(values, (values.discovers ?? !stored) ? 'variables and formats' : lesserReach);
    this.#escaped = stored?.labels !== undefined;
    for (const label of stored?.labels ?? []) this.#used.add(label);
    for (const label of stored?.labels ? ['!', ...stored.labels] : []) this.#kept.add(token(label), true);
    for (const [owner, ledger] of values.neighbours())
      for (const learned of ledger.learned.slice(-REMEMBERED_VALUES))
        this.#remember({ ...learned, label: ownedBy(learned.label, owner) });
    for (const learned of values.ledger.learned.slice(-REMEMBERED_VALUES)) {
      const secret = { ...learned, name: nameOf(learned.label) };
      this.#remember(learned);
      if (!stored && isOfType(learned.label, 'credential') && !mayOccurAnywhere(secret))
        this.#plainPasswords.add(asBytes(secret.value), secret);
    }
  }

  /** What the answer lists under `placeholders`. Undefined when nothing was changed. */
  get labels(): string[] | undefined {
    return this.#used.size > 0 || this.#escaped ? [...this.#used].sort() : undefined;
  }

  /** What the answer lists under `kept`. */
  get kept(): string[] | undefined {
    const { kept } = this.#secrets;
    return kept.size > 0 ? [...kept].map(hashOfKept).sort() : undefined;
  }

  /** How many bytes must be in view for any value to be seen whole. */
  get longestValue(): number {
    return Math.max(LONGEST_VALUE, this.#secrets.longest);
  }

  /** Learns the generated names on the way to a path. */
  learnPath(path: string): void {
    for (const learned of learnNamesOf(path, this.#values, true)) this.#remember(learned);
  }

  learn(text: string): void {
    for (const path of pathsIn(text, this.#values.folders)) this.learnPath(path);
  }

  text(text: string, role: Role): string {
    const bytes = Buffer.from(text);
    const spans = this.spans({ bytes, from: 0, until: bytes.length, isText: () => true }, role);
    if (role === 'call') for (const span of spans) this.#inArguments.add(span.text);
    this.#lastArgument = text;
    return spans.length === 0 ? text : applySpans(bytes, spans, 0, bytes.length).toString();
  }

  spans(block: MaskedBlock, role: Role): Span[] {
    // One character for each byte, so that a position in one is a position in the other.
    const text = block.bytes.toString('latin1');
    const { from, until } = block;
    // For a long block it is quicker to rule out paths than to look for them.
    const mayHavePaths = !this.#isStored && (text.length < CHUNK_BYTES || block.isText());
    const folders = mayHavePaths ? this.#findFolders(text, from, role) : [];
    if (role === 'call' && folders.length > 0 && block.isText()) this.learn(toText(block.bytes));
    const learned = role === 'answer' && !this.#isStored ? learnedSubstitutions(this.#values) : [];
    const others = [
      ...(mayHavePaths ? this.#findRunValues(text, block, role) : []),
      ...(folders.length > 0 && block.isText() ? folders : []),
      ...findSubstitutions(text, learned, (to) => this.#token(to.slice(2, -2))).filter(({ start }) => start >= from),
      ...this.#findNames(text, from, role, () => mayHavePaths && block.isText()),
      ...(role === 'call' ? this.#findPlainPasswords(text, from) : []),
    ];
    const kept = this.#kept.findIn(text, from);
    const spans = scan(text, this.#secrets, this.#rendering(role), { from, until, kept, others });
    if (role === 'call' || spans.length === 0 || block.isText()) return spans;
    // A stand-in of another length would corrupt binary content. A given value may be a path in text that is not UTF-8.
    const [keptStarts, isFramed] = [new Set(kept.map(({ start }) => start)), countsItsBytes(text)];
    return spans.map((span) => {
      const label = span.text.slice(2, -2);
      const isSecret = this.#used.has(label) && (isFramed || !isOfType(label, 'given'));
      if (!isSecret || keptStarts.has(span.start)) return span;
      return { ...span, text: this.#token(encodedLabel(`bytes-${span.end - span.start}`, span.text)) };
    });
  }

  #rendering(role: Role): Rendering {
    return {
      secret: (sighting) => this.#storeSecret(sighting, role),
      base64: ({ encoding, decoded }) => {
        const inner = replaceIn(toText(decoded), (bytes) => scan(bytes, this.#secrets, this.#rendering(role)));
        return this.#token(encodedLabel(encoding, inner));
      },
      lookalike: (text) => {
        this.#escaped = true;
        return escapeBraces(text);
      },
    };
  }

  #storeSecret({ secret, encoding, fits }: Sighting, role: Role): string {
    const { name, value, label: known } = secret;
    // A value of the set-up that the call passes gets a label of the test's own, so that the test replays by itself.
    const isNew = known === undefined || (role === 'call' && parseLabel(known).owner !== undefined);
    const label = isNew ? this.#values.ledger.learn(name, value).label : known;
    const isIssued = role === 'answer' && isNumbered(label) && !this.#inArguments.has(token(label));
    if (role === 'call') this.#inCall.add(label);
    else if (isNew && !this.#inCall.has(label) && isOfType(name, 'credential')) this.#learnOfIssued(secret);
    const { length: learned } = this.#values.ledger.learned;
    // A secret that was learned since may be a part of this one.
    const isDue = !(label in this.samples) || (isOfType(name, 'credential') && this.#sampledAt.get(label) !== learned);
    const sample = isIssued && isDue ? this.#madeUp(label, secret, fits) : undefined;
    if (sample !== undefined) this.samples[label] = sample;
    this.#sampledAt.set(label, learned);
    const plain = this.#token(label);
    return encoding ? this.#token(encodedLabel(encoding, plain)) : plain;
  }

  #learnOfIssued(secret: Secret): void {
    const bytes = asBytes(secret.value);
    if (!mayOccurAnywhere(secret)) this.#plainPasswords.add(bytes, secret);
    // Code may take the password out of a URL, and pass it on.
    for (const { kind, start, end } of findCredentials(bytes)) {
      const part = { name: BY_FORMAT + kind, value: fromBytes(bytes.slice(start, end)) };
      const isNewPart = part.value !== secret.value && this.#secrets.findKnown(asBytes(part.value)).length === 0;
      if (isNewPart && mayOccurAnywhere(part)) this.#values.ledger.learn(part.name, part.value);
    }
  }

  #madeUp(label: string, { name, value }: Secret, fits?: (other: string) => boolean): string | undefined {
    const pattern = this.#values.placeholders.patterns.get(name);
    if (!pattern && isOfType(name, 'credential')) return this.#withParts(value, madeUpCredential(label, value));
    const fitsAlone = (text: string): boolean =>
      pattern !== undefined && matchAt({ sticky: pattern.bare }, text, 0) === text;
    return madeUpValue(label, value, fits ?? (fitsAlone(value) ? fitsAlone : () => true));
  }

  /** A secret within another, such as the test's own password in a URL, keeps its label within the stand-in. */
  #withParts(value: string, standIn: string | undefined): string | undefined {
    if (standIn?.length !== value.length || asBytes(value) !== value) return standIn;
    const { secret, base64 } = this.#rendering('answer');
    const parts = [
      ...this.#secrets.findKnown(value).map((part) => ({ ...part, text: () => secret(part) })),
      ...this.#secrets.findInBase64(value).map((part) => ({ ...part, text: () => base64(part) })),
    ];
    return replaceIn(standIn, () =>
      settle(leftmostLongest(parts.filter(({ start, end }) => end - start < value.length))),
    );
  }

  #remember({ label, value, before, after }: LearnedValue): void {
    if (value && isOfType(label, 'generated'))
      this.#known.add(asBytes(before + value + after), { label, value, before, after });
  }

  #token(label: string): string {
    this.#used.add(label);
    this.foundSecret ||= !isOfType(label, 'folder', 'generated');
    return token(label);
  }

  #findPlainPasswords(text: string, from: number): PossibleSpan[] {
    return this.#plainPasswords
      .findIn(text, from)
      .filter(
        ({ start, end, meaning }) =>
          /^\s?$/.test(text.charAt(end)) && isPassedAs(text, start, meaning, this.#lastArgument),
      )
      .map(({ start, end, meaning: secret }) => ({
        start,
        end,
        text: () => this.#storeSecret({ start, end, secret }, 'call'),
      }));
  }

  #findNames(text: string, from: number, role: Role, mayHavePaths: () => boolean): PossibleSpan[] {
    return this.#known.findIn(text).flatMap(({ start: at, end, meaning: known }) => {
      const { label, value, before, after } = known;
      const start = at + before.length;
      if (start < from || !standsAlone(text, at, end, value) || !mayHavePaths()) return [];
      const store = (): string => {
        const isBorrowed = role === 'call' && parseLabel(label).owner !== undefined;
        const own = isBorrowed ? this.#values.ledger.learn(nameOf(label), value, before, after) : known;
        this.#remember(own);
        return this.#token(own.label);
      };
      return { start, end: end - after.length, text: store };
    });
  }

  #findFolders(text: string, from: number, role: Role): PossibleSpan[] {
    const spellings = this.#values.folders.all.flatMap((folder) =>
      [...spellingsOfFolder(folder)].map(([path, exact]) => [path, role === 'answer' ? exact : folder.label] as const),
    );
    return findFolders(text, spellings, (label) => this.#token(label), from);
  }

  #findRunValues(text: string, { from, isText }: MaskedBlock, role: Role): PossibleSpan[] {
    const found = findRunValues(text, from, {
      values: this.#values,
      isCall: role === 'call',
      used: this.#used,
      learnPath: (path) => this.learnPath(path),
      store: (learned) => {
        this.#remember(learned);
        return this.#token(learned.label);
      },
    });
    return found.length > 0 && isText() ? found : [];
  }
}

/** A longer name, or any value of a Secret, is often the name of a service too. It counts only as the value of a password. */
function isPassedAs(text: string, start: number, { name, value, label }: Secret, lastArgument: string): boolean {
  if (start === 0 && (lastArgument === '-p' || (/^--[\w-]+$/.test(lastArgument) && namesSecret(lastArgument))))
    return true;
  if (!label && !isDistinctive(value) && !name.startsWith(OF_KUBERNETES))
    return /^[=: ]?$/.test(text.charAt(start - 1));
  const [key = ''] = /[^\s,]+=$/.exec(text.slice(Math.max(0, start - 100), start)) ?? [];
  return key.startsWith('--from-literal=') || MAY_HOLD_SECRET.test(key);
}

/** Whether a generated name is a word of its own here. A short one must also follow a word and a separator, as in job-42. */
function standsAlone(text: string, start: number, end: number, name: string): boolean {
  const before = text.slice(Math.max(0, start - 2), start).padStart(2);
  // An escape such as \n, or a colour code, ends in a letter and joins nothing.
  const isJoined = /[A-Za-z\d]$/.test(before) && !/\\[nrt]|\dm/.test(before);
  if (isJoined || /[A-Za-z\d]/.test(text.charAt(end))) return false;
  return name.length >= SHORTEST_DISTINCTIVE || /[A-Za-z\d][-_./]/.test(before);
}
