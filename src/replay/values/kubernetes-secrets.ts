// The values under `data` and `stringData` of a Kubernetes Secret. No parser can serve here: the documents stand among
// other output, and a block may end in the middle of one.

import type { Place } from './spans.js';

export interface SecretValue extends Place {
  /** Whether it is under `data`. */
  isBase64: boolean;
}

const MENTION = /kind\\*["']?: *\\*["']?Secret/;
const KIND = /^kind: +["']?Secret["']?(?: +#.*)?$/;
const SECTIONS = ['data', 'stringData'];
/** With the anchor or the tag that may come before the value. */
const KEY = /^(?:"([^"]*)"|'([^']*)'|([^\s:#]+)) *:(?: +|$)(?:[&!]\S*(?: +|$))*/;
/** A string may lack its end, where the text is cut off. */
const TOKEN = /"[^"\\\n]*(?:\\[\s\S][^"\\\n]*)*"?|[{}[\],:]|[^\s{}[\],:"]+/g;
/** In a recording, a value that was kept may have our labels in it. */
const HAS_LABEL = /\{\{(?:\$[A-Z]+[.#}]|(?:secret|env)\.[\w.-]+#\d|base64[\w-]*:)/;
/** What templates, tools that hide a value, and code that has lost one have in its place. `dW5kZWZpbmVk` is `undefined` in base64. */
const NO_VALUE = /^(?:|undefined|dW5kZWZpbmVk|null|~|\{\{.*\}\}|\$\{\w+\}|\*{3,}(?: \(\w+\))?|<[\w -]+>)$/;

export function findKubernetesValues(text: string): SecretValue[] {
  if (!MENTION.test(text)) return [];
  return [...inBlocks(text), ...inBraces(text)]
    .filter(({ start, end }) => ![NO_VALUE, HAS_LABEL].some((form) => form.test(text.slice(start, end))))
    .sort((left, right) => left.start - right.start);
}

/** A line of YAML that is not empty. Its place and `content` are of what follows the dashes of lists. */
interface Line extends Place {
  content: string;
  spaces: number;
  column: number;
}

function inBlocks(text: string): SecretValue[] {
  const lines = [...text.matchAll(/^( *)((?:- +)*)(\S(?:[^\n]*[^ \t\r\n])?)/gm)].map((match): Line => {
    const [whole, { length: spaces } = '', { length: dashes } = '', content = ''] = match;
    const column = spaces + dashes;
    return { start: match.index + column, end: match.index + whole.length, content, spaces, column };
  });
  return lines.flatMap(({ content }, at) => {
    const keys = KIND.test(content) ? keysBeside(lines, at) : undefined;
    return SECTIONS.flatMap((section) => {
      const position = keys?.get(section);
      const places = position === undefined ? [] : valuesUnder(text, lines, position);
      return places.map((place) => ({ ...place, isBase64: section === 'data' }));
    });
  });
}

/** The lines of the other keys of a mapping. */
function keysBeside(lines: Line[], own: number): Map<string, number> {
  const [above, below] = [keysFrom(lines, own, -1), keysFrom(lines, own, 1)];
  // Outputs may be joined without a `---`. Each then starts at its apiVersion.
  if (![above, below].some((keys) => keys.at(-1)?.[0] === 'kind')) return new Map([...above, ...below]);
  const [start, next] = [above, below].map((keys) => keys.findIndex(([key]) => key === 'apiVersion')) as [
    number,
    number,
  ];
  return new Map([...above.slice(0, start + 1), ...(next === -1 ? below : below.slice(0, next))]);
}

/** As far as the mapping goes in this direction, or to another `kind`. */
function keysFrom(lines: Line[], own: number, step: 1 | -1): [string, number][] {
  const { column, spaces } = lines[own] as Line;
  const keys: [string, number][] = [];
  if (step < 0 && spaces < column) return keys;
  for (let at = own + step, line = lines[at]; line; at += step, line = lines[at]) {
    if (line.content.startsWith('#') && line.spaces === line.column) continue;
    const isOutside = line.spaces < column;
    const key = line.column === column && !(isOutside && step > 0) ? keyOf(line) : undefined;
    if (key !== undefined) keys.push([key, at]);
    if (isOutside || key === 'kind' || (line.column === column && /^(?:---|\.\.\.)/.test(line.content))) break;
  }
  return keys;
}

function keyOf({ content }: Line): string | undefined {
  const [, ...forms] = KEY.exec(content) ?? [];
  return forms.find((form) => form !== undefined);
}

function valuesUnder(text: string, lines: Line[], position: number): Place[] {
  const section = lines[position] as Line;
  const entries: Line[][] = [];
  for (let at = position + 1, line = lines[at]; line; line = lines[++at]) {
    const entry = entries.at(-1);
    if (entry && line.spaces > (entry[0] as Line).spaces) entry.push(line);
    else if (line.content.startsWith('#')) continue;
    else if (line.spaces > section.column) entries.push([line]);
    else break;
  }
  const start = section.start + (KEY.exec(section.content)?.[0].length ?? 0);
  if (!text.startsWith('{', start) || text.startsWith('{{', start))
    return entries.flatMap((entry) => scalarOf(text, entry));
  const inline = text.slice(start, (entries.at(-1)?.at(-1) ?? section).end);
  return [...inline.matchAll(/(:\s*)(\{\{.*?\}\}|"(?:[^"\\]|\\.)*"|'(?:[^']|'')*'|[^\s,{}][^\n,}]*(?<!\s))/g)].map(
    ({ 0: whole, 1: gap = '', index }) => unquoted(text, start + index + gap.length, start + index + whole.length),
  );
}

/** `lines` are the key's own, and those that are indented below it. */
function scalarOf(text: string, lines: Line[]): Place | [] {
  const [first, second] = lines as [Line, Line?];
  const key = KEY.exec(first.content)?.[0];
  if (key === undefined) return [];
  const rest = first.content.slice(key.length);
  const below = second && second.start - second.column + second.spaces;
  if (/^[|>]/.test(rest)) return below === undefined ? [] : { start: below, end: (lines.at(-1) as Line).end };
  const start = /^(?:#|$)/.test(rest) ? below : first.start + key.length;
  if (start === undefined || rest.startsWith('*')) return [];
  const scalar = /^(?:"(?:[^"\\]|\\[\s\S])*"|'(?:[^']|'')*'|[\s\S]*?(?=\s#|$))/;
  return unquoted(text, start, start + (scalar.exec(text.slice(start, lines.at(-1)?.end))?.[0].trimEnd().length ?? 0));
}

function unquoted(text: string, start: number, end: number): Place {
  const isQuoted = end - start > 1 && /["']/.test(text.charAt(start)) && text[start] === text[end - 1];
  return isQuoted ? { start: start + 1, end: end - 1 } : { start, end };
}

/** An object or an array that is being read. */
interface Level {
  /** The key whose value comes next, or came last. */
  key?: string | undefined;
  kind?: string;
  values: SecretValue[];
  /** Those of its items that do not say what they are, as in a SecretList. */
  ofItems: SecretValue[];
}

/** JSON, and YAML in braces. */
function inBraces(text: string): SecretValue[] {
  const [found, levels] = [[] as SecretValue[][], [] as Level[]];
  const close = (): void => {
    const [level, outer] = [levels.pop(), levels.at(-1)];
    if (level?.kind === 'Secret') found.push(level.values);
    else if (level?.kind === 'SecretList') found.push(level.ofItems);
    else if (level && !level.kind) for (const value of [...level.values, ...level.ofItems]) outer?.ofItems.push(value);
  };
  let [previous, isValue, startsMember, isKey] = ['', false, false, false];
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const [level, outer] = [levels.at(-1), levels.at(-2)];
    const place = unquoted(text, index, index + token.length);
    const content = text.slice(place.start, place.end);
    if (token === '{' || token === '[') levels.push({ values: [], ofItems: [] });
    else if (token === '}' || token === ']') close();
    else if (level && token === ':') level.key = isKey ? previous : undefined;
    else if (level?.key === 'kind' && isValue && !SECTIONS.includes(outer?.key ?? '')) level.kind = content;
    else if (isValue && SECTIONS.includes(outer?.key ?? ''))
      outer?.values.push({ ...place, isBase64: outer.key === 'data' });
    if (token.startsWith('"') && content.includes('\\'))
      found.push(inString(text.slice(index + 1, place.end), index + 1));
    [previous, isValue, isKey, startsMember] = [content, token === ':' && isKey, startsMember, '{,'.includes(token)];
  }
  while (levels.length > 0) close();
  return found.flat();
}

/** As in the annotation that `kubectl apply` leaves, and in the manifest of Helm's JSON. */
function inString(content: string, offset: number): SecretValue[] {
  if (!MENTION.test(content)) return [];
  const pieces = [...content.matchAll(/\\u[\da-f]{4}|\\?[\s\S]/gi)];
  const plain = pieces.map(([piece]) => ({ '\\n': '\n', '\\r': '\r', '\\t': '\t' })[piece] ?? piece.at(-1)).join('');
  const placeOf = (at: number): number => offset + (pieces[at]?.index ?? content.length);
  return findKubernetesValues(plain).map((value) => ({
    ...value,
    start: placeOf(value.start),
    end: placeOf(value.end),
  }));
}
