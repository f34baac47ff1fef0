// Text for messages and tables. Arguments come from files and callers, so nothing may reach a terminal raw.

const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const NAMED_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const PREVIEW_BYTES = 120;

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const hex = character.charCodeAt(0).toString(16);
    const numeric = character < '\x80' ? `\\x${hex.padStart(2, '0')}` : `\\u${hex.padStart(4, '0')}`;
    return NAMED_ESCAPES[character] ?? numeric;
  });
}

/** One word to any POSIX shell, whatever it holds. */
export function singleQuoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

export function showArgument(argument: string): string {
  if (/^[\w@%+=:,./-]+$/.test(argument)) return argument;
  return printable(argument) === argument
    ? singleQuoted(argument)
    : `$'${printable(argument.replace(/['\\]/g, '\\$&'))}'`;
}

export function showCommand(words: readonly string[]): string {
  return words.map(showArgument).join(' ');
}

export function showText(text: string): string {
  return printable(JSON.stringify(text));
}

export function showBytes(bytes: Buffer): string {
  const preview = showText(bytes.toString('utf8', 0, PREVIEW_BYTES));
  return bytes.length > PREVIEW_BYTES ? `${preview}… (${bytes.length} bytes)` : preview;
}

export function showValue(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (typeof value === 'string') return showBytes(Buffer.from(value));
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${count} ${count === 1 ? singular : plural}`;
}

/** The first `most` items, and one that stands for the rest if there are any. */
export function firstOf(items: readonly string[], most: number, rest = `and ${items.length - most} more`): string[] {
  return items.length > most ? [...items.slice(0, most), rest] : [...items];
}

/** On an interceptor: takes the values of its placeholders out of a message. */
export const HIDE: unique symbol = Symbol.for('cli-replay.hide');

/** On a call's `options`: the names of those that Node did not hand on to us. */
export const UNSEEN: unique symbol = Symbol.for('cli-replay.unseen');
