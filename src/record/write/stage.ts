import type { OutputStream } from '../../base/model/response.js';
import { fs, RealDate } from '../../base/platform/builtins.js';
import { createFile, errorCode, removeIfEmpty, removeTree, statOf } from '../../base/platform/files.js';
import { basename, dirname, join } from '../../base/platform/path.js';
import { INPUT_NAME, OUTPUT_NAMES } from '../../replay/directory/answer-files.js';
import type { Change } from '../../replay/directory/draft.js';
import { argsOf, type Identity, type IndexPaths } from '../../replay/directory/entry.js';
import { appendToJournal, refuseSymlink } from '../../replay/directory/journal.js';
import type { JsonObject } from '../../replay/directory/json.js';
import { PENDING } from '../../replay/directory/locate.js';
import { CHANGE_NAME, pendingFolder } from '../../replay/directory/pending.js';
import { type Content, contentName, saveContent, warnIfTooLarge } from './content.js';
import { createDataFolder } from './create.js';
import { uniqueName } from './owner.js';
import { answerFields, type Recording } from './recording.js';

const CREATE_ATTEMPTS = 100;
const LONGEST_INLINE_TIMELINE = 40;
const TIMELINE_NAME = 'timeline.json';

/** The files of one recording, on their way to the index. */
export class Stage {
  readonly #target: IndexPaths;
  readonly #id = uniqueName();
  readonly #folder: string;

  constructor(target: IndexPaths) {
    this.#target = target;
    createDataFolder(target.responseDir);
    this.#folder = join(pendingFolder(target.responseDir), this.#id);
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

  /** Writes the files of a recording, and returns the fields that name them. */
  hold(recording: Recording): JsonObject {
    const saved = new Set<string>();
    const save = (name: string, content: Content): string => {
      if (!saved.has(name)) saveContent(content, this.path(name), !recording.unfinished);
      saved.add(name);
      return name;
    };
    if (recording.input) save(INPUT_NAME, recording.input);
    return answerFields(recording, {
      output: (name, content) => save(OUTPUT_NAMES[name as OutputStream] ?? name, content),
      // Never by its own name: a stored .gitignore or .git would act on the repository that holds the recording.
      file: (content) => save(contentName(content), content),
      timeline: (steps) => {
        if (steps.length <= LONGEST_INLINE_TIMELINE) return steps;
        this.write(TIMELINE_NAME, `[\n${steps.map((step) => `  ${JSON.stringify(step)}`).join(',\n')}\n]\n`);
        return TIMELINE_NAME;
      },
    });
  }

  /** `answer` has the fields of an index entry, except `name`. */
  finish(identity: Identity, answer: JsonObject | undefined, change: Omit<Change, 'identity' | 'answer'>): void {
    const { env, cwd, program, inputHash } = identity;
    if (inputHash && statOf(this.path(INPUT_NAME))) this.#saveInput(inputHash);
    const record = {
      index: basename(this.#target.file),
      time: RealDate.now(),
      ...{ args: argsOf(identity), env, cwd, program, input_hash: inputHash, ...change },
      answer: answer && { ...answer, name: `${PENDING}/${this.#id}` },
    };
    appendToJournal(this.path(CHANGE_NAME), record);
  }

  discard(): void {
    removeTree(this.#folder);
    removeIfEmpty(dirname(this.#folder));
  }

  #saveInput(hash: string): void {
    const { inputDir } = this.#target;
    const folder = join(inputDir, hash);
    if (statOf(join(folder, INPUT_NAME))) return;
    createDataFolder(inputDir);
    fs.mkdirSync(refuseSymlink(folder), { recursive: true });
    fs.renameSync(this.path(INPUT_NAME), join(folder, INPUT_NAME));
    warnIfTooLarge(join(folder, INPUT_NAME));
  }
}

/** Drops an entry's answers from `keep` on. With a `keep` of 0, the entry itself goes. */
export function stageTruncation(
  target: IndexPaths,
  identity: Identity,
  counts: Pick<Change, 'keep' | 'calls' | 'order'>,
): void {
  new Stage(target).finish(identity, undefined, { position: 0, ...counts });
}
