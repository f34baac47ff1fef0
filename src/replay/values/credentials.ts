// A credential is a secret that nobody declared. It is stored as a learned value is, under a name that says how it was
// found: `secret.github` by its format, `env.GH_TOKEN` as the value of a variable, and `secret.github.arg2-1` as the first
// of its kind in the file that the second argument names. In replay, the last two are read from there again.

import { type Invocation, splitPair, variable } from '../../base/model/invocation.js';
import { LONGEST_VALUE, MEBIBYTE } from '../../base/model/limits.js';
import { readFile, statOf, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { resolve } from '../../base/platform/path.js';
import { asBytes, fromBytes } from './bytes-as-text.js';
import { findCredentials, isMarked, markedAt } from './credential-formats.js';
import { decode, encode, escapedForms } from './encodings.js';
import { findKubernetesValues, type SecretValue } from './kubernetes-secrets.js';
import { BY_FORMAT, BY_VARIABLE, KUBERNETES } from './label.js';
import { isLostValue, mayHoldSecret, secretVariables, variablesOfTest } from './secret-variables.js';

/** `written` differs from `value` where a URL escapes it. */
type Held = { kind?: string; value: string; written: string };

const IN_FILE = /^secret\.([\w-]+)\.arg(\d+)-(\d+)$/;
const MOST_FILES = 64;

/** The name for a credential that was found by its format. It says where the call supplied it, if it did. */
export function nameOfFound(kind: string, value: string, call: Invocation | undefined): string {
  const holders =
    call?.env.filter((pair) => pair.includes(value)).map((pair) => BY_VARIABLE + splitPair(pair)[0]) ?? [];
  const holder = holders.sort().find((name) => /^[\w.-]+$/.test(name) && suppliedToday(name, call)?.value === value);
  if (holder || !call) return holder ?? BY_FORMAT + kind;
  for (let position = 1; position <= Math.min(call.args.length, MOST_FILES); position++) {
    const place = inNamedFile(call, position)
      .filter((each) => each.kind === kind)
      .findIndex((each) => each.value === value);
    if (place !== -1) return `${BY_FORMAT}${kind}.arg${position}-${place + 1}`;
  }
  return BY_FORMAT + kind;
}

/** What the variable or the file behind a credential's name holds now. */
export function suppliedToday(name: string, call: Invocation | undefined): Held | undefined {
  const [, kind, position, place] = IN_FILE.exec(name) ?? [];
  if (kind && call) return inNamedFile(call, Number(position)).filter((each) => each.kind === kind)[Number(place) - 1];
  if (!name.startsWith(BY_VARIABLE)) return undefined;
  const variableName = name.slice(BY_VARIABLE.length);
  const value = (
    variable(call?.env ?? [], variableName) ??
    process.env[variableName] ??
    variable(variablesOfTest(call), variableName)
  )?.trim();
  if (value === undefined) return undefined;
  return mayHoldSecret(variableName, value) ? { value, written: value } : credentialsIn(asBytes(value))[0];
}

const filesRead = new WeakMap<Invocation, Map<number, Held[]>>();

function inNamedFile(call: Invocation, position: number): Held[] {
  const read = filesRead.get(call) ?? new Map<number, Held[]>();
  filesRead.set(call, read);
  if (!read.has(position)) {
    const path = resolve(call.cwd, (call.args[position - 1] ?? '').replace(/^--[\w-]+=|^@/, ''));
    const stats = statOf(path);
    const bytes = stats?.isFile() && stats.size <= MEBIBYTE ? tolerate(UNREACHABLE, () => readFile(path)) : undefined;
    read.set(position, bytes ? credentialsIn(bytes.toString('latin1')) : []);
  }
  return read.get(position) as Held[];
}

function credentialsIn(bytes: string): Held[] {
  const byFormat = findCredentials(bytes).map(({ kind, start, end }) => {
    const written = fromBytes(bytes.slice(start, end));
    return { kind, written, value: unescaped(written).value };
  });
  const ofKubernetes = findKubernetesValues(bytes).map((place) => decodedAt(bytes, place).value);
  return [...byFormat, ...ofKubernetes.map((value) => ({ kind: KUBERNETES, written: value, value }))];
}

/** Text in base64 counts as what it says, since that is what a test supplies and what other output shows. */
export function decodedAt(bytes: string, { start, end, isBase64 }: SecretValue): { value: string; encoding?: string } {
  const written = fromBytes(bytes.slice(start, end));
  const decoded = isBase64 ? Buffer.from(written, 'base64').toString() : '';
  const isText = /^[^\p{Cc}\ufffd]+$/u.test(decoded.replace(/[\t\r\n]/g, ' ')) && encode('base64', decoded) === written;
  return isText ? { value: decoded, encoding: 'base64' } : unescaped(written);
}

/** A password in a URL or in JSON is often escaped there, and not elsewhere. */
export function unescaped(written: string): { value: string; encoding?: string } {
  const decoded = decode(written.includes('\\') ? 'json' : 'url', written) ?? written;
  const encoding = decoded === written ? undefined : escapedForms(decoded).get(written);
  return encoding ? { value: decoded, encoding } : { value: written };
}

/** What a stored credential could be in today's call, at this place in its text. Best first. */
export function credentialsAt(name: string, text: string, at: number, call: Invocation | undefined): string[] {
  const kind = name.split('.')[1] as string;
  if (name.startsWith(BY_FORMAT) && isMarked(kind)) return [markedAt(kind, text, at)?.value ?? []].flat();
  const today = suppliedToday(name, call);
  // Two variables often hold one token, and the code may read the other.
  const held = (today ? [today.written, today.value, ...secretVariables(call?.env).keys()] : []).filter((value) =>
    text.startsWith(value, at),
  );
  if (today?.value && name.startsWith(BY_VARIABLE)) return held;
  // With no format and no variable to go by, any word will do that is not an option.
  const word = /^(?!-)\S+/.exec(text.slice(at, at + LONGEST_VALUE))?.[0] ?? '';
  const [lead = ''] = word.split(/\W/, 1);
  // Code makes `undefined` or `null` of a variable that is unset. A value from anywhere else has gone missing.
  if (name.startsWith(BY_FORMAT) && (isLostValue(lead) || (lead === 'null' && kind !== KUBERNETES))) return held;
  const ends = [...word.matchAll(/\W|$/g)].map(({ index }) => index).filter((end) => end > 0);
  const words = ends.reverse().map((end) => word.slice(0, end));
  return kind === KUBERNETES ? [...kubernetesValuesAt(text, at), ...words, ...held] : [...words, ...held];
}

let lastRead: { text: string; ends: Map<number, number> } | undefined;

/** Such a value may hold spaces and lines. Outside a manifest, it is all of what was encoded, or the rest of an argument. */
function kubernetesValuesAt(text: string, at: number): string[] {
  if (lastRead?.text !== text)
    lastRead = { text, ends: new Map(findKubernetesValues(text).map(({ start, end }) => [start, end])) };
  const end = lastRead.ends.get(at) ?? (at === 0 || !text.includes('\n', at) ? text.length : at);
  return end > at ? [text.slice(at, end)] : [];
}
