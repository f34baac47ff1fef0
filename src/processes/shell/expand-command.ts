import type { Assignment, Command, Redirection as ParsedRedirection, Word } from 'unbash';
import type { Redirection, SimpleLine } from './plan.js';
import type { VariableLookup, WordRules } from './word.js';
import { fieldsOf, piecesOf } from './word.js';

const FILE_FLAGS: Record<string, 'r' | 'w' | 'a'> = { '<': 'r', '>': 'w', '>>': 'a' };

export interface ExpansionRules {
  isBash: boolean;
  unsetIsError: boolean;
  lookup: VariableLookup;
}

/** Undefined wherever shells differ, or only the running shell can know. The operands of `export` become assignments. */
export function expandCommand(
  command: Command,
  { isBash, unsetIsError, lookup }: ExpansionRules,
): SimpleLine | undefined {
  const rules: WordRules = {
    ansiC: isBash,
    lookup(name) {
      // Shells disagree on who sees a variable that the same command assigns.
      if (command.prefix.some((item) => item.type === 'Assignment' && item.name === name)) return undefined;
      const value = lookup(name);
      return value === null && unsetIsError ? undefined : value;
    },
  };
  const words: string[] = [];
  const assignments: [string, string][] = [];
  const redirections: Redirection[] = [];
  for (const item of [...command.prefix, command.name as Word, ...command.suffix]) {
    if (item.type === 'Word') {
      const fields = toSingleField(item, rules);
      if (!fields) return undefined;
      words.push(...fields);
    } else if (item.type === 'Assignment') {
      const assignment = toAssignment(item, command, rules, lookup);
      if (!assignment) return undefined;
      assignments.push(assignment);
    } else {
      const redirection = toRedirection(item, rules);
      if (!redirection) return undefined;
      redirections.push(redirection);
    }
  }
  const [file, ...args] = words;
  return file ? { file, args, assignments: Object.fromEntries(assignments), redirections } : undefined;
}

/** The list is empty for a word that expands to nothing. */
function toSingleField(word: Word, rules: WordRules): string[] | undefined {
  const fields = isPlain(word) ? fieldsOf(piecesOf(word, rules)) : undefined;
  return fields && fields.length <= 1 ? fields : undefined;
}

function toAssignment(
  item: Assignment,
  command: Command,
  rules: WordRules,
  valueBefore: VariableLookup,
): [string, string] | undefined {
  if (item.value.type !== 'Word' || !isPlain(item.value)) return undefined;
  const pieces = piecesOf(item.value, rules);
  if (pieces.some(({ text }) => text === undefined)) return undefined;
  const isExport = command.name?.text === 'export' && command.prefix.length === 0;
  if (!isExport && command.args.includes(item)) return undefined;
  if (valueBefore(item.name) === undefined || !item.text.startsWith(`${item.name}=`)) return undefined;
  // Older shells expand an operand of `export` as they do any word.
  const maySplit = pieces.some(({ text, splits }) => splits && /[\s*?[]/.test(text ?? ''));
  if (isExport && (maySplit || item.text.includes('~'))) return undefined;
  return [item.name, pieces.map(({ text }) => text).join('')];
}

/** False for unquoted text that some shell may expand: patterns, braces, a later tilde, a stray dollar. */
function isPlain(word: Word): boolean {
  const parts = word.parts ?? [{ type: 'Literal', text: word.text }];
  const literal = (part: { type: string; text: string }): string => part.text.replace(/\\./gs, '_');
  const unquoted = parts.map((part) => (part.type === 'Literal' ? literal(part) : '_')).join('');
  const quotedDollar = word.parts?.some(
    (part) =>
      part.type === 'DoubleQuoted' &&
      part.parts.some((inner) => inner.type === 'Literal' && /\$[[{(]/.test(literal(inner))),
  );
  return !quotedDollar && !/[*?[()`]|\$.|[=:]~|\{.*(?:,|\.\.).*\}/s.test(unquoted) && !/\\\n~/.test(word.text);
}

function toRedirection(item: ParsedRedirection, rules: WordRules): Redirection | undefined {
  if (item.type !== 'Redirect' || !item.target || item.descriptor?.type === 'FileDescriptorVariable') return undefined;
  // dash reads only one digit as a descriptor.
  if (item.descriptor && item.descriptor.end - item.descriptor.pos > 1) return undefined;
  const descriptor = item.descriptor?.value ?? (item.operator === '<' ? 0 : 1);
  const pieces = isPlain(item.target) ? piecesOf(item.target, rules) : [];
  const [path, second] = fieldsOf(pieces) ?? [];
  const isUnsplit = path === pieces.map(({ text }) => text).join('');
  if (!path || second || !isUnsplit || descriptor > 2 || (descriptor === 0) !== (item.operator === '<'))
    return undefined;
  if (item.operator === '>&')
    return /^[12]$/.test(item.target.text) ? { type: 'copy', descriptor, from: Number(path) } : undefined;
  const flags = FILE_FLAGS[item.operator];
  if (!flags) return undefined;
  return path === '/dev/null' ? { type: 'null', descriptor } : { type: 'file', descriptor, path, flags };
}
