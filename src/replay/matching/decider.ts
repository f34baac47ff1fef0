import type { Invocation } from '../../base/model/invocation.js';
import type { Filter } from '../../base/model/response.js';
import { realPathOf } from '../../base/platform/files.js';
import type { InputLog } from '../../core/playback/input.js';
import type { StoredAnswer } from '../directory/answer.js';
import type { Entry } from '../directory/entry.js';
import { keepsChanging, MOST_REREADS } from '../directory/open-index.js';
import { FileGuard, type GuardedCall } from '../files/file-guard.js';
import { toText } from '../values/bytes-as-text.js';
import { filler } from '../values/fill.js';
import { holdsNumberedLabel } from '../values/template.js';
import { NO_BINDINGS } from '../values/unify.js';
import type { Choice, Decision, Guess } from './decision.js';
import { groupsOf } from './entry-groups.js';
import type { InputHasher } from './input-hasher.js';
import { type Candidate, Lookup, type LookupRules } from './lookup.js';
import { type Normalize, normalized } from './normalize.js';
import { type FileHolder, IndexChanged, type SequenceReader } from './sequence-reader.js';
import type { ReadMatcher } from './session-turns.js';
import { forToday, type PlayOptions } from './to-response.js';

export interface MatchOptions extends PlayOptions {
  env: readonly string[];
  normalize: Normalize | undefined;
}

/** For `update`, which pairs a call with its recorded one although their input and some values differ. */
export interface Lenience {
  /** Puts today's values into an answer, in place of those that have no label yet. */
  filter(): Filter;
  /** Undefined input is too large to hold. */
  forInput(input: Buffer | undefined): StoredAnswer | undefined;
  matchRead: ReadMatcher;
}

export interface Question extends GuardedCall {
  call: Invocation;
  options: MatchOptions;
  /** `ordinal` is -1 where the call's place is not known. With `isExcluded`, a miss does not read the index again. */
  rules: Omit<LookupRules, 'exactFolder' | 'isSpent'> & { ordinal: number; exactFolder: boolean };
  holder: FileHolder;
  lenience?: Lenience | undefined;
  /** Knows more of a call than its entry does. It may put another answer in place of this one, or turn it down. */
  review?: ((choice: Choice) => Choice | undefined) | undefined;
}

/** What may answer a call, before any of its input has been read. */
export interface Prospects {
  lookup: Lookup;
  /** The answer for no input. */
  plain: Decision | undefined;
  /** The answers that are keyed by input, and may start before it ends. */
  sessions: Decision[];
  /** Set where those are only the likely ones, since loading all for each call would take time by the square. */
  otherSessions: (() => Decision[]) | undefined;
  hasKeyed: boolean;
  /** Set if normalize() failed without the input, which it may yet get. */
  withoutInput: { error: unknown } | undefined;
}

/** Chooses among the entries of one index, for one call. It plays nothing, and moves no sequence on. */
export class Decider {
  readonly #reader: SequenceReader;
  readonly #question: Question;
  readonly #rules: LookupRules;
  readonly #isLent: boolean;

  constructor(reader: SequenceReader, question: Question, isLent = false) {
    const { values, isExcluded, ordinal, exactFolder } = question.rules;
    this.#reader = reader;
    this.#question = question;
    this.#isLent = isLent;
    this.#rules = {
      values,
      isExcluded,
      ordinal: isLent ? -1 : ordinal,
      exactFolder,
      isSpent: (entry) => !isLent && reader.isSpent(entry),
    };
  }

  /** Undefined if no input could make anything fit. */
  byArguments(): Prospects | undefined {
    const { call, options, rules } = this.#question;
    const mayNeedInput = options.normalize !== undefined && groupsOf(this.#reader.index.entries).hasKeyed;
    let args = call.args;
    let withoutInput: Prospects['withoutInput'];
    try {
      ({ args } = normalized(options.normalize, call.args, undefined));
    } catch (error) {
      if (!mayNeedInput && !rules.isExcluded) throw error;
      withoutInput = { error };
    }
    return this.#look(args, (lookup) => {
      const [plain, hasKeyed] = [withoutInput ? undefined : this.#decide(lookup, lookup.plain()), lookup.hasKeyed()];
      const decide = (all: Candidate[]): Decision[] => all.flatMap((each) => this.#decide(lookup, each) ?? []);
      const likely = hasKeyed ? lookup.likelyInteractive() : [];
      const others = (): Decision[] =>
        decide(lookup.interactive().filter(({ entry }) => !likely.some((each) => each.entry === entry)));
      const [sessions, otherSessions] = likely.length > 0 ? [decide(likely), others] : [hasKeyed ? others() : []];
      return plain || hasKeyed || mayNeedInput
        ? { lookup, plain, sessions, otherSessions, hasKeyed, withoutInput }
        : undefined;
    });
  }

  /** For input that has ended. `hasher` has heard all of it, unless there is a normalize(). */
  byWholeInput(input: InputLog, hasher: InputHasher): Decision | undefined {
    const { call, options, lenience } = this.#question;
    const whole = (): Buffer | undefined => (input.overflowed && !options.normalize ? undefined : input.bytes());
    const { args, input: bytes } = normalized(options.normalize, call.args, options.normalize && whole());
    if (options.normalize && !bytes) return this.#look(args, (lookup) => this.#decide(lookup, lookup.plain()));
    if (lenience) {
      const answer = lenience.forInput(bytes ?? whole());
      const entry = this.#reader.index.entries.find(({ answers }) => answers.includes(answer as StoredAnswer));
      return this.#look(args, (lookup) =>
        this.#decide(lookup, entry && { entry, bindings: NO_BINDINGS, inFolder: true }),
      );
    }
    if (bytes) hasher.add(bytes);
    const hashes = hasher.finish();
    const text = (): string | undefined => {
      const given = bytes ?? whole();
      return given && toText(given);
    };
    return this.#look(args, (lookup) =>
      this.#decide(lookup, lookup.forInput({ hashes, text, saved: (entry) => this.#reader.savedInput(entry) })),
    );
  }

  /** Looks again if a recorder replaced the index meanwhile, and once more before giving up. */
  #look<Result>(args: string[], select: (lookup: Lookup) => Result | undefined): Result | undefined {
    const { call, rules } = this.#question;
    const matched = args === call.args ? call : { ...call, args };
    for (let rereads = 0; rereads < MOST_REREADS; rereads++) {
      try {
        const result = select(new Lookup(this.#reader.index.entries, matched, this.#rules));
        if (result || rules.isExcluded || rereads > 0 || !this.#reader.refresh()) return result;
      } catch (error) {
        if (!(error instanceof IndexChanged)) throw error;
        this.#reader.refresh();
      }
    }
    throw keepsChanging(this.#reader.index);
  }

  #decide(lookup: Lookup, best: Candidate | undefined): Decision | undefined {
    const { call, options, rules, holder, review, lenience } = this.#question;
    if (!best) return undefined;
    // New keys go before a spread on the path of every call, because Node 20 makes a new hidden class for one after it.
    const next = { answer: this.#reader.next(best.entry, holder, this.#rules.ordinal as number), ...best };
    const candidate = review ? review(next) : next;
    if (!candidate) return undefined;
    const { answer, inFolder } = candidate;
    const holds = ({ answers }: Entry): boolean => answers.includes(answer);
    candidate.entry = holds(best.entry) ? best.entry : (this.#reader.index.entries.find(holds) as Entry);
    const { entry } = candidate;
    const response = this.#reader.load(entry, answer, holder);
    const guesses = (): Guess[] => {
      const made = { look: decision.bindings.byLook, lending: this.#isLent, folder: !lookup.isInFolder(candidate) };
      return (['look', 'lending', 'folder'] as const).filter((guess) => made[guess]);
    };
    const decision: Decision = { response, isRepeat: this.#reader.isSpent(entry), guesses, ...candidate };
    if (!answer.placeholders && answer.files.length === 0 && !lenience) return decision;

    const { values } = rules;
    const moved =
      !inFolder && entry.cwd && holdsNumberedLabel(entry.cwd)
        ? { from: entry.cwd, to: realPathOf(call.cwd) }
        : undefined;
    const fill = filler(answer, { values, bindings: () => decision.bindings, moved });
    const filter = lenience ? () => chained(lenience.filter(), fill?.()) : fill;
    decision.response = forToday(response, filter, options.files, new FileGuard(this.#question, this.#reader.index));
    return decision;
  }
}

function chained(first: Filter, second: Filter | undefined): Filter {
  if (!second) return first;
  return {
    push: (chunk) => second.push(first.push(chunk)),
    flush: () => Buffer.concat([second.push(first.flush()), second.flush()]),
  };
}
