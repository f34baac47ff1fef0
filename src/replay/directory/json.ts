import { printable, showText } from '../../base/model/display.js';
import { explain, failure } from '../../base/model/errors.js';
import { inMebibytes, MAX_INDEX_BYTES, MAX_NESTING } from '../../base/model/limits.js';
import { isObject } from '../../base/model/usage.js';
import { fs } from '../../base/platform/builtins.js';
import { errorCode, openToRead, readRange, statOf, tolerate, withDescriptor } from '../../base/platform/files.js';
import { libraries } from '../../base/platform/libraries.js';
import { decodeText } from './text.js';

export type JsonObject = Record<string, unknown>;

export interface JsonFile {
  bytes: Buffer;
  /** Differs once the file has been changed or replaced. */
  version: string;
}

export function readJsonFile(file: string): JsonFile {
  try {
    return withDescriptor(openToRead(file), (descriptor) => {
      const stats = fs.fstatSync(descriptor);
      if (!stats.isFile()) throw notAFile(file, stats.isDirectory());
      if (stats.size > MAX_INDEX_BYTES) throw tooLarge(file);
      return { bytes: readRange(descriptor, 0, stats.size), version: versionOf(stats) };
    });
  } catch (error) {
    if (errorCode(error) === 'ENOENT') throw failure('DIRECTORY', `${printable(file)} does not exist.`);
    throw explain(error, `cannot read ${printable(file)}`);
  }
}

export function currentVersion(file: string): string | undefined {
  const stats = statOf(file);
  return stats && versionOf(stats);
}

export function notAFile(path: string, isFolder: boolean): Error {
  return failure(
    'DIRECTORY',
    `${printable(path)} is ${isFolder ? 'a folder' : 'a special file'}, where a file should be.`,
  );
}

export function tooLarge(file: string): Error {
  const limit = inMebibytes(MAX_INDEX_BYTES);
  return failure('LIMIT', `${printable(file)} exceeds the limit of ${limit}. Split it into several directories.`);
}

/** JSON with comments and trailing commas. The parser that explains faults loads only if the fast one objects. */
export function parseJson(bytes: Buffer, file: string): unknown {
  const text = decodeText(bytes, file);
  const value: unknown = tolerate('SyntaxError', () => JSON.parse(text));
  // JSON.parse silently drops a duplicate key, which leaves fewer keys than the text has.
  if (value !== undefined && countKeys(value, 1, file) === countKeysInText(text)) return value;
  return parseWithPositions(text, file);
}

export function without(object: JsonObject, names: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)));
}

/** The strings that any object in `value` has under this key. It needs no schema, so a damaged index will do. */
export function stringsUnder(value: unknown, key: string, found = new Set<string>()): Set<string> {
  if (isObject(value) && typeof value[key] === 'string') found.add(value[key]);
  if (typeof value === 'object' && value !== null)
    for (const member of Object.values(value)) stringsUnder(member, key, found);
  return found;
}

/** Plain assignment would treat the key `__proto__` as special. */
export function setOwn(object: JsonObject, key: string, value: unknown): void {
  Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

function versionOf({ ino, size, mtimeMs, ctimeMs }: import('node:fs').Stats): string {
  return `${ino}:${size}:${mtimeMs}:${ctimeMs}`;
}

function countKeys(value: unknown, depth: number, file: string): number {
  if (typeof value !== 'object' || value === null) return 0;
  if (depth > MAX_NESTING) throw tooDeep(printable(file));
  const members = Object.values(value);
  let count = Array.isArray(value) ? 0 : members.length;
  for (const member of members) count += countKeys(member, depth + 1, file);
  return count;
}

function countKeysInText(text: string): number {
  let count = 0;
  let inString = false;
  for (let position = 0; position < text.length; position++) {
    const character = text[position];
    if (character === '"') inString = !inString;
    else if (character === '\\') position++;
    else if (character === ':' && !inString) count++;
  }
  return count;
}

function tooDeep(where: string): Error {
  return failure('LIMIT', `${where}: nested deeper than the limit of ${MAX_NESTING} levels.`);
}

function parseWithPositions(text: string, file: string): unknown {
  const { visit, printParseErrorCode } = libraries.jsonc();
  const at = (line: number): string => `${printable(file)}, line ${line + 1}`;
  const root: unknown[] = [];
  const open: (JsonObject | unknown[])[] = [root];
  let key = '';
  const add = (value: unknown): void => {
    const parent = open.at(-1) as JsonObject | unknown[];
    if (Array.isArray(parent)) parent.push(value);
    else setOwn(parent, key, value);
  };
  const enter = (container: JsonObject | unknown[], line: number): void => {
    if (open.length > MAX_NESTING) throw tooDeep(at(line));
    add(container);
    open.push(container);
  };
  visit(
    text,
    {
      onObjectBegin: (_offset, _length, line) => enter({}, line),
      onArrayBegin: (_offset, _length, line) => enter([], line),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onLiteralValue: add,
      onObjectProperty(name, _offset, _length, line) {
        key = name;
        if (!Object.hasOwn(open.at(-1) as object, name)) return;
        throw failure('DIRECTORY', `${at(line)}: duplicate key ${showText(name)}. Keep one of the two.`);
      },
      onError(code, offset, length, line, column) {
        const cause = describeSyntaxError(printParseErrorCode(code), text, offset, length);
        throw failure('DIRECTORY', `${at(line)}, column ${column + 1}: not valid JSON: ${cause}.`);
      },
    },
    { allowTrailingComma: true },
  );
  return root[0];
}

function describeSyntaxError(code: string, text: string, offset: number, length: number): string {
  if (text.trim() === '') return 'the file is empty';
  if (/^(?:<{7}|={7}|>{7})/.test(text.slice(offset, offset + 7))) return 'it holds a merge conflict marker';
  const reachesEnd = text.slice(offset + length).trim() === '';
  if (reachesEnd && !(length === 1 && /[}\]]/.test(text.charAt(offset))))
    return 'the file is cut off, or has stray text at its end';
  if (code === 'InvalidEscapeCharacter' || code === 'InvalidUnicode')
    return 'a backslash must be doubled, as in ".\\\\folder"';
  const words = code.replace(/(?<!^)[A-Z]/g, ' $&').toLowerCase();
  return `${words} at ${showText(text.slice(offset, offset + Math.min(length, 20)))}`;
}
