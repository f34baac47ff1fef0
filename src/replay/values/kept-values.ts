// What the option `keep` spares: a value that it names, and all that lies within one.

import { shortHash } from '../../base/model/short-hash.js';
import { asBytes, fromBytes } from './bytes-as-text.js';
import { escapedForms } from './encodings.js';
import type { Place } from './spans.js';

/** The option `secrets`, where it is on. */
export interface SecretsOption {
  keep: readonly (string | RegExp)[];
  /** For `check`: what the recordings say was kept, by `hashOfKept`. */
  hashes?: ReadonlySet<string>;
}

/** So far on each side of a secret, a RegExp is tried on the text around it. */
const REACH = 1024;

/** The recording has the value itself, so this gives nothing away. */
export function hashOfKept(value: string): string {
  return shortHash(value, 8);
}

export function isKept({ keep, hashes }: SecretsOption, value: string): boolean {
  return (
    keep.some((each) => (typeof each === 'string' ? isSameText(each, value) : value.search(each) !== -1)) ||
    hashes?.has(hashOfKept(value)) === true
  );
}

/** Whether the secrets within it are spared too. A RegExp for one kind of token must not spare the others in a file. */
export function isKeptWhole({ keep }: SecretsOption, value: string): boolean {
  const matchOf = ({ source, flags }: RegExp): string | undefined => new RegExp(source, flags).exec(value)?.[0];
  return keep.some((each) => (typeof each === 'string' ? isSameText(each, value) : matchOf(each) === value));
}

/** YAML indents a text of several lines. */
function isSameText(kept: string, value: string): boolean {
  const linesOf = (text: string): string => text.trim().replace(/\r?\n\s*/g, '\n');
  return kept === value || (kept.includes('\n') && linesOf(kept) === linesOf(value));
}

/** `text` has one character for each byte. A RegExp must match all of the secret, or /test/ would spare any URL of a test server. */
export function isWithinKept({ keep }: SecretsOption, text: string, { start, end }: Place): boolean {
  const isAround = (form: string): boolean => {
    const from = Math.max(0, end - form.length);
    return text.slice(from, start + form.length).includes(form);
  };
  const head = keep.length > 0 ? text.slice(Math.max(0, start - REACH), start) : '';
  const tail = keep.length > 0 ? text.slice(end, end + REACH) : '';
  const covers = (pattern: RegExp, before: string, after: string): boolean => {
    const [lead, secret, rest] = [before, text.slice(start, end), after].map(fromBytes) as [string, string, string];
    return [
      ...(lead + secret + rest).matchAll(new RegExp(pattern.source, `${pattern.flags.replace(/[gy]/g, '')}g`)),
    ].some(({ 0: match, index }) => index <= lead.length && index + match.length >= lead.length + secret.length);
  };
  return keep.some((each) => {
    if (typeof each === 'string') return [each, ...escapedForms(each).keys()].map(asBytes).some(isAround);
    // For its anchors, a value is a word, or what follows the name in `name=value`.
    const [word = '', wordEnd = ''] = [head.split(/[\s"']/).at(-1), tail.split(/[\s"'\\]/)[0]];
    return [word, word.replace(/^[\w.-]+=/, '')].some((before) => covers(each, before, wordEnd));
  });
}
