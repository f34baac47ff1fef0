import type { Invocation } from '../../base/model/invocation.js';
import { onDemand } from '../../base/platform/on-demand.js';
import type { InputLog } from '../../core/streams/input-log.js';
import type { Entry } from '../directory/entry.js';
import { keepsChanging, MOST_REREADS } from '../directory/open-index.js';
import type { GuardedCall } from '../files/file-guard.js';
import type { Decision, Guess } from './decision.js';
import { groupsOf } from './entry-groups.js';
import type { InputHasher } from './input-hasher.js';
import type { GivenInput } from './lookup.js';
import { type Candidate, Lookup, type LookupRules } from './lookup.js';
import { type Normalize, normalized } from './normalize.js';
import type { ReplayPolicy } from './policy.js';
import { IndexChanged, type PlayingRun, type SequenceReader } from './sequence-reader.js';
import type { PlayOptions } from './to-response.js';

const forToday = onDemand<typeof import('./for-today.js')>(() => require('./for-today.js'));

export interface MatchOptions extends PlayOptions {
  env: readonly string[];
  normalize: Normalize | undefined;
}

export interface Question extends GuardedCall {
  call: Invocation;
  options: MatchOptions;
  /** `ordinal` is -1 where the call's place is not known. With `isExcluded`, a miss does not read the index again. */
  rules: Omit<LookupRules, 'isSpent'> & {
    ordinal: number;
    /** Set where the entries were recorded in no sequence of this caller's, so that none is due and none is spent. */
    ignoresSequence?: boolean;
  };
  run: PlayingRun;
  policy: ReplayPolicy;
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

  constructor(reader: SequenceReader, question: Question) {
    const { values, isExcluded, ordinal, ignoresSequence } = question.rules;
    this.#reader = reader;
    this.#question = question;
    this.#rules = {
      values,
      isExcluded,
      ordinal: ignoresSequence ? -1 : ordinal,
      isSpent: (entry) => !ignoresSequence && reader.isSpent(entry),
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
    const { call, options, policy } = this.#question;
    const whole = (): Buffer | undefined => (input.overflowed && !options.normalize ? undefined : input.bytes());
    const { args, input: bytes } = normalized(options.normalize, call.args, options.normalize && whole());
    if (options.normalize && !bytes) return this.#look(args, (lookup) => this.#decide(lookup, lookup.plain()));
    if (bytes) hasher.add(bytes);
    const given: GivenInput = {
      hashes: hasher.finish(),
      bytes: () => bytes ?? whole(),
      saved: (entry) => this.#reader.savedInput(entry),
    };
    return this.#look(args, (lookup) => this.#decide(lookup, policy.entryForInput(lookup, given)));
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
    const { run, policy } = this.#question;
    if (!best) return undefined;
    // New keys go before a spread on the path of every call, because Node 20 makes a new hidden class for one after it.
    const next = { answer: this.#reader.next(best.entry, run, this.#rules.ordinal as number), ...best };
    const candidate = policy.review(next);
    if (!candidate) return undefined;
    const { answer } = candidate;
    const holds = ({ answers }: Entry): boolean => answers.includes(answer);
    candidate.entry = holds(best.entry) ? best.entry : (this.#reader.index.entries.find(holds) as Entry);
    const { entry } = candidate;
    const response = this.#reader.load(entry, answer, run);
    const guesses = (): Guess[] => {
      const isGuessed = { look: decision.bindings.byLook, folder: !lookup.isInFolder(candidate) };
      return (['look', 'folder'] as const).filter((guess) => isGuessed[guess]);
    };
    const decision: Decision = { response, isRepeat: this.#reader.isSpent(entry), guesses, ...candidate };
    const filter = policy.outputFilter();
    const playsAsStored = !answer.placeholders && answer.files.length === 0 && !filter;
    if (!playsAsStored)
      decision.response = forToday().responseForToday(decision, this.#question, this.#reader.index, filter);
    return decision;
  }
}
