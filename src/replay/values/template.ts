// Stored text, with its labels in braces.

import { LABEL } from '../directory/label-syntax.js';
import { isNumbered } from './label.js';

/** Stands for a literal `{{`, where real text would otherwise read as a label. */
export const BRACES = '{{!}}';
export const TOKEN = new RegExp(String.raw`\{\{(!|${LABEL.source})\}\}`, 'g');

export type Part = string | { label: string };

export function escapeBraces(lookalike: string): string {
  return BRACES + lookalike.slice(2);
}

export function token(label: string): string {
  return `{{${label}}}`;
}

/** The labels in stored text whose values belong to one run. */
export function numberedLabelsIn(text: string): string[] {
  return text.includes('{{') ? [...text.matchAll(TOKEN)].map(([, label = '']) => label).filter(isNumbered) : [];
}

/** For a folder, this says that each run makes its own. */
export function holdsNumberedLabel(text = ''): boolean {
  return numberedLabelsIn(text).length > 0;
}

const labelSets = new WeakMap<readonly string[], Set<string>>();

/** With `labels`, anything else in braces is plain text. */
export function parseTemplate(text: string, labels?: readonly string[]): Part[] {
  const parts: Part[] = [];
  let literal = '';
  if (labels && !labelSets.has(labels)) labelSets.set(labels, new Set(labels));
  const known = labels && labelSets.get(labels);
  text.split(TOKEN).forEach((piece, position) => {
    if (position % 2 === 0) literal += piece;
    else if (piece === '!') literal += '{{';
    else if (known && !known.has(piece)) literal += token(piece);
    else {
      if (literal) parts.push(literal);
      parts.push({ label: piece });
      literal = '';
    }
  });
  return literal ? [...parts, literal] : parts;
}
