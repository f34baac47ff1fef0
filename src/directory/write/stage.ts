// A recording is first a folder under .pending. It counts, for readers too, from the moment its change file is there.
import { basename, dirname, join } from 'node:path';
import { printable } from '../../model/display.js';
import { failure } from '../../model/errors.js';
import { fs, RealDate, realpath } from '../../platform/builtins.js';
import {
  attempt,
  createFile,
  errorCode,
  isInside,
  linkStatOf,
  namesIn,
  removeTree,
  replaceFile,
  statOf,
} from '../../platform/files.js';
import { INPUT_NAME } from '../answer-files.js';
import { type Change, Draft } from '../draft.js';
import { type Identity, keyOf, parseAnswer, parseEnv } from '../entry.js';
import { Fields } from '../fields.js';
import { type JsonObject, parseJson, readJsonFile } from '../json.js';
import { type Index, PENDING } from '../open-index.js';
import { createDataFolder } from './create.js';
import { uniqueName } from './owner.js';

export const CHANGE_NAME = 'change.json';
const CREATE_ATTEMPTS = 100;

export interface PendingChange extends Change {
  folder: string;
  order: string;
}

type Target = Pick<Index, 'file' | 'responseDir' | 'inputDir'>;

/** The files of one recording, on their way to the index. */
export class Stage {
  readonly #target: Target;
  readonly #id = uniqueName();
  readonly #folder: string;

  constructor(target: Target) {
    this.#target = target;
    createDataFolder(target.responseDir);
    const pending = pendingFolder(target.responseDir);
    this.#folder = join(pending, this.#id);
    for (let attempts = 1; ; attempts++) {
      try {
        fs.mkdirSync(this.#folder, { recursive: true });
        return;
      } catch (error) {
        // Another recorder removes .pending whenever it is empty.
        if (errorCode(error) !== 'ENOENT' || attempts === CREATE_ATTEMPTS) throw error;
      }
    }
  }

  path(name: string): string {
    return join(this.#folder, name);
  }

  write(name: string, content: Uint8Array | string): void {
    createFile(this.path(name), content);
  }

  /** `answer` has the fields of an index entry, except `name`. */
  finish(identity: Identity, answer: JsonObject | undefined, change: Omit<Change, 'identity' | 'answer'>): void {
    const { args, env, inputHash } = identity;
    if (inputHash && statOf(this.path(INPUT_NAME))) this.#saveInput(inputHash);
    const record = {
      index: basename(this.#target.file),
      time: RealDate.now(),
      ...{ args, env, input_hash: inputHash, ...change },
      answer: answer && { ...answer, name: `${PENDING}/${this.#id}` },
    };
    replaceFile(this.path(CHANGE_NAME), JSON.stringify(record));
  }

  discard(): void {
    attempt(() => removeTree(this.#folder));
    attempt(() => fs.rmdirSync(dirname(this.#folder)));
  }

  #saveInput(hash: string): void {
    const { inputDir } = this.#target;
    const folder = join(inputDir, hash);
    if (statOf(join(folder, INPUT_NAME))) return;
    createDataFolder(inputDir);
    fs.mkdirSync(folder, { recursive: true });
    if (!isInside(realpath(inputDir), realpath(folder))) throw isSymlink(folder);
    fs.renameSync(this.path(INPUT_NAME), join(folder, INPUT_NAME));
  }
}

export function stageTruncation(target: Target, identity: Identity, keep: number): void {
  new Stage(target).finish(identity, undefined, { position: 0, keep });
}

export function pendingFolder(responseDir: string): string {
  const folder = join(responseDir, PENDING);
  if (linkStatOf(folder)?.isSymbolicLink()) throw isSymlink(folder);
  return folder;
}

/** The finished recordings for this index, oldest first. */
export function pendingChanges(index: Target): PendingChange[] {
  const pending = pendingFolder(index.responseDir);
  return namesIn(pending)
    .flatMap((name) => readChange(join(pending, name), basename(index.file)) ?? [])
    .sort((left, right) => (left.order < right.order ? -1 : 1));
}

/** What a reader sees: the index, and the recordings that a busy or killed recorder has yet to put in it. */
export function withPending(index: Index): Index {
  const changes = pendingChanges(index);
  if (changes.length === 0) return index;
  const draft = new Draft(index);
  for (const change of changes) draft.apply(change);
  return { ...index, entries: draft.entries, pending: changes.map(({ folder }) => join(folder, CHANGE_NAME)) };
}

function readChange(folder: string, indexName: string): PendingChange | undefined {
  const file = join(folder, CHANGE_NAME);
  // Absent while the command runs, and gone again once another process has committed it.
  const bytes = linkStatOf(folder)?.isDirectory() ? attempt(() => readJsonFile(file).bytes) : undefined;
  const fields = bytes && new Fields(parseJson(bytes, file), file, '');
  if (fields?.string('index') !== indexName) return undefined;
  const args = fields.required('args', fields.strings('args'));
  const inputHash = fields.string('input_hash');
  if (inputHash !== undefined && !/^[0-9a-f]{32}$/.test(inputHash)) throw fields.wrongType('input_hash', 'an MD5 hash');
  const answer = fields.object('answer');
  const position = fields.integer('position') ?? 0;
  if (position > 10_000_000) throw fields.wrongType('position', 'a place in a sequence');
  return {
    folder,
    order: `${String(fields.integer('time')).padStart(16, '0')} ${basename(folder)}`,
    identity: { key: keyOf(args), args, env: parseEnv(fields.object('env')), inputHash },
    position,
    keep: fields.integer('keep'),
    name: fields.innerPath('name'),
    answer: answer && parseAnswer(answer),
  };
}

function isSymlink(path: string): Error {
  return failure('DIRECTORY', `${printable(path)} is a symlink, and a recording is never written through one.`);
}
