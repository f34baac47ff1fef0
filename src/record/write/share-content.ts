import { linkStatOf, statOf } from '../../base/platform/files.js';
import { join, posix } from '../../base/platform/path.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { withAnswerFiles } from '../../replay/directory/answer-files.js';
import type { Entry, Index } from '../../replay/directory/entry.js';
import type { JsonObject } from '../../replay/directory/json.js';
import { contentNameOf } from './content.js';

/** The folder of captured files, each named for its content. No answer's folder starts with an underscore. */
export const SHARED_CONTENT = '_content';
/** Shorter output stays with its answer, where a person can edit it without changing another's. */
const SMALLEST_SHARED_OUTPUT = 1024;

/** Decides where the files of new answers go, so that equal content is stored once. */
export class ContentSharer {
  /** From a path under .pending to one in the response folder. */
  readonly copies = new Map<string, string>();
  readonly #index: Index;
  readonly #entries: readonly Entry[];
  readonly #targets = new Set<string>();
  #outputsBySize: Map<number, { stored: string; source: string }[]> | undefined;

  constructor(index: Index, entries: readonly Entry[]) {
    this.#index = index;
    this.#entries = entries;
  }

  /** The answer as it will be in the folder `name`. */
  place(answer: StoredAnswer, name: string): StoredAnswer {
    const place = (
      file: string | undefined,
      findShared?: (source: string, file: string) => string | undefined,
    ): string | undefined => {
      if (file === undefined) return undefined;
      // Throws for a file that is missing, or that leads out of the response folder.
      withAnswerFiles(this.#index, answer, (files) => files.body(file));
      const source = posix.join(answer.name, file);
      const own = posix.join(name, file);
      const target = (!name.includes('/') && findShared?.(source, file)) || own;
      if (!this.#targets.has(target) && (target === own || !linkStatOf(this.#absolute(target))))
        this.copies.set(source, target);
      this.#targets.add(target);
      return target === own ? file : `../${target}`;
    };
    const output = (file: string | undefined) =>
      place(file, (source) => this.#findTwin(source, posix.join(name, file as string)));
    const stdout = output(answer.stdout);
    // The Python package needs the answer's own folder to exist, even to leave it by "..".
    const stderr = stdout === answer.stdout ? output(answer.stderr) : place(answer.stderr);
    for (const file of [answer.timeline, ...Object.values(answer.descriptors ?? {})])
      if (typeof file === 'string') place(file);
    const files = answer.files.map((file) =>
      file.type === 'file' ? { ...file, content: place(file.content, this.#findCaptured) } : file,
    );
    const rawFiles = (answer.raw.files as JsonObject[] | undefined)?.map((raw, position) => {
      const file = files[position];
      return file?.type === 'file' ? { ...raw, content: file.content } : raw;
    });
    return { ...answer, name, stdout, stderr, files, raw: { ...answer.raw, stdout, stderr, files: rawFiles } };
  }

  /** Not if somebody has edited the file of that name. */
  readonly #findCaptured = (source: string, file: string): string | undefined => {
    const target = `${SHARED_CONTENT}/${file}`;
    if (!/^[\da-f]{20}$/.test(file) || linkStatOf(this.#absolute(SHARED_CONTENT))?.isDirectory() === false)
      return undefined;
    return !linkStatOf(this.#absolute(target)) || this.#isSame(source, target) ? target : undefined;
  };

  #findTwin(source: string, own: string): string | undefined {
    const size = statOf(this.#absolute(source))?.size ?? 0;
    if (size < SMALLEST_SHARED_OUTPUT) return undefined;
    this.#outputsBySize ??= this.#listOutputs();
    const others = this.#outputsBySize.get(size) ?? [];
    const twin = others.find((other) => this.#isSame(source, other.source));
    if (!twin) this.#outputsBySize.set(size, [...others, { stored: own, source }]);
    return twin?.stored;
  }

  #listOutputs(): Map<number, { stored: string; source: string }[]> {
    const bySize = new Map<number, { stored: string; source: string }[]>();
    const answers = this.#entries.flatMap((entry) => entry.answers);
    const paths = answers.flatMap(({ name, stdout, stderr }) =>
      [stdout, stderr].flatMap((file) => (file ? posix.join(name, file) : [])),
    );
    for (const stored of new Set(paths.filter((path) => /^\w[\w.-]*\/\w[\w.-]*$/.test(path)))) {
      const size = linkStatOf(this.#absolute(stored))?.size ?? 0;
      if (size >= SMALLEST_SHARED_OUTPUT) bySize.set(size, [...(bySize.get(size) ?? []), { stored, source: stored }]);
    }
    return bySize;
  }

  #isSame(left: string, right: string): boolean {
    const [one, other] = [left, right].map((path) => contentNameOf(this.#absolute(path)));
    return one !== undefined && one === other;
  }

  #absolute(path: string): string {
    return join(this.#index.responseDir, path);
  }
}
