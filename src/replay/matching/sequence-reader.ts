import { MEBIBYTE } from '../../base/model/limits.js';
import type { Body, Response } from '../../base/model/response.js';
import { tolerate } from '../../base/platform/files.js';
import type { StoredAnswer } from '../directory/answer.js';
import { AnswerFiles, withAnswerFiles } from '../directory/answer-files.js';
import { type Entry, type Identity, identify } from '../directory/entry.js';
import { type Index, isOutdated, isReplaced } from '../directory/open-index.js';
import { toText } from '../values/bytes-as-text.js';
import { asMatchedHere } from '../values/separators.js';
import { type Part, parseTemplate } from '../values/template.js';
import { shiftTimestamps } from '../values/timestamps.js';
import { toResponse } from './to-response.js';

const CACHE_BYTES = 32 * MEBIBYTE;

/** The process that plays an answer. The answer's large files stay open until it ends. */
export interface PlayingRun {
  defer(cleanup: () => void): void;
}

/** Thrown when a recorder has replaced the index since we read it. The call then looks again. */
export class IndexChanged extends Error {}

/** How far each entry's sequence has played. */
export interface Progress {
  played(id: string): number;
  /** `length` is the number of answers that the entry has. */
  advance(id: string, length: number): void;
  /** Takes the next place ahead of `advance`, where other processes compete for it. `release` gives an unused one back. */
  reserve?(id: string): { position: number; release(): void };
}

export function progressInMemory(): Progress {
  const counts = new Map<string, number>();
  const played = (id: string): number => counts.get(id) ?? 0;
  return { played, advance: (id) => counts.set(id, played(id) + 1) };
}

export interface ReadOptions {
  timing: number;
  shiftTimes: boolean;
}

/** One index, as one interceptor plays it. Small files are read once, on their first use. */
export class SequenceReader {
  index: Index;
  readonly #reopen: () => Index;
  readonly #options: ReadOptions;
  readonly #progress: Progress;
  readonly #responses = new Map<StoredAnswer, Response>();
  readonly #inputs = new WeakMap<Entry, Part[] | undefined>();
  #cachedBytes = 0;

  constructor(index: Index, reopen: () => Index, options: ReadOptions, progress: Progress = progressInMemory()) {
    this.index = index;
    this.#reopen = reopen;
    this.#options = options;
    this.#progress = progress;
  }

  /** Returns whether there was anything new to read. */
  refresh(): boolean {
    if (!isOutdated(this.index)) return false;
    this.index = this.#reopen();
    this.#responses.clear();
    this.#cachedBytes = 0;
    return true;
  }

  /** The entry's next answer. */
  next(entry: Entry, run: PlayingRun, ordinal: number): StoredAnswer {
    const { answers, order = [] } = entry;
    // Overlapping calls are told apart by their input only later, and not in the order that they started.
    const position =
      answers.length === 1 ? 0 : order.includes(ordinal) ? order.indexOf(ordinal) : this.#nextPosition(entry, run);
    return answers[Math.min(position, answers.length - 1)] as StoredAnswer;
  }

  load(entry: Entry, answer: StoredAnswer, run: PlayingRun): Response {
    const response = this.#responses.get(answer) ?? this.#read(entry, answer, run);
    const recordedAt = answer.recordedAt ?? this.index.recordedAt;
    const shifts = this.#options.shiftTimes && recordedAt !== undefined;
    return shifts ? shifted(response, Date.now() - recordedAt) : response;
  }

  savedInput(entry: Entry): Part[] | undefined {
    if (!this.#inputs.has(entry)) this.#inputs.set(entry, savedInput(this.index, entry));
    return this.#inputs.get(entry);
  }

  isSpent(entry: Entry): boolean {
    return entry.calls !== undefined && this.played(entry) >= entry.calls;
  }

  advance(entry: Entry): void {
    this.#progress.advance(idOf(entry), entry.answers.length);
  }

  unused(): { entry: Entry; position: number }[] {
    return this.index.entries.flatMap((entry) => {
      const position = this.played(entry);
      return position < entry.answers.length ? [{ entry, position }] : [];
    });
  }

  played(entry: Identity): number {
    return this.#progress.played(idOf(entry));
  }

  #nextPosition(entry: Entry, run: PlayingRun): number {
    const reserved = this.#progress.reserve?.(idOf(entry));
    if (reserved) run.defer(reserved.release);
    return reserved?.position ?? this.played(entry);
  }

  #read(entry: Entry, answer: StoredAnswer, run: PlayingRun): Response {
    const files = new AnswerFiles(this.index, answer);
    run.defer(() => files.close());
    let response: Response;
    try {
      response = toResponse(entry, answer, files, this.#options.timing);
    } catch (error) {
      throw isOutdated(this.index) ? new IndexChanged() : error;
    }
    // Files change only after the index has, so an unchanged index vouches for what was just opened.
    if (isReplaced(this.index)) throw new IndexChanged();
    if (!files.holdsDescriptors && this.#cachedBytes + files.bytesInMemory <= CACHE_BYTES) {
      this.#cachedBytes += files.bytesInMemory;
      this.#responses.set(answer, response);
    }
    return response;
  }
}

/** An entry's input in stored form, or undefined if it was not saved. */
function savedInput(index: Index, { answers: [answer], inputHash }: Entry): Part[] | undefined {
  const bytes = tolerate('ERR_CLI_REPLAY_', () => withAnswerFiles(index, answer, (files) => files.input(inputHash)));
  return bytes && parseTemplate(asMatchedHere(toText(bytes), answer), answer.placeholders);
}

const ids = new WeakMap<Identity, string>();

function idOf(entry: Identity): string {
  const id = ids.get(entry) ?? identify(entry);
  ids.set(entry, id);
  return id;
}

function shifted({ steps, ending }: Response, age: number): Response {
  const shift = (body: Body): Body => shiftTimestamps(body, Math.floor(age / 1000));
  return { ending, steps: steps.map((step) => (step.kind === 'write' ? { ...step, body: shift(step.body) } : step)) };
}
