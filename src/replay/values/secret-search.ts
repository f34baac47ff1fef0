import type { Invocation } from '../../base/model/invocation.js';
import { type Base64Run, findBase64Runs, LONGEST_REST, textsInBase64 } from './base64-runs.js';
import { asBytes, fromBytes } from './bytes-as-text.js';
import { type Credential, findCredentials, isMarked, KEYED, markedAt } from './credential-formats.js';
import { decodedAt, nameOfFound, unescaped } from './credentials.js';
import { isKept, isKeptWhole, isWithinKept, type SecretsOption } from './kept-values.js';
import { KnownSecrets, type Secret, type Sighting } from './known-secrets.js';
import { findKubernetesValues } from './kubernetes-secrets.js';
import { isOfType, KUBERNETES, ownedBy, parseLabel } from './label.js';
import type { Ledger } from './ledger.js';
import { mistakenIn } from './mistaken-secrets.js';
import { Needles } from './needles.js';
import type { Pattern } from './patterns.js';
import { mayOccurAnywhere, secretVariables, variablesOfTest } from './secret-variables.js';
import type { Place } from './spans.js';

export interface SecretSources {
  placeholders: {
    fixed: ReadonlyMap<string, string>;
    patterns?: ReadonlyMap<string, Pattern>;
    secrets: SecretsOption | undefined;
  };
  ledger?: Ledger | undefined;
  neighbours?(): ReadonlyMap<string, Ledger>;
  call?: Invocation | undefined;
  /** For a hash that 0.4.0 may have made. It knew no Secrets, replaced words anywhere, and kept only whole values. */
  asInFormat4?: boolean | undefined;
}

const ofGiven = new WeakMap<object, { plain: Needles<Secret>; known: KnownSecrets }>();
const ofLedgers = new WeakMap<Ledger, { known: KnownSecrets; count: number }>();
const ofCalls = {
  today: new WeakMap<Invocation, KnownSecrets>(),
  asInFormat4: new WeakMap<Invocation, KnownSecrets>(),
};
const NONE = new KnownSecrets();
let ofVariables = { signature: '[]', known: NONE };

/** Which secrets a search knows beside those that were declared or learned. */
export type Reach = 'nothing more' | 'variables' | 'variables and formats';

/** Finds the secrets of one history in text that has one character for each byte. */
export class SecretSearch {
  readonly placeholders: SecretSources['placeholders'];
  /** The secrets that it has come across, and that the option `keep` has spared. */
  readonly kept = new Set<string>();
  readonly #sources: SecretSources;
  readonly #reach: Reach;
  readonly #added = new KnownSecrets();
  readonly #addedValues = new Set<string>();
  #variables: KnownSecrets | undefined;
  #keptPlaces: { text: string; places: Place[] } | undefined;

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
      if (secret.label || this.#addedValues.has(secret.value) || !mayOccurAnywhere(secret, this.#sources.asInFormat4))
        continue;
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
    const found = this.#known().flatMap(([known, owner]) =>
      known
        .findIn(text, from)
        .map((found) =>
          owner
            ? { ...found, secret: { ...found.secret, label: ownedBy(found.secret.label as string, owner) } }
            : found,
        ),
    );
    if (!this.#mayKeepKnown) return found;
    return found.filter(
      ({ secret, ...place }) => !(isOfType(secret.name, 'credential') && this.#spares(text, place, secret.value)),
    );
  }

  findInBase64(text: string, from = 0): Base64Run[] {
    const runs = findBase64Runs(
      this.#known().map(([known]) => known),
      text,
      from,
    );
    const isMasked = (run: Base64Run): boolean =>
      this.findKnown(run.decoded.toString('latin1')).some(
        ({ secret }) => !(isOfType(secret.name, 'credential') && this.#spares(text, run, secret.value)),
      );
    return this.#mayKeepKnown ? runs.filter(isMasked) : runs;
  }

  /** The credentials that their format gives away. Those inside base64 become known instead. Only this loads the formats. */
  discover(text: string, from = 0): Sighting[] {
    const { placeholders, asInFormat4 } = this.#sources;
    if (!placeholders.secrets || this.#reach !== 'variables and formats') return [];
    this.#keptPlaces = { text, places: [] };
    // First, so that all within one that is kept is spared.
    const ofKubernetes = (asInFormat4 ? [] : findKubernetesValues(text))
      .filter(({ start }) => start >= from)
      .flatMap((place) => this.#sightingOf(text, { ...place, kind: KUBERNETES }, decodedAt(text, place)) ?? []);
    const isMistaken = mistakenIn(text);
    const found = findCredentials(text).filter(
      (each) => each.start >= from && (asInFormat4 || each.kind !== KEYED || !isMistaken(each)),
    );
    const withInnerSecret = this.#discoverInBase64(text, new Set(found.map(({ start }) => start)));
    const byFormat = found
      .filter(({ kind, start }) => kind !== KEYED || !withInnerSecret.has(start))
      .flatMap((each) => this.#sightingOf(text, each) ?? []);
    return [...byFormat, ...ofKubernetes];
  }

  /** Returns where the base64 starts that holds a secret. */
  #discoverInBase64(text: string, startsOfLogins: ReadonlySet<number>): Set<number> {
    const withInnerSecret = new Set<number>();
    for (const { decoded, ...place } of textsInBase64(text)) {
      const inner = findCredentials(decoded);
      // As in Docker's `auth`, which the code takes apart again.
      const [, user] = (startsOfLogins.has(place.start) && /^([\w.@-]+:)[!-~]{6,}$/.exec(decoded)) || [];
      if (user && inner.length === 0) inner.push({ kind: KEYED, start: user.length, end: decoded.length });
      const secrets = inner.flatMap((each) => this.#sightingOf(decoded, each)?.secret ?? []);
      this.add(secrets);
      if (this.findKnown(decoded).length > 0) withInnerSecret.add(place.start);
    }
    return withInnerSecret;
  }

  #sightingOf(
    text: string,
    { kind, start, end }: Credential,
    read?: ReturnType<typeof unescaped>,
  ): Sighting | undefined {
    const written = fromBytes(text.slice(start, end));
    const { value, encoding } = read ?? unescaped(written);
    // A format without a fixed length would take in whatever is joined to a token that we already know.
    const isKnownToken = ({ start: at, secret }: Sighting): boolean =>
      at === 0 && markedAt(kind, secret.value, 0)?.value === secret.value;
    if (this.#spares(text, { start, end }, value, written)) return undefined;
    if (isMarked(kind) && this.findKnown(written).some(isKnownToken)) return undefined;
    return { start, end, encoding, secret: { name: nameOfFound(kind, value, this.#sources.call), value } };
  }

  get #mayKeepKnown(): boolean {
    const { secrets } = this.placeholders;
    return !this.#sources.asInFormat4 && secrets !== undefined && secrets.keep.length + (secrets.hashes?.size ?? 0) > 0;
  }

  #spares(text: string, place: Place, value: string, written = value): boolean {
    const secrets = this.placeholders.secrets as SecretsOption;
    const isNamed = isKept(secrets, value) || isKept(secrets, written);
    if (!this.#mayKeepKnown) return isNamed;
    const places = this.#keptPlaces?.text === text ? this.#keptPlaces.places : [];
    const isWithin = ({ start, end }: Place): boolean => start <= place.start && place.end <= end;
    if (!isNamed && !places.some(isWithin) && !isWithinKept(secrets, text, place)) return false;
    if (isKeptWhole(secrets, value) && !places.some(isWithin)) places.push(place);
    this.kept.add(value);
    return true;
  }

  /** Where each secret of the text starts, and its name. */
  findAll(text: string): { start: number; name: string }[] {
    const discovered = this.discover(text);
    const decoded = this.findInBase64(text).flatMap(({ start, decoded }) =>
      this.findKnown(decoded.toString('latin1')).map(({ secret }) => ({ start, secret })),
    );
    const known = [...this.findKnown(text), ...decoded];
    const values = new Set(known.map(({ secret }) => secret.value));
    const all = [...known, ...discovered.filter(({ secret }) => !values.has(secret.value))];
    return all.map(({ start, secret }) => ({ start, name: secret.name }));
  }

  /** Each with the neighbour that it belongs to. */
  #known(): [KnownSecrets, string?][] {
    const { placeholders, ledger, neighbours } = this.#sources;
    this.#variables ??= variablesOf(this.#sources);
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

function givenOf(fixed: ReadonlyMap<string, string>): { plain: Needles<Secret>; known: KnownSecrets } {
  const cached = ofGiven.get(fixed);
  if (cached) return cached;
  // In reverse, so that of two names for one value the first stays.
  const secrets = [...fixed].reverse().map(([name, value]) => ({ name, value, label: name }));
  const plain = secrets.reduce((all, secret) => all.add(asBytes(secret.value), secret), new Needles<Secret>());
  ofGiven.set(fixed, { plain, known: knownOf(secrets.filter((secret) => mayOccurAnywhere(secret))) });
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

function variablesOf({ placeholders: { secrets: option }, call, asInFormat4 }: SecretSources): KnownSecrets {
  if (!option) return NONE;
  const cache = asInFormat4 ? ofCalls.asInFormat4 : ofCalls.today;
  const cached = call && cache.get(call);
  if (cached) return cached;
  const secrets = asInFormat4
    ? [...secretVariables(call?.env)].filter(([value]) => !isKept(option, value))
    : [...secretVariables(variablesOfTest(call))];
  const signature = JSON.stringify(secrets);
  if (signature !== ofVariables.signature)
    ofVariables = { signature, known: knownOf(secrets.map(([value, name]) => ({ name, value }))) };
  if (call) cache.set(call, ofVariables.known);
  return ofVariables.known;
}
