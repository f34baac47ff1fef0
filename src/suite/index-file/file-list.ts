import { isFailure } from '../../base/model/errors.js';
import { isObject } from '../../base/model/usage.js';
import { join } from '../../base/platform/path.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { Fields } from '../../replay/directory/fields.js';
import { currentVersion, parseJson } from '../../replay/directory/json.js';
import { contentFolder } from '../../replay/directory/locate.js';
import { readContent } from './read-content.js';

const LONGEST_INLINE = 20;
const LINE = /^(.+) ([\da-f]{4,}(?:\+x)?|varies|folder)$/s;

/** Keeps content beside the index, and returns what stands for it there. */
export type StoreContent = (bytes: Buffer) => { file: string };

/** By the path of a content file, whose name is its hash. Most tests of a file share one. */
const opened = new Map<string, ReadonlyMap<string, string>>();

/** Paths from the project's root, each with a hash. A long list is a content file, which is read when first asked for. */
export class FileList {
  #entries: ReadonlyMap<string, string> | undefined;
  #reference: Fields | undefined;
  #fault: Error | undefined;

  constructor(entries: Iterable<[string, string]> = []) {
    this.#entries = new Map(entries);
  }

  static parse(owner: Fields, key: string): FileList {
    if (!isObject(owner.get(key))) return new FileList(parseLines(owner, key));
    const list = new FileList();
    [list.#entries, list.#reference] = [undefined, owner.object(key)];
    return list;
  }

  /** Empty if its file cannot be read. */
  get entries(): ReadonlyMap<string, string> {
    try {
      this.#entries ??= open(this.#reference as Fields);
    } catch (error) {
      if (!isFailure(error)) throw error;
      [this.#entries, this.#fault] = [new Map(), error];
    }
    return this.#entries;
  }

  /** Why its file cannot be read. That fails the call that needs it, and not a recording over it. */
  get fault(): Error | undefined {
    return this.entries.size > 0 ? undefined : this.#fault;
  }

  add(entries: Iterable<[string, string]>): void {
    [this.#entries, this.#reference] = [new Map([...this.entries, ...entries]), undefined];
  }

  toJson(store: StoreContent | undefined): unknown {
    if (this.#reference) return this.#reference.raw;
    const lines = [...this.entries].map(([name, digest]) => `${name} ${digest}`).sort();
    if (store && lines.length > LONGEST_INLINE) return store(Buffer.from(`${JSON.stringify(lines, null, 1)}\n`));
    return lines.length > 0 ? lines : undefined;
  }
}

function parseLines(owner: Fields, key: string): [string, string][] {
  return (owner.strings(key) ?? []).map((line) => {
    const [, name, digest = ''] = LINE.exec(line) ?? [];
    if (name === undefined) throw owner.wrongType(key, 'a list of paths, each with a short hash after it', line);
    return [name, digest];
  });
}

function open(reference: Fields): ReadonlyMap<string, string> {
  const name = reference.required('file', reference.innerPath('file', 'the content folder'));
  const path = join(contentFolder(reference.file), name);
  const id = `${path}\0${currentVersion(path)}`;
  const known = opened.get(id);
  if (known) return known;
  const bytes = readContent(reference.file, { name: '.', where: reference.where } as StoredAnswer, name);
  const entries = new Map(parseLines(new Fields({ lines: parseJson(bytes, path) }, path, ''), 'lines'));
  opened.set(id, entries);
  return entries;
}
