// Two kinds of learned value are lists. Each has a short hash in its name, so that its items are still checked.

import { shortHash } from '../../base/model/short-hash.js';
import { UUID } from './generated-names.js';

const [LINES, ITEMS] = [/([\n\0])/, /([",;' [\]]+)/];
/** Lines of more forms than this, or fewer lines than this, show no form that tomorrow's must have. */
const FORMS = { most: 2, fewestLines: 3 };
const VALUE = new RegExp(String.raw`\{\{[^{}\s]+\}\}|${UUID.source}|-?\w*\d[\w.]*|\b[a-f]+\b`, 'gi');
/** Too few to confirm a guess at a secret. */
const HASH_DIGITS = 4;

/** The items at the even places, and what parts them at the odd ones. */
export function itemsOf(text: string): string[] {
  return text.split(LINES.test(text) ? LINES : ITEMS);
}

/** For the same items in any order: their length, and a hash that their order does not change. */
export function hintOfShuffled(text: string): string {
  return `${text.length}-${shortHash(itemsOf(text).sort().join('\n'), HASH_DIGITS)}`;
}

/** For any number of lines: a hash of each form that they have, which is a line without its numbers and ids. */
export function hintOfRows(samples: readonly string[]): string | undefined {
  const lines = samples.flatMap((sample) => sample.split(/[\n\0]/)).filter((line) => line !== '');
  const forms = [...new Set(lines.map(formOf))].sort();
  return lines.length >= FORMS.fewestLines && forms.length <= FORMS.most ? forms.join('-') : undefined;
}

/** The first lines of the text, for as long as each has one of the forms. */
export function rowsOfForms(text: string, hint: string): string {
  for (const { 0: line, index } of text.matchAll(/[^\n\0]+/g))
    if (!hint.includes(formOf(line))) return text.slice(0, index);
  return text;
}

function formOf(line: string): string {
  return shortHash(line.replace(VALUE, '0'), HASH_DIGITS);
}
