import { INPUT_NAME, OUTPUT_NAMES } from '../directory/answer-files.js';
import { type Entry, identify, keyOf, type StoredAnswer } from '../directory/entry.js';
import { absolutePath, sourceFile } from '../directory/locate.js';
import { type Index, isOutdated, openIndex } from '../directory/open-index.js';
import { commit } from '../directory/write/commit.js';
import { createIndex } from '../directory/write/create.js';
import { folderNames } from '../directory/write/folder-name.js';
import { Stage } from '../directory/write/stage.js';
import { InputHasher } from '../matching/lookup.js';
import { Placeholders } from '../matching/placeholders.js';
import { printable, showCommand } from '../model/display.js';
import { explain, failure } from '../model/errors.js';
import { safeSegments } from '../model/relative-path.js';
import { toBytes } from '../model/response.js';
import { isStatus } from '../model/signals.js';
import { checkKeys, expected, isContent } from '../model/usage.js';
import { workingDirectory } from '../platform/builtins.js';
import type { CommandInvocation, CommandInvocationFields } from './command-invocation.js';
import { toCall, toInput } from './look-up.js';
import type { ResponseDirectoryOptions } from './response-directory.js';

const FIELDS = ['args', 'output', 'errorOutput', 'returncode', 'name', 'changesState', 'input'];

export function readInvocation(fields: CommandInvocationFields): CommandInvocation {
  checkKeys(fields, FIELDS, 'CommandInvocation field');
  const { returncode = 0, name, changesState = false } = fields;
  const content = (field: 'output' | 'errorOutput'): Buffer => {
    const value = fields[field] ?? '';
    if (!isContent(value)) throw expected(`"${field}"`, 'a string or a Buffer', value);
    return toBytes(value);
  };
  if (!isStatus(returncode))
    throw expected('"returncode"', 'an exit code, or minus the number of a fatal signal', returncode);
  if (typeof changesState !== 'boolean') throw expected('"changesState"', 'true or false', changesState);
  if (name !== undefined && (typeof name !== 'string' || !safeSegments(name)?.length)) {
    throw failure('DIRECTORY', `the name ${JSON.stringify(name)} is not a folder inside the response folder.`);
  }
  const given = toInput(fields.input);
  const input = given?.length ? given : undefined;
  const inputHash = input && new InputHasher(new Placeholders()).add(input).finish().raw;
  const { args } = toCall(fields.args, []);
  return {
    args,
    output: content('output'),
    errorOutput: content('errorOutput'),
    returncode,
    name,
    changesState,
    input,
    inputHash,
  };
}

/** An index on disk, with the entries that have been added to it and not saved. */
export class EditedDirectory {
  readonly file: string;
  readonly #cwd = workingDirectory();
  readonly #unsaved = new Map<string, { invocation: CommandInvocation; entry: Entry }>();
  #saved: Index;
  #savedIds: Set<string> | undefined;
  #combined: Index | undefined;

  constructor(path: string | URL, options: ResponseDirectoryOptions) {
    checkKeys(options, ['create', 'responseDir', 'inputDir'], 'option');
    for (const name of ['responseDir', 'inputDir'] as const) {
      const folder = options[name];
      if (folder !== undefined && (typeof folder !== 'string' || folder === ''))
        throw expected(`"${name}"`, 'a path', folder);
    }
    this.file = sourceFile(absolutePath(path, 'the directory'));
    if (options.create) createIndex(this.file, options);
    this.#saved = openIndex(this.file, this.#cwd);
  }

  get index(): Index {
    this.#refresh();
    if (this.#unsaved.size === 0) return this.#saved;
    this.#combined ??= {
      ...this.#saved,
      entries: [
        ...[...this.#unsaved.values()].map(({ entry }) => entry),
        ...this.#saved.entries.filter((entry) => !this.#unsaved.has(identify(entry))),
      ],
    };
    return this.#combined;
  }

  add(invocation: CommandInvocation, options: { save?: boolean; overwrite?: boolean }): void {
    checkKeys(options, ['save', 'overwrite'], 'option');
    if (!Buffer.isBuffer(invocation?.output)) throw expected('the invocation', 'a CommandInvocation', invocation);
    const entry = toEntry(invocation, this.file);
    const id = identify(entry);
    this.#refresh();
    this.#savedIds ??= new Set(this.#saved.entries.map(identify));
    if (!options.overwrite && (this.#unsaved.has(id) || this.#savedIds.has(id))) {
      const call = showCommand(invocation.args) || 'no arguments';
      throw failure(
        'DUPLICATE',
        `${printable(this.file)} already has an entry for ${call}. To replace it, pass { overwrite: true }.`,
      );
    }
    this.#unsaved.set(id, { invocation, entry });
    this.#combined = undefined;
    if (options.save) this.save();
  }

  save(): void {
    try {
      for (const { invocation, entry } of this.#unsaved.values()) {
        const stage = new Stage(this.#saved);
        try {
          stage.write(OUTPUT_NAMES.stdout, invocation.output);
          stage.write(OUTPUT_NAMES.stderr, invocation.errorOutput);
          if (invocation.input) stage.write(INPUT_NAME, invocation.input);
          stage.finish(entry, entry.answers[0].raw, { position: 0, keep: 1, name: invocation.name });
        } catch (error) {
          stage.discard();
          throw error;
        }
      }
    } catch (error) {
      throw explain(error, `cannot save ${printable(this.file)}`);
    }
    commit(this.file, this.#cwd);
    this.#unsaved.clear();
    this.#refresh(true);
  }

  #refresh(force = false): void {
    if (!force && !isOutdated(this.#saved)) return;
    this.#saved = openIndex(this.file, this.#cwd);
    this.#savedIds = undefined;
    this.#combined = undefined;
  }
}

function toEntry(invocation: CommandInvocation, file: string): Entry {
  const { args, inputHash, returncode, changesState, output, errorOutput } = invocation;
  const identity = { key: keyOf(args), args, inputHash };
  const answer: StoredAnswer = {
    raw: { exit_status: returncode, ...OUTPUT_NAMES, changes_state: changesState },
    where: printable(file),
    status: returncode,
    name: invocation.name ?? (folderNames(identity, 0).next().value as string),
    ...OUTPUT_NAMES,
    changesState,
    timeline: undefined,
    files: [],
    placeholders: undefined,
    recordedAt: undefined,
    unsaved: { stdout: output, stderr: errorOutput },
  };
  return { ...identity, answers: [answer] };
}
