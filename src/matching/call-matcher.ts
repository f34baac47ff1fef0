import type { StoredAnswer } from '../directory/answer.js';
import type { Entry } from '../directory/entry.js';
import { keepsChanging, MOST_REREADS } from '../directory/open-index.js';
import type { Invocation } from '../model/invocation.js';
import { type OutputName, waitsForInput } from '../model/response.js';
import { realPathOf } from '../platform/files.js';
import type { Input } from '../playback/input.js';
import { StepPlayer } from '../playback/step-player.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import { groupsOf } from './entry-groups.js';
import { InputHasher } from './input-hasher.js';
import { type Candidate, type GivenInput, Lookup, type LookupRules } from './lookup.js';
import { isAtPlace, type NamedPlace, namedPlaces } from './named-places.js';
import { type Normalize, normalized } from './normalize.js';
import { readMatcher } from './read-matcher.js';
import { IndexChanged, type Loaded, type SequenceReader } from './sequence-reader.js';
import { AT_END, SessionTurns } from './session-turns.js';
import type { StateTracker } from './state-tracker.js';
import { StdinMatcher } from './stdin-matcher.js';
import { forToday, type PlayOptions } from './to-response.js';
import { toText } from './values/bytes-as-text.js';
import { CallMasker } from './values/call-masker.js';
import { filler } from './values/fill.js';
import { commitBindings } from './values/unify.js';

export interface Miss {
  /** What each session that lasted longest expected on stdin. */
  expected: Buffer[];
  /** Whether the input was read, and is what did not fit. */
  byInput: boolean;
  written?: Partial<Record<OutputName, number>>;
}

export interface MatchOptions extends PlayOptions {
  env: readonly string[];
  normalize: Normalize | undefined;
}

export interface MatchRequest {
  run: VirtualProcess;
  call: Invocation;
  input: Input;
  states: StateTracker;
  options: MatchOptions;
  /** With `isExcluded`, a miss does not read the index again. */
  rules: LookupRules & { ordinal: number };
  missed(miss: Miss): void;
}

type Loading = Candidate & Loaded;
type Choice = { loaded: Loading; turns: SessionTurns };
interface Found {
  lookup: Lookup;
  plain: Loading | undefined;
  sessions: Loading[];
  hasKeyed: boolean;
}

const NOTHING: Miss = { expected: [], byInput: false };

/** Answers one call from the directory. */
export class CallMatcher {
  readonly #request: MatchRequest;
  readonly #reader: SequenceReader;
  readonly #player: StepPlayer;
  #stdinMatcher: StdinMatcher<Choice> | undefined;

  constructor(request: MatchRequest) {
    this.#request = request;
    this.#reader = request.states.reader;
    this.#player = new StepPlayer(request.run, request.call.cwd, request.options.timing > 0);
  }

  start(): void {
    const { run, call, options, rules, missed } = this.#request;
    const timed = options.timing > 0;
    // What normalize() makes of the arguments may depend on input that has yet to come, and so may its failure.
    const mayNeedInput = options.normalize !== undefined && groupsOf(this.#reader.index.entries).hasKeyed;
    let args = call.args;
    let early: { error: unknown } | undefined;
    try {
      ({ args } = normalized(options.normalize, call.args, undefined));
    } catch (error) {
      if (!mayNeedInput && !rules.isExcluded) throw error;
      early = { error };
    }
    const found = this.#look(args, (lookup): Found | undefined => {
      const [plain, hasKeyed] = [early ? undefined : lookup.plain(), lookup.hasKeyed()];
      const sessions = hasKeyed ? lookup.interactive().map((candidate) => this.#load(candidate)) : [];
      return plain || hasKeyed || mayNeedInput
        ? { lookup, plain: plain && this.#load(plain), sessions, hasKeyed }
        : undefined;
    });
    if (!found) return missed(NOTHING);

    const { plain, hasKeyed } = found;
    if (plain?.answer.spawnError && (!hasKeyed || plain.entry.order?.includes(rules.ordinal))) {
      this.#choose(plain);
      return this.#finish(plain);
    }
    if (plain && !hasKeyed && !plain.response.steps.some(waitsForInput)) {
      this.#choose(plain);
      if (plain.answer.timeline)
        this.#trapSignals((signal) =>
          plain.response.steps.some((step) => step.kind === 'signal' && step.signal === signal),
        );
      return run.begin(() => this.#playWithoutInput(plain), timed);
    }
    this.#trapSignals((signal) => {
      const mayWait = (entry: Entry): boolean => entry.answers.some((answer) => waitsFor(answer, signal));
      return (plain !== undefined && waitsFor(plain.answer, signal)) || found.lookup.hasKeyed(mayWait);
    });
    const withoutInput = (): void => {
      if (early && !rules.isExcluded) throw early.error;
      missed(NOTHING);
    };
    // A call that can go elsewhere must not wait for input that may never come.
    const givesUp = early || !hasKeyed || (rules.isExcluded && found.lookup.hasPlain);
    run.begin(() => this.#converse(found, givesUp ? withoutInput : undefined), timed);
  }

  /** Looks again if the index was replaced meanwhile, and once more before giving up. */
  #look<Result>(args: string[], select: (lookup: Lookup) => Result | undefined): Result | undefined {
    const { call, rules } = this.#request;
    for (let rereads = 0; rereads < MOST_REREADS; rereads++) {
      try {
        const found = select(
          new Lookup(this.#reader.index.entries, args === call.args ? call : { ...call, args }, rules),
        );
        if (found || rules.isExcluded || rereads > 0 || !this.#reader.refresh()) return found;
      } catch (error) {
        if (!(error instanceof IndexChanged)) throw error;
        this.#reader.refresh();
      }
    }
    throw keepsChanging(this.#reader.index);
  }

  #load({ entry, bindings, inFolder }: Candidate): Loading {
    const { run, call, options, rules } = this.#request;
    const { values } = rules;
    const { answer, response } = this.#reader.load(entry, run, rules.ordinal);
    const loading: Loading = { entry, bindings, inFolder, answer, response };
    if (!answer.placeholders && answer.files.length === 0) return loading;
    const moved = !inFolder && entry.cwd?.includes('#') ? { from: entry.cwd, to: realPathOf(call.cwd) } : undefined;
    const filter = filler(answer, { values, bindings: () => loading.bindings, moved });
    let places: NamedPlace[] | undefined;
    loading.response = forToday(response, filter, options.files, (path) => {
      places ??= namedPlaces(call, options.env, values.folders);
      return isAtPlace(places, path);
    });
    return loading;
  }

  /** A signal that the recording may be waiting for is handled in a later turn, after the input that came before it. */
  #trapSignals(mayWaitFor: (signal: string) => boolean): void {
    const { run } = this.#request;
    let queued = 0;
    const handle = (signal: string): void => {
      queued--;
      this.#stdinMatcher?.signalled(signal);
      if (!this.#player.receive(signal)) run.actOn(signal);
    };
    run.trap = (signal) => {
      if (run.isStopped || (queued === 0 && !mayWaitFor(signal))) return false;
      queued++;
      run.loop.later(() => run.outcome ?? handle(signal));
      return true;
    };
  }

  #choose(loaded: Loading): void {
    const { states, options, call, rules } = this.#request;
    if (loaded.answer.changesState) states.assertCanAdvance();
    this.#reader.advance(loaded.entry);
    commitBindings(loaded.bindings, rules.values.ledger);
    if (!options.normalize || !loaded.answer.placeholders) return;
    // The output may hold a name that normalize() took out of the arguments.
    const masker = new CallMasker(rules.values);
    for (const argument of call.args) masker.learn(argument);
  }

  #finish({ answer, response }: Loaded): void {
    if (!response.ending) return;
    if (answer.changesState) this.#request.states.advance();
    this.#request.run.finish(response.ending);
  }

  #playWithoutInput(loaded: Loaded): void {
    const { run, input } = this.#request;
    const afterInput = input.ignore(run);
    // Whoever ended the run has nothing more to give it.
    this.#player.play(loaded.response.steps, () =>
      run.signals.length > 0 ? this.#finish(loaded) : afterInput(() => this.#finish(loaded)),
    );
  }

  #converse({ lookup, plain, sessions, hasKeyed }: Found, withoutInput: (() => void) | undefined): void {
    const { run, input, options, rules, missed } = this.#request;
    const plainWaits = plain?.response.steps.some(waitsForInput);
    const silent = plain && !plainWaits && !plain.answer.spawnError ? plain : undefined;
    const reading = sessions.filter(reads);
    const isSession = new Set(reading.map(({ entry }) => entry));
    const hasher = new InputHasher(rules.values.placeholders);
    this.#stdinMatcher = new StdinMatcher<Choice>(run, input, this.#player, {
      // An entry that only waits for the end of its input ignores that input, like any other that is not keyed by it.
      sessions: [...reading, ...(plain && plainWaits ? [plain] : [])].map((loaded) =>
        this.#toSession(loaded, !hasKeyed && !reads(loaded)),
      ),
      hasKeyed:
        lookup.hasKeyed((entry) => !isSession.has(entry)) || (options.normalize !== undefined && reading.length === 0),
      hear: (chunk) => options.normalize ?? hasher.add(chunk),
      atEnd: () => {
        if (input.log.size === 0 && !plain && withoutInput && !rules.isExcluded)
          normalized(options.normalize, this.#request.call.args, undefined);
        const loaded = input.log.size > 0 ? this.#forWholeInput(hasher) : silent;
        return (
          loaded && { loaded, turns: new SessionTurns(loaded.response, { firstGate: reads(loaded) ? 0 : AT_END }) }
        );
      },
      silent: silent
        ? () => {
            this.#choose(silent);
            this.#playWithoutInput(silent);
          }
        : plain
          ? undefined
          : withoutInput,
      isSilentDue:
        silent !== undefined &&
        lookup.isInFolder(silent) &&
        (silent.entry.order?.includes(rules.ordinal) ?? !reading.some((session) => lookup.isInFolder(session))),
      speaking: ({ loaded }) => commitBindings(loaded.bindings, rules.values.ledger),
      chosen: ({ loaded }) => this.#choose(loaded),
      finished: ({ loaded }) => this.#finish(loaded),
      missed: (expecting) =>
        missed({
          expected: expecting.map(({ turns }) => turns.expected),
          byInput: true,
          written: this.#player.written,
        }),
    });
    this.#stdinMatcher.start();
  }

  #toSession(loaded: Loading, ignoresInput: boolean): Choice {
    const { call, options, rules } = this.#request;
    const { normalize } = options;
    const { placeholders: labels } = loaded.answer;
    const varies =
      normalize ||
      (labels && loaded.response.steps.some((step) => step.kind === 'read' && step.expected.includes('{{')));
    const normalizeTurn = normalize && ((turn: Buffer) => normalized(normalize, call.args, turn).input);
    const matchRead = varies ? readMatcher(loaded, labels ?? [], rules.values, normalizeTurn) : undefined;
    return { loaded, turns: new SessionTurns(loaded.response, { ignoresInput, matchRead }) };
  }

  #forWholeInput(hasher: InputHasher): Loading | undefined {
    const { call, input, options } = this.#request;
    const whole = (): Buffer | undefined =>
      input.log.overflowed && !options.normalize ? undefined : input.log.bytes();
    const { args, input: bytes } = normalized(options.normalize, call.args, options.normalize && whole());
    if (bytes) hasher.add(bytes);
    const given: GivenInput = {
      hashes: hasher.finish(),
      text: () => {
        const text = bytes ?? whole();
        return text && toText(text);
      },
      saved: (entry) => this.#reader.savedInput(entry),
    };
    return this.#look(args, (lookup) => {
      const candidate = options.normalize && !bytes ? lookup.plain() : lookup.forInput(given);
      return candidate && this.#load(candidate);
    });
  }
}

function reads({ response }: Loaded): boolean {
  return response.steps.some((step) => step.kind === 'read');
}

/** A timeline in a file of its own may hold anything. */
function waitsFor({ timeline }: StoredAnswer, signal: string): boolean {
  return typeof timeline === 'string' || timeline?.some((step) => 'signal' in step && step.signal === signal) === true;
}
