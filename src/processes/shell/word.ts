import type { Word, WordPart } from 'unbash';

/** A variable's value: null if it is unset, undefined if only the running shell can know. */
export type VariableLookup = (name: string) => string | null | undefined;

/** Shells set or ignore these, whatever the environment says. */
const SHELL_VARIABLES =
  /^(?:_|(?:BASH|COMP|ZSH|KSH|HIST|EPOCH|OPT|READLINE_|MAIL).*|PS\d|(?:OLD)?PWD|IFS|SHLVL|S?RANDOM|SECONDS|LINENO|PPID|E?UID|GROUPS|PIPESTATUS|FUNCNAME|DIRSTACK|SHELLOPTS|HOSTNAME|(?:HOST|OS|MACH)TYPE|POSIXLY_CORRECT|LINES|COLUMNS)$/;
/** Shells give these a value when the environment has none. */
const DEFAULTED_VARIABLES = /^(?:PATH|SHELL|TERM)$/;

/** Inside `$'…'`, other escapes give raw bytes, end the word, or depend on the locale. */
const PLAIN_ESCAPES = /\\(?:[abeEfnrtv\\'"?]|1[0-7]{2}|x(?:[1-7][\da-fA-F]|0[1-9a-fA-F]))/g;

export function environmentLookup(read: (name: string) => string | undefined): VariableLookup {
  return (name) => {
    if (SHELL_VARIABLES.test(name)) return undefined;
    return read(name) ?? (DEFAULTED_VARIABLES.test(name) ? undefined : null);
  };
}

export interface Piece {
  /** Undefined where only the running shell can know. */
  text: string | undefined;
  /** Whether the shell splits it into fields and expands patterns in it. */
  splits: boolean;
}

export interface WordRules {
  lookup: VariableLookup;
  /** Whether this shell understands `$'…'`. */
  ansiC: boolean;
}

export function piecesOf(word: Word, rules: WordRules): Piece[] {
  const parts = word.parts ?? [{ type: 'Literal', text: word.text, value: word.value } as WordPart];
  const pieces = parts.flatMap((part) => toPieces(part, rules, false));
  const [first] = parts;
  if (first?.type !== 'Literal' || !first.text.startsWith('~')) return pieces;
  const rest = first.value.slice(1);
  const isHome = first.text.startsWith('~/') || word.text === '~';
  const home = (isHome && rules.lookup('HOME')) || undefined;
  return [{ text: home, splits: false }, { text: rest, splits: false }, ...pieces.slice(1)];
}

/** The fields that a word expands to, or undefined where only the running shell can know. */
export function fieldsOf(pieces: Piece[]): string[] | undefined {
  const fields: string[] = [];
  let current: string | undefined;
  for (const { text, splits } of pieces) {
    if (text === undefined || (splits && /[*?[\\]/.test(text))) return undefined;
    if (!splits) {
      current = (current ?? '') + text;
      continue;
    }
    text.split(/[ \t\n]+/).forEach((field, position) => {
      if (position > 0 && current !== undefined) fields.push(current);
      if (position > 0) current = undefined;
      if (field !== '') current = (current ?? '') + field;
    });
  }
  return current === undefined ? fields : [...fields, current];
}

function toPieces(part: WordPart, rules: WordRules, quoted: boolean): Piece[] {
  const known = (text: string | undefined): Piece[] => [{ text, splits: false }];
  const variable = (name: string): Piece[] => {
    const value = /^[A-Za-z_]\w*$/.test(name) ? rules.lookup(name) : undefined;
    return [{ text: value === null ? '' : value, splits: !quoted }];
  };
  switch (part.type) {
    case 'Literal':
    case 'SingleQuoted':
      return known(part.value);
    case 'DoubleQuoted':
      return [...known(''), ...part.parts.flatMap((inner) => toPieces(inner, rules, true))];
    case 'AnsiCQuoted':
      return known(rules.ansiC && !part.text.replace(PLAIN_ESCAPES, '').includes('\\') ? part.value : undefined);
    case 'SimpleExpansion':
      return variable(part.text.slice(1));
    case 'ParameterExpansion':
      return variable(part.text.slice(2, -1));
    default:
      return [{ text: undefined, splits: !quoted }];
  }
}
