import { printable, showCommand } from '../../base/model/display.js';
import { explain, failure } from '../../base/model/errors.js';
import type { CommandResponse } from '../../base/model/public-types.js';
import { checkKeys, expected } from '../../base/model/usage.js';
import { workingDirectory } from '../../base/platform/builtins.js';
import { commit } from '../../record/write/commit.js';
import { createIndex } from '../../record/write/create.js';
import { folderNames } from '../../record/write/folder-name.js';
import { Stage } from '../../record/write/stage.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { INPUT_NAME, OUTPUT_NAMES } from '../../replay/directory/answer-files.js';
import { type Entry, identify, identifyAnywhere, keyOf } from '../../replay/directory/entry.js';
import { absolutePath, sourceFile } from '../../replay/directory/locate.js';
import { type Index, isOutdated, openIndex } from '../../replay/directory/open-index.js';
import type { CommandInvocation } from './command-invocation.js';
import { lookUp } from './look-up.js';

/** What stands behind a `ResponseDirectory`: an index, and the entries that have been added and not saved. */
export class EditedDirectory {
  readonly file: string;
  readonly #cwd = workingDirectory();
  readonly #unsaved = new Map<string, { invocation: CommandInvocation; entry: Entry }>();
  #saved: Index;
  #savedIds: Set<string> | undefined;
  #combined: Index | undefined;

  constructor(path: string | URL, options: { create?: boolean; responseDir?: string; inputDir?: string }) {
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

  /** The index on disk, with the entries that have been added and not saved. */
  get index(): Index {
    this.#refresh();
    if (this.#unsaved.size === 0) return this.#saved;
    this.#combined ??= {
      ...this.#saved,
      entries: [
        ...[...this.#unsaved.values()].map(({ entry }) => entry),
        ...this.#saved.entries.filter((entry) => !this.#unsaved.has(identifyAnywhere(entry))),
      ],
    };
    return this.#combined;
  }

  add(invocation: CommandInvocation, overwrite: boolean | undefined): void {
    if (!Buffer.isBuffer(invocation?.output)) throw expected('the invocation', 'a CommandInvocation', invocation);
    const entry = toEntry(invocation, this.file);
    const id = identify(entry);
    this.#refresh();
    this.#savedIds ??= new Set(this.#saved.entries.map(identifyAnywhere));
    if (!overwrite && (this.#unsaved.has(id) || this.#savedIds.has(id))) {
      const call = showCommand(invocation.args) || 'no arguments';
      throw failure(
        'DUPLICATE',
        `${printable(this.file)} already has an entry for ${call}. To replace it, pass { overwrite: true }.`,
      );
    }
    this.#unsaved.set(id, { invocation, entry });
    this.#combined = undefined;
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

  lookUp(args: readonly string[], input?: string | Uint8Array): CommandResponse {
    return lookUp(() => this.index, args, input);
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
    inline: new Map([
      [OUTPUT_NAMES.stdout, output],
      [OUTPUT_NAMES.stderr, errorOutput],
    ]),
  };
  return { ...identity, answers: [answer] };
}
