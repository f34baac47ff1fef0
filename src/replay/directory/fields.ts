import { printable, showText, showValue } from '../../base/model/display.js';
import { type CliReplayError, failure } from '../../base/model/errors.js';
import { safeSegments } from '../../base/model/relative-path.js';
import { bare, likelyMeant } from '../../base/model/spelling.js';
import { isObject } from '../../base/model/usage.js';
import type { JsonObject } from './json.js';

/** Names from other tools, which no edit distance would find. */
const SYNONYMS = new Map([
  ...['exitcode', 'returncode', 'status', 'code', 'exit'].map((name) => [name, 'exit_status'] as const),
  ['output', 'stdout'],
  ['erroroutput', 'stderr'],
  ['arguments', 'args'],
]);

/** Reads the fields of one JSON object, and words every fault with the file and the entry. */
export class Fields {
  readonly raw: JsonObject;
  readonly file: string;
  /** The way from the top of the file, such as `commands["status"]`. */
  readonly path: string;

  constructor(value: unknown, file: string, path: string) {
    this.file = file;
    this.path = path;
    if (!isObject(value)) throw this.problem(`expected an object, got ${showValue(value)}`);
    this.raw = value;
  }

  get where(): string {
    return this.path ? `${printable(this.file)}, at ${this.path}` : printable(this.file);
  }

  problem(cause: string): CliReplayError {
    return failure('DIRECTORY', `${this.where}: ${cause}.`);
  }

  wrongType(name: string, expected: string, value: unknown = this.get(name)): CliReplayError {
    return this.problem(`${showText(name)} must be ${expected}, got ${showValue(value)}`);
  }

  /** Unknown keys are allowed, except one that looks like a slip for a known key which is missing, or which says otherwise. */
  checkSpelling(known: readonly string[]): this {
    for (const name in this.raw) {
      if (known.includes(name)) continue;
      const missing = known.filter((candidate) => !Object.hasOwn(this.raw, candidate));
      const synonym = SYNONYMS.get(bare(name));
      const meant = synonym && missing.includes(synonym) ? synonym : likelyMeant(name, missing);
      if (meant) throw this.problem(`unknown field ${showText(name)}; did you mean "${meant}"?`);
      const rival = synonym ?? known.find((candidate) => bare(candidate) === bare(name));
      if (rival && known.includes(rival) && contradicts(this.raw[name], this.raw[rival]))
        throw this.problem(`unknown field ${showText(name)} has no effect; change "${rival}" instead`);
    }
    return this;
  }

  /** Null counts as absent. */
  get(name: string): unknown {
    return Object.hasOwn(this.raw, name) ? (this.raw[name] ?? undefined) : undefined;
  }

  required<Value>(name: string, value: Value | undefined): Value {
    if (value === undefined) throw this.problem(`"${name}" is missing`);
    return value;
  }

  string(name: string): string | undefined {
    const value = this.get(name);
    if (value === undefined || typeof value === 'string') return value;
    throw this.wrongType(name, 'a string');
  }

  boolean(name: string): boolean | undefined {
    const value = this.get(name);
    if (value === undefined || typeof value === 'boolean') return value;
    if (typeof value === 'string' && /^(?:true|false)$/i.test(value)) return value.toLowerCase() === 'true';
    throw this.wrongType(name, 'true or false');
  }

  integer(name: string, least = 0): number | undefined {
    const value = this.get(name);
    const number = typeof value === 'string' && /^\s*[+-]?\d+\s*$/.test(value) ? Number(value) : value;
    if (number === undefined || (Number.isSafeInteger(number) && (number as number) >= least)) return number as number;
    throw this.wrongType(name, least === 0 ? 'a whole number, 0 or more' : 'a whole number');
  }

  list(name: string): unknown[] | undefined {
    const value = this.get(name);
    if (value === undefined || Array.isArray(value)) return value;
    throw this.wrongType(name, 'a list');
  }

  strings(name: string): string[] | undefined {
    const list = this.list(name);
    const wrong = list?.findIndex((item) => typeof item !== 'string') ?? -1;
    if (wrong !== -1) throw this.wrongType(`${name}[${wrong}]`, 'a string', list?.[wrong]);
    return list as string[] | undefined;
  }

  integers(name: string): number[] | undefined {
    const list = this.list(name);
    const wrong = list?.findIndex((item) => !Number.isSafeInteger(item) || (item as number) < 0) ?? -1;
    if (wrong !== -1) throw this.wrongType(`${name}[${wrong}]`, 'a whole number, 0 or more', list?.[wrong]);
    return list as number[] | undefined;
  }

  objects(name: string): Fields[] | undefined {
    return this.list(name)?.map((item, index) => new Fields(item, this.file, `${this.#pathTo(name)}[${index}]`));
  }

  object(name: string): Fields | undefined {
    const value = this.get(name);
    return value === undefined ? undefined : new Fields(value, this.file, this.#pathTo(name));
  }

  /** An object whose keys are data, with each of its values read in the same way. */
  table<Value>(name: string, read: (table: Fields, key: string) => Value): Record<string, Value> | undefined {
    const table = this.object(name);
    return table && Object.fromEntries(Object.keys(table.raw).map((key) => [key, read(table, key)]));
  }

  /** A member whose key is data, such as arguments. */
  member(key: string): Fields {
    return new Fields(this.raw[key], this.file, `${this.path}[${showText(key)}]`);
  }

  /** A path that must stay inside `folder`, normalised to forward slashes. */
  innerPath(name: string, folder = 'the response folder'): string | undefined {
    const path = this.string(name);
    if (!path || /^\w[\w.-]*$/.test(path)) return path || undefined;
    const segments = safeSegments(path);
    if (!segments) throw this.problem(`"${name}" is ${showText(path)}, which leads outside ${folder}`);
    return segments.join('/') || '.';
  }

  /** A file in the answer's folder or, for content that is stored once, in a folder beside it. */
  answerFile(name: string): string | undefined {
    const path = this.string(name);
    return path && /^\.\.\/\w[\w.-]*\/\w[\w.-]*$/.test(path) ? path : this.innerPath(name);
  }

  #pathTo(name: string): string {
    return this.path ? `${this.path}.${name}` : name;
  }
}

/** A value of another type is someone's note, such as `"status": "reviewed"`. */
function contradicts(value: unknown, other: unknown): boolean {
  return typeof value === typeof other && JSON.stringify(value) !== JSON.stringify(other);
}
