import type { Invocation } from '../../base/model/invocation.js';
import { type Base64Run, findBase64Runs, LONGEST_REST, textsInBase64 } from './base64-runs.js';
import { asBytes, fromBytes } from './bytes-as-text.js';
import { type Credential, findCredentials, isMarked, KEYED, markedAt } from './credential-formats.js';
import { isKept, nameOfFound, type SecretsOption, unescaped } from './credentials.js';
import { KnownSecrets, type Secret, type Sighting } from './known-secrets.js';
import { isOfType, ownedBy, parseLabel } from './label.js';
import type { Ledger } from './ledger.js';
import { Needles } from './needles.js';
import type { Pattern } from './patterns.js';
import { isDistinctive, SHORTEST_DISTINCTIVE, secretVariables } from './secret-variables.js';

export interface SecretSources {
  placeholders: {
    fixed: ReadonlyMap<string, string>;
    patterns?: ReadonlyMap<string, Pattern>;
    secrets: SecretsOption | undefined;
  };
  ledger?: Ledger | undefined;
  neighbours?(): ReadonlyMap<string, Ledger>;
  call?: Invocation | undefined;
}

const ofGiven = new WeakMap<object, { plain: Needles<Secret>; known: KnownSecrets }>();
const ofLedgers = new WeakMap<Ledger, { known: KnownSecrets; count: number }>();
const ofCalls = new WeakMap<Invocation, KnownSecrets>();
const NONE = new KnownSecrets();
let ofVariables = { signature: '[]', known: NONE };

/** Which secrets a search knows beside those that were declared or learned. */
export type Reach = 'nothing more' | 'variables' | 'variables and formats';

/** Finds the secrets of one history in text that has one character for each byte. */
export class SecretSearch {
  readonly placeholders: SecretSources['placeholders'];
  readonly #sources: SecretSources;
  readonly #reach: Reach;
  readonly #added = new KnownSecrets();
  readonly #addedValues = new Set<string>();
  #variables: KnownSecrets | undefined;

  constructor(sources: SecretSources, reach: Reach = 'variables and formats') {
    this.placeholders = sources.placeholders;
    this.#sources = sources;
    this.#reach = reach;
    if (reach === 'nothing more') this.#variables = NONE;
  }

  /** From now on these are found anywhere, unless they could occur by chance. Returns whether any of them is new. */
  add(secrets: readonly Secret[]): boolean {
    const { size } = this.#addedValues;
    for (const secret of secrets) {
      if (secret.label || this.#addedValues.has(secret.value) || !mayOccurAnywhere(secret)) continue;
      this.#addedValues.add(secret.value);
      this.#added.add(secret);
    }
    return this.#addedValues.size > size;
  }

  /** As they are, however short. */
  findGiven(text: string, from = 0): Sighting[] {
    const found = givenOf(this.placeholders.fixed).plain.findIn(text, from);
    return found.map(({ start, end, meaning }) => ({ start, end, secret: meaning }));
  }

  /** How many bytes must be in view for any known secret to be seen whole, in any encoding. */
  get longest(): number {
    return 4 * (Math.max(0, ...this.#known().map(([{ longest }]) => longest)) + LONGEST_REST);
  }

  /** Of two sightings at one place, the first has the better label. */
  findKnown(text: string, from = 0): Sighting[] {
    return this.#known().flatMap(([known, owner]) =>
      known
        .findIn(text, from)
        .map((found) =>
          owner
            ? { ...found, secret: { ...found.secret, label: ownedBy(found.secret.label as string, owner) } }
            : found,
        ),
    );
  }

  findInBase64(text: string, from = 0): Base64Run[] {
    return findBase64Runs(
      this.#known().map(([known]) => known),
      text,
      from,
    );
  }

  /** The credentials that their format gives away. Those inside base64 become known instead. Only this loads the formats. */
  discover(text: string, from = 0): Sighting[] {
    const { secrets } = this.placeholders;
    if (!secrets || this.#reach !== 'variables and formats') return [];
    const found = findCredentials(text).filter(({ start }) => start >= from);
    const startsOfLogins = new Set(found.map(({ start }) => start));
    const withInnerSecret = new Set<number>();
    for (const { start, decoded } of textsInBase64(text)) {
      const inner = findCredentials(decoded);
      // As in Docker's `auth`, which the code takes apart again.
      const [, user] = (startsOfLogins.has(start) && /^([\w.@-]+:)[!-~]{6,}$/.exec(decoded)) || [];
      if (user && inner.length === 0) inner.push({ kind: KEYED, start: user.length, end: decoded.length });
      this.add(inner.flatMap((each) => this.#sightingOf(decoded, each, secrets)?.secret ?? []));
      if (this.findKnown(decoded).length > 0) withInnerSecret.add(start);
    }
    return found
      .filter(({ kind, start }) => kind !== KEYED || !withInnerSecret.has(start))
      .flatMap((each) => this.#sightingOf(text, each, secrets) ?? []);
  }

  #sightingOf(text: string, { kind, start, end }: Credential, secrets: SecretsOption): Sighting | undefined {
    const written = fromBytes(text.slice(start, end));
    const { value, encoding } = unescaped(written);
    // A format without a fixed length would take in whatever is joined to a token that we already know.
    const isKnownToken = ({ start: at, secret }: Sighting): boolean =>
      at === 0 && isMarked(kind) && markedAt(kind, secret.value, 0)?.value === secret.value;
    if (isKept(secrets, value) || isKept(secrets, written) || this.findKnown(written).some(isKnownToken))
      return undefined;
    return { start, end, encoding, secret: { name: nameOfFound(kind, value, this.#sources.call), value } };
  }

  /** The names of all the secrets in the text. */
  namesIn(text: string): string[] {
    const discovered = this.discover(text);
    const decoded = this.findInBase64(text).flatMap((run) => this.findKnown(run.decoded.toString('latin1')));
    const known = [...this.findKnown(text), ...decoded];
    const values = new Set(known.map(({ secret }) => secret.value));
    const all = [...known, ...discovered.filter(({ secret }) => !values.has(secret.value))];
    return [...new Set(all.map(({ secret }) => secret.name))];
  }

  /** Each with the neighbour that it belongs to. */
  #known(): [KnownSecrets, string?][] {
    const { placeholders, ledger, neighbours, call } = this.#sources;
    this.#variables ??= variablesOf(placeholders.secrets, call);
    const all: [KnownSecrets, string?][] = [[givenOf(placeholders.fixed).known]];
    if (ledger) all.push([learnedOf(ledger)]);
    for (const [owner, theirs] of [...(neighbours?.() ?? [])].reverse()) all.push([learnedOf(theirs), owner]);
    all.push([this.#variables], [this.#added]);
    return all.filter(([{ longest }]) => longest > 0);
  }
}

function knownOf(secrets: Secret[]): KnownSecrets {
  return secrets.reduce((known, secret) => known.add(secret), new KnownSecrets());
}

function mayOccurAnywhere({ name, value }: Secret): boolean {
  return isOfType(name, 'credential') ? isDistinctive(value) : value.length >= SHORTEST_DISTINCTIVE;
}

function givenOf(fixed: ReadonlyMap<string, string>): { plain: Needles<Secret>; known: KnownSecrets } {
  const cached = ofGiven.get(fixed);
  if (cached) return cached;
  // In reverse, so that of two names for one value the first stays.
  const secrets = [...fixed].reverse().map(([name, value]) => ({ name, value, label: name }));
  const plain = secrets.reduce((all, secret) => all.add(asBytes(secret.value), secret), new Needles<Secret>());
  ofGiven.set(fixed, { plain, known: knownOf(secrets.filter(mayOccurAnywhere)) });
  return givenOf(fixed);
}

function learnedOf(ledger: Ledger): KnownSecrets {
  const state = ofLedgers.get(ledger) ?? { known: new KnownSecrets(), count: 0 };
  ofLedgers.set(ledger, state);
  for (const { label, value } of ledger.learned.slice(state.count)) {
    const { type, name } = parseLabel(label);
    if (type !== 'generated' && mayOccurAnywhere({ name, value })) state.known.add({ name, value, label });
  }
  state.count = ledger.learned.length;
  return state.known;
}

function variablesOf(option: SecretsOption | undefined, call: Invocation | undefined): KnownSecrets {
  if (!option) return NONE;
  const cached = call && ofCalls.get(call);
  if (cached) return cached;
  const secrets = [...secretVariables(call?.env)].filter(([value]) => !isKept(option, value));
  const signature = JSON.stringify(secrets);
  if (signature !== ofVariables.signature)
    ofVariables = { signature, known: knownOf(secrets.map(([value, name]) => ({ name, value }))) };
  if (call) ofCalls.set(call, ofVariables.known);
  return ofVariables.known;
}
