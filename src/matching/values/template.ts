// Stored text holds {{LABEL}} where a value was. A label is a placeholder's name (TOKEN), a well-known folder ($TMP),
// or a learned value (ID#2, $UUID#1), which may belong to another command ($ID#1@git).

/** Stands for a literal `{{`, where real text would otherwise read as a label. */
export const BRACES = '{{!}}';
export const TOKEN = /\{\{(!|\$?[A-Za-z_][\w.-]*(?:#\d+(?:@[\w.-]+)?)?)\}\}/g;

export type Part = string | { label: string };

export function token(label: string): string {
  return `{{${label}}}`;
}

/** Whether the value is ours to find, and not the user's to give. */
export function isAutomatic(label: string): boolean {
  return label.startsWith('$') || label.includes('#');
}

export function nameOf(label: string): string {
  return label.split('#', 1)[0] as string;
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
