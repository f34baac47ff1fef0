// Which names say that their value is secret, and which variables therefore hold one.

import { type Environment, type Invocation, splitPair } from '../../base/model/invocation.js';
import { isMadeOfWords, isRandom } from './generated-names.js';
import { BY_VARIABLE, isOfType } from './label.js';
import type { Ledger } from './ledger.js';

// Format 3's hashes depend on the first four patterns.
const MENTIONS_SECRET =
  /(?:TOKEN|SECRET|PASSWORD|PASSWD|PASSPHRASE|CREDENTIAL|APIKEY)S?(?:$|[_.\d-])|(?:^|[_.-])(?:PASS|PAT|AUTH)$|[_.-](?:KEY|PWD)$/i;
/** Such a variable says where a secret is, or what sort it is. */
const SAYS_OTHERWISE =
  /[_.-](?:FILE|PATH|DIR|URL|URI|ENDPOINT|HOST|NAME|USER(?:NAME)?|ID|ARN|TYPE|HELPER|COMMAND|CMD|STORE|EXPIR\w+|TTL)$|PUBLI[CS]|(?:CACHE|GPG|SIGNING|SORT|PRIMARY|PARTITION|PROJECT)_KEY$|^npm_package_/i;
const WEB_ADDRESS = /^[\w+:]+:\/\//;
const PATH = /^(?:(?:~|\.\.?)?\/(?:[^\s+=]{0,30}|.*\.\w{1,5}|[a-z.][a-z\d._-]*\/.*)|[A-Za-z]:[\\/].*)$/;
const FILE_NAME = /^[\w.-]+(?:(?:\/[\w.-]+)+\.[a-z][a-z\d]{1,6}|\.(?:json|pem|txt|ya?ml))$/;
/** These only mention a secret, as MAX_TOKENS and S3_KEY do, unless they also fit this. */
const NAMES_SECRET =
  /SECRET|PASSW|PASSPHRASE|(?:TOKEN|CREDENTIALS?|PASS|PAT|AUTH|PWD|(?:API|ACCESS|PRIVATE|ENCRYPTION|MASTER|LICEN[CS]E)[_.-]?KEY)[_.-]?\d*$/i;

/** A shorter value occurs by chance, so only its pattern may find it. */
export const SHORTEST_DISTINCTIVE = 6;

/** Whether a value can be replaced wherever it occurs. A word such as "postgres", or a small number, occurs by chance. */
export function isDistinctive(value: string): boolean {
  return value.length >= SHORTEST_DISTINCTIVE && !/^(?:[A-Za-z][a-z]{0,9}|[A-Z]{1,10}|[\d.]{1,9})$/.test(value);
}

const verdicts = new Map<string, boolean>();

function mentionsSecret(name: string): boolean {
  if (!verdicts.has(name))
    verdicts.set(name, MENTIONS_SECRET.test(name) && !SAYS_OTHERWISE.test(name) && /^[\w.-]+$/.test(name));
  return verdicts.get(name) as boolean;
}

/** Whether a secret with this name is replaced wherever it occurs, and not only where it was found. */
export function mayOccurAnywhere({ name, value }: { name: string; value: string }, asInFormat4 = false): boolean {
  if (!isOfType(name, 'credential')) return value.length >= SHORTEST_DISTINCTIVE;
  const isOfVariable = name.startsWith(BY_VARIABLE) && mayHoldSecret(name.slice(BY_VARIABLE.length), value);
  return isDistinctive(value) && (asInFormat4 || isOfVariable || !isMadeOfWords(value));
}

export function namesSecret(name: string): boolean {
  return NAMES_SECRET.test(name) && mentionsSecret(name);
}

/** Whether the value is a secret or may stand in for one, as `dummy` does on a machine that has no token. */
export function mayHoldSecret(name: string, value: string): boolean {
  return mentionsSecret(name) && !WEB_ADDRESS.test(value);
}

export function isSecretInFormat3(name: string, value: string): boolean {
  return mayHoldSecret(name, value) && isDistinctive(value.trim()) && !PATH.test(value);
}

/** A person may have chosen a password, so only a value whose name leaves doubt must look random. */
function isSecret(name: string, value: string): boolean {
  return isSecretInFormat3(name, value) && !FILE_NAME.test(value) && (namesSecret(name) || isRandom(value));
}

/** The name for each value that is secret, among the variables of this process and of the call. */
export function secretVariables(env: Environment = [], counts = isSecret): Map<string, string> {
  const own = Object.keys(process.env).flatMap((name) => (mentionsSecret(name) ? `${name}=${process.env[name]}` : []));
  const given = env.filter((pair) => mentionsSecret(pair.slice(0, pair.indexOf('='))));
  // Sorted, so that the name of a value that two variables share does not depend on their order.
  const pairs = [...own, ...given].sort().reverse().map(splitPair);
  return new Map(pairs.filter((pair) => counts(...pair)).map(([name, value]) => [value.trim(), BY_VARIABLE + name]));
}

type History = { ledger: Ledger; neighbours(): ReadonlyMap<string, Ledger> };
const historyOf = new WeakMap<Invocation, History>();
/** Few calls ever need these, so a call's variables stay unread until one does. */
const passedIn = new WeakMap<Ledger, { unread: Environment[]; latest: Map<string, string> }>();

/** A tool may keep what one call passes, and print it in a later one. */
export function noteVariables(call: Invocation, history: History): void {
  if (!passedIn.get(history.ledger)?.unread.push(call.env))
    passedIn.set(history.ledger, { unread: [call.env], latest: new Map() });
  historyOf.set(call, history);
}

/** Each name that mentions a secret, with its latest `name=value`. */
function latestIn(ledger: Ledger): [string, string][] {
  const passed = passedIn.get(ledger);
  for (const pair of passed?.unread.splice(0).flat() ?? []) {
    const [name] = splitPair(pair);
    if (mentionsSecret(name)) passed?.latest.set(name, pair);
  }
  return [...(passed?.latest ?? [])];
}

/** Those that may be secret, of this call and, where neither it nor this process has them, of the test's earlier calls. */
export function variablesOfTest(call: Invocation | undefined): Environment {
  const history = call && historyOf.get(call);
  if (!history) return call?.env ?? [];
  const own = new Set(call.env.map((pair) => splitPair(pair)[0]));
  const passed = new Map([...history.neighbours().values(), history.ledger].flatMap(latestIn));
  return [...call.env, ...[...passed].flatMap(([name, pair]) => (own.has(name) || name in process.env ? [] : pair))];
}

/** The sets of values that may stand where a recording had the secrets of variables: all of them, and each alone. */
export function standInChoices(env: Environment | undefined): string[][] {
  const mayStandIn = (name: string, value: string): boolean => value.trim() !== '' && !isSecret(name, value);
  const values = [...secretVariables(env, mayStandIn).keys()].sort((left, right) => right.length - left.length);
  return [...(values.length > 1 ? [values] : []), ...values.map((value) => [value])];
}

/** Whether it is what code makes of a value that it has lost, or of a variable that is unset. */
export function isLostValue(text: string): boolean {
  return text === 'undefined';
}
