// For a call whose answer depends on its stdin: which answers it may get, and what silence and the end of input mean.

import { warn } from '../../base/model/errors.js';
import { waitsForInput } from '../../base/model/response.js';
import { clockIsFake } from '../../base/platform/clock.js';
import { tolerate } from '../../base/platform/files.js';
import { lostInput } from '../../core/streams/give-back.js';
import type { StoredAnswer } from '../directory/answer.js';
import type { Entry } from '../directory/entry.js';
import { commitBindings } from '../values/unify.js';
import type { Decider, Prospects } from './decider.js';
import type { Decision } from './decision.js';
import { NO_ENTRY } from './decision.js';
import { InputHasher } from './input-hasher.js';
import { normalized } from './normalize.js';
import { readMatcher } from './read-matcher.js';
import { type Answering, type ReplayRequest, showRequest } from './request.js';
import type { ReadMatcher } from './session-turns.js';
import { AT_END, SessionTurns } from './session-turns.js';
import type { Choices } from './stdin-matcher.js';
import { StdinMatcher } from './stdin-matcher.js';

/** What a caller gets at least to start writing, where its stdin may stay open for good, as that of `exec` does. */
const SILENCE_MILLISECONDS = { local: 25, remote: 250 };
const NEVER_CLOSED = 'is still waiting for input, or for its stdin to be closed, as it was in the recording';

type Session = { decision: Decision; turns: SessionTurns };

/** Returns the matcher that listens to the input, unless the call can be answered without a look at that. */
export function converse(
  request: ReplayRequest,
  prospects: Prospects,
  decider: Decider,
  answering: Answering,
): StdinMatcher<Session> | undefined {
  const conversation = new Conversation(request, prospects, decider, answering);
  if (conversation.mustLeaveInputAlone) return void conversation.answerSilence();
  const matcher = new StdinMatcher(request.run, request.input, answering.player, conversation);
  matcher.start();
  return matcher;
}

class Conversation implements Choices<Session> {
  readonly isSilentDue: boolean;
  readonly #request: ReplayRequest;
  readonly #prospects: Prospects;
  readonly #decider: Decider;
  readonly #answering: Answering;
  readonly #hasher: InputHasher;
  /** The answer for no input, if it needs no end of input either. */
  readonly #forSilence: Decision | undefined;
  /** The answers that read turn by turn, as far as they have been loaded, and their entries. */
  readonly #reading: Decision[];
  readonly #readingEntries: Set<Entry>;

  constructor(request: ReplayRequest, prospects: Prospects, decider: Decider, answering: Answering) {
    const { plain, sessions } = prospects;
    this.#request = request;
    this.#prospects = prospects;
    this.#decider = decider;
    this.#answering = answering;
    this.#hasher = new InputHasher(request.rules.values.placeholders);
    this.#forSilence = plain && !waitsForAnyInput(plain) && !plain.answer.spawnError ? plain : undefined;
    this.#reading = sessions.filter(reads);
    this.#readingEntries = new Set(this.#reading.map(({ entry }) => entry));
    this.isSilentDue = this.#isDue(this.#forSilence);
    const { input, run } = request;
    if (plain?.answer.stdinClosed && input.writes)
      run.stuckOn = () => (input.log.size === 0 && input.feed === 'open' ? NEVER_CLOSED : undefined);
  }

  /** The call in this place read nothing, and a look at a shell's shared stdin would take it from the other readers. */
  get mustLeaveInputAlone(): boolean {
    const { input } = this.#request;
    return this.isSilentDue && this.#isStated(this.#forSilence?.entry) && input.feed !== 'open' && input.shared;
  }

  get mayAnswerSilence(): boolean {
    const { lookup, plain, hasKeyed, withoutInput } = this.#prospects;
    if (plain) return this.#forSilence !== undefined;
    // A call that can go elsewhere must not wait for input that may never come.
    return Boolean(withoutInput || !hasKeyed || (this.#request.rules.isExcluded && lookup.hasPlain));
  }

  answerSilence(waited?: string): void {
    const [decision, { input }] = [this.#forSilence, this.#request];
    this.#throwIfNormalizeNeededInput();
    if (!decision) return this.#request.missed({ ...NO_ENTRY, waited });
    const isGuess = input.feed === 'open' && !this.#isStated(decision.entry);
    const tell = (): void =>
      warn(
        `${showRequest(this.#request)} got its answer for no input, as nothing came on its stdin for ${waited}. ` +
          'It was also recorded with input. Record both calls again, or give them directories of their own.',
      );
    // A write of the caller's will show that the timer was wrong. Of another process we would not hear.
    if (waited && input.writes) input.writes.onNext = tell;
    else if (waited && isGuess) tell();
    this.#answering.choose(isGuess ? { ...decision, guesses: () => [...decision.guesses(), 'silence'] } : decision);
    this.#answering.playWithoutInput(decision);
  }

  /** What the recording states beats a timer: a call waits for input or its end, however long, where the real one got that. */
  longestSilence(): number | undefined {
    const [answer, { input }] = [this.#forSilence?.answer, this.#request];
    const isInputDue = !this.isSilentDue && this.#prospects.lookup.hasKeyed((entry) => this.#isStated(entry));
    if (isInputDue || (answer?.stdinClosed && input.writes)) return undefined;
    // Fake timers wait only briefly for a call, and a recording that says nothing of stdin keeps its speed.
    const isPatient = input.remote || (answer?.stdinClosed === false && !clockIsFake());
    return SILENCE_MILLISECONDS[input.remote ? 'remote' : 'local'] + (answer && isPatient ? silenceOf(answer) : 0);
  }

  likelySessions(): Session[] {
    const { plain, hasKeyed } = this.#prospects;
    // An entry that only waits for the end of its input ignores that input, like any other that is not keyed by it.
    const decisions = plain && waitsForAnyInput(plain) ? [...this.#reading, plain] : this.#reading;
    return decisions.map((decision) => this.#toSession(decision, !hasKeyed && !reads(decision)));
  }

  get hasOtherSessions(): boolean {
    return this.#prospects.otherSessions !== undefined;
  }

  otherSessions(): Session[] {
    const others = this.#prospects.otherSessions?.().filter(reads) ?? [];
    for (const { entry } of others) this.#readingEntries.add(entry);
    return others.map((decision) => this.#toSession(decision, false));
  }

  hasKeyed(): boolean {
    const mayFitOnceNormalized = this.#request.options.normalize !== undefined && this.#reading.length === 0;
    return this.#prospects.lookup.hasKeyed((entry) => !this.#readingEntries.has(entry)) || mayFitOnceNormalized;
  }

  hear(chunk: Buffer): void {
    // normalize() needs the input whole, so its result is hashed at the end.
    if (!this.#request.options.normalize) this.#hasher.add(chunk);
  }

  atEnd(): Session | undefined {
    const { log } = this.#request.input;
    if (log.size === 0) this.#throwIfNormalizeNeededInput();
    const decision = log.size > 0 ? this.#decider.byWholeInput(log, this.#hasher) : this.#forSilence;
    if (!decision) return undefined;
    return { decision, turns: new SessionTurns(decision.response, { firstGate: reads(decision) ? 0 : AT_END }) };
  }

  speaking({ decision }: Session): void {
    commitBindings(decision.bindings, this.#request.rules.values.ledger);
    this.#request.policy.sessionSpeaks(decision);
  }

  chosen({ decision }: Session): void {
    this.#answering.choose(decision);
  }

  /** A session that ends in another way than recorded has still been played, even past the last state. */
  abandoned(session: Session): void {
    tolerate('ERR_CLI_REPLAY_', () => this.chosen(session));
  }

  finished({ decision }: Session, used: number): void {
    const { run, call, input } = this.#request;
    input.leaveRest(used, (lost) => {
      if (lost > 0) warn(lostInput(call.file, lost));
      run.proceed(() => this.#answering.finish(decision));
    });
  }

  missed(expecting: Session[], waited?: string): void {
    const expected = expecting.map(({ turns }) => turns.expected);
    this.#request.missed({ expected, byInput: true, written: this.#answering.player.written, waited });
  }

  /** Where no order is stored, the answer for no input is due unless a session was recorded in this folder too. */
  #isDue(forSilence: Decision | undefined): boolean {
    const { lookup } = this.#prospects;
    if (!forSilence || !lookup.isInFolder(forSilence)) return false;
    if (forSilence.entry.order) return this.#isStated(forSilence.entry);
    return !this.#reading.some((session) => lookup.isInFolder(session));
  }

  /** Whether the recording says that the call in this place had this entry. */
  #isStated(entry: Entry | undefined): boolean {
    return entry?.order?.includes(this.#request.rules.ordinal) === true;
  }

  /** Where the real tool can answer, it is asked instead. */
  #throwIfNormalizeNeededInput(): void {
    const { withoutInput } = this.#prospects;
    if (withoutInput && !this.#request.rules.isExcluded) throw withoutInput.error;
  }

  #toSession(decision: Decision, ignoresInput: boolean): Session {
    const matchRead = this.#request.policy.readMatcher() ?? this.#matcherOfVaryingReads(decision);
    return { decision, turns: new SessionTurns(decision.response, { ignoresInput, matchRead }) };
  }

  /** Undefined where today's input must be the very bytes that are stored. */
  #matcherOfVaryingReads(decision: Decision): ReadMatcher | undefined {
    const { call, options, rules } = this.#request;
    const { normalize } = options;
    const { placeholders: labels } = decision.answer;
    const readsLabels =
      labels && decision.response.steps.some((step) => step.kind === 'read' && step.expected.includes('{{'));
    if (!normalize && !readsLabels) return undefined;
    const normalizeTurn = normalize && ((turn: Buffer) => normalized(normalize, call.args, turn).input);
    return readMatcher(decision, labels ?? [], rules.values, normalizeTurn);
  }
}

/** For how long the real command would have taken input before it did anything. */
function silenceOf({ timeline }: StoredAnswer): number {
  const first = Array.isArray(timeline) ? timeline[0] : undefined;
  return first && 'pause' in first ? first.pause : 0;
}

function reads({ response }: Decision): boolean {
  return response.steps.some((step) => step.kind === 'read');
}

function waitsForAnyInput({ response }: Decision): boolean {
  return response.steps.some(waitsForInput);
}
