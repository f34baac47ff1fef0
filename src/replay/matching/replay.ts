import { warn } from '../../base/model/errors.js';
import { waitsForInput } from '../../base/model/response.js';
import { tolerate } from '../../base/platform/files.js';
import { currentClock } from '../../base/platform/test-clock.js';
import type { Input } from '../../core/playback/input.js';
import { StepPlayer } from '../../core/playback/step-player.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { lostInput } from '../../core/streams/give-back.js';
import type { StoredAnswer } from '../directory/answer.js';
import { CallMasker } from '../values/call-masker.js';
import { commitBindings } from '../values/unify.js';
import { Decider, type Prospects, type Question } from './decider.js';
import type { Decision, Mismatch } from './decision.js';
import type { EndGate } from './end-order.js';
import { InputHasher } from './input-hasher.js';
import { normalized } from './normalize.js';
import { readMatcher } from './read-matcher.js';
import { AT_END, SessionTurns } from './session-turns.js';
import type { StateTracker } from './state-tracker.js';
import { StdinMatcher } from './stdin-matcher.js';

export interface ReplayRequest extends Question {
  holder: VirtualProcess;
  input: Input;
  states: StateTracker;
  decided(decision: Decision): void;
  missed(mismatch: Mismatch): void;
}

type Session = { decision: Decision; turns: SessionTurns };

const NOTHING: Mismatch = { expected: [], byInput: false };

/** Answers one call from the index of the present state, or reports that nothing there fits. */
export function replay(request: ReplayRequest): void {
  new Replay(request).start();
}

/** Takes a call as far as its decision, which its input may have a part in, and plays the answer. */
class Replay {
  readonly #request: ReplayRequest;
  readonly #run: VirtualProcess;
  readonly #states: StateTracker;
  readonly #reader: StateTracker['reader'];
  readonly #decider: Decider;
  readonly #player: StepPlayer;
  readonly #missed: (miss: Mismatch) => void;
  #endGate: EndGate | undefined;
  readonly #clock = currentClock();
  #stdinMatcher: StdinMatcher<Session> | undefined;

  constructor(request: ReplayRequest) {
    const { states, missed } = request;
    this.#request = request;
    this.#run = request.holder;
    this.#states = states;
    this.#reader = states.reader;
    this.#decider = new Decider(states.reader, request);
    this.#player = new StepPlayer(this.#run, request.options.timing > 0);
    this.#missed = missed;
  }

  start(): void {
    const { options, rules } = this.#request;
    const prospects = this.#decider.byArguments();
    if (!prospects) return this.#missed(NOTHING);
    const { lookup, plain, hasKeyed } = prospects;
    if (plain?.answer.spawnError && (!hasKeyed || plain.entry.order?.includes(rules.ordinal))) {
      this.#choose(plain);
      return this.#finish(plain);
    }
    if (plain && !hasKeyed && !plain.response.steps.some(waitsForInput)) {
      this.#choose(plain);
      if (plain.answer.timeline)
        this.#trapSignals((name) =>
          plain.response.steps.some((step) => step.kind === 'signal' && step.signal === name),
        );
      return this.#run.begin(() => this.#playWithoutInput(plain), options.timing > 0);
    }
    this.#trapSignals(
      (name) =>
        (plain !== undefined && waitsFor(plain.answer, name)) ||
        lookup.hasKeyed(({ answers }) => answers.some((answer) => waitsFor(answer, name))),
    );
    this.#run.begin(() => this.#converse(prospects), options.timing > 0);
  }

  /** A signal that the recording may be waiting for is handled in a later turn, after the input that came before it. */
  #trapSignals(mayWaitFor: (signal: string) => boolean): void {
    const run = this.#run;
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

  #choose(decision: Decision): void {
    const { options, call, rules, decided } = this.#request;
    if (decision.answer.changesState) this.#states.assertCanAdvance();
    this.#reader.advance(decision.entry);
    const { start = decision.answer.recordedAt, end = start } = decision.answer.clock ?? {};
    if (this.#clock && start !== undefined) {
      this.#clock.catchUp(start);
      this.#run.defer(() => this.#clock?.catchUp(end as number));
    }
    commitBindings(decision.bindings, rules.values.ledger);
    if (options.normalize && decision.answer.placeholders) {
      // The output may hold a name that normalize() took out of the arguments.
      const masker = new CallMasker(rules.values);
      for (const argument of call.args) masker.learn(argument);
    }
    decided(decision);
    if (options.timing === 0 && !decision.answer.spawnError)
      this.#endGate = this.#request.policy.endGate(this.#run, decision);
  }

  #finish({ answer, response }: Decision): void {
    const { ending } = response;
    if (!ending) return;
    if (answer.changesState) this.#states.advance();
    if (this.#endGate) this.#endGate(() => this.#run.finish(ending));
    else this.#run.finish(ending);
  }

  #playWithoutInput(decision: Decision): void {
    const afterInput = this.#request.input.ignore(this.#run);
    // A caller that has sent a signal is not going to send more input.
    this.#player.play(decision.response.steps, () =>
      this.#run.signals.length > 0 ? this.#finish(decision) : afterInput(() => this.#finish(decision)),
    );
  }

  #converse(prospects: Prospects): void {
    const { lookup, plain, hasKeyed, otherSessions, withoutInput } = prospects;
    const { input, options, rules } = this.#request;
    const plainWaits = plain?.response.steps.some(waitsForInput);
    const silent = plain && !plainWaits && !plain.answer.spawnError ? plain : undefined;
    const reading = prospects.sessions.filter(reads);
    const isSession = new Set(reading.map(({ entry }) => entry));
    const hasher = new InputHasher(rules.values.placeholders);
    const throwOfNormalize = (): void => {
      if (withoutInput && !rules.isExcluded) throw withoutInput.error;
    };
    // A call that can go elsewhere must not wait for input that may never come.
    const givesUp = !plain && (withoutInput || !hasKeyed || (rules.isExcluded && lookup.hasPlain));
    const isSilentDue =
      silent !== undefined &&
      lookup.isInFolder(silent) &&
      (silent.entry.order?.includes(rules.ordinal) ?? !reading.some((session) => lookup.isInFolder(session)));
    const onSilence = (): void => {
      throwOfNormalize();
      if (!silent) return this.#missed(NOTHING);
      const isGuess = input.feed === 'open' && !silent.entry.order?.includes(rules.ordinal);
      this.#choose(isGuess ? { ...silent, guesses: () => [...silent.guesses(), 'silence'] } : silent);
      this.#playWithoutInput(silent);
    };
    // The call in this place read nothing, and a look at a shell's shared stdin would take it from the other readers.
    const isStatedSilent = isSilentDue && silent.entry.order?.includes(rules.ordinal);
    if (isStatedSilent && input.feed !== 'open' && input.shared) return onSilence();
    this.#stdinMatcher = new StdinMatcher<Session>(this.#run, input, this.#player, {
      // An entry that only waits for the end of its input ignores that input, like any other that is not keyed by it.
      sessions: [...reading, ...(plain && plainWaits ? [plain] : [])].map((decision) =>
        this.#toSession(decision, !hasKeyed && !reads(decision)),
      ),
      otherSessions:
        otherSessions &&
        (() =>
          otherSessions()
            .filter(reads)
            .map((decision) => {
              isSession.add(decision.entry);
              return this.#toSession(decision, false);
            })),
      hasKeyed: () =>
        lookup.hasKeyed((entry) => !isSession.has(entry)) || (options.normalize !== undefined && reading.length === 0),
      hear: (chunk) => options.normalize ?? hasher.add(chunk),
      atEnd: () => {
        if (input.log.size === 0) throwOfNormalize();
        const decision = input.log.size > 0 ? this.#decider.byWholeInput(input.log, hasher) : silent;
        const firstGate = decision && reads(decision) ? 0 : AT_END;
        return decision && { decision, turns: new SessionTurns(decision.response, { firstGate }) };
      },
      silent: silent || givesUp ? onSilence : undefined,
      isSilentDue,
      // What the recording states beats a timer: a call that had input in this place waits for it, however long.
      mayTimeSilence: () => isSilentDue || !lookup.hasKeyed(({ order }) => order?.includes(rules.ordinal) === true),
      speaking: ({ decision }) => {
        commitBindings(decision.bindings, rules.values.ledger);
        this.#request.policy.sessionSpeaks(decision);
      },
      chosen: ({ decision }) => this.#choose(decision),
      // A session that ends in another way than recorded has still been played, even past the last state.
      abandoned: ({ decision }) => tolerate('ERR_CLI_REPLAY_', () => this.#choose(decision)),
      finished: ({ decision }, used) =>
        input.leaveRest(used, (lost) => {
          if (lost > 0) warn(lostInput(this.#request.call.file, lost));
          this.#run.proceed(() => this.#finish(decision));
        }),
      missed: (expecting) =>
        this.#missed({
          expected: expecting.map(({ turns }) => turns.expected),
          byInput: true,
          written: this.#player.written,
        }),
    });
    this.#stdinMatcher.start();
  }

  #toSession(decision: Decision, ignoresInput: boolean): Session {
    const { call, options, rules, policy } = this.#request;
    const { normalize } = options;
    const { placeholders: labels } = decision.answer;
    const varies =
      normalize ||
      (labels && decision.response.steps.some((step) => step.kind === 'read' && step.expected.includes('{{')));
    const normalizeTurn = normalize && ((turn: Buffer) => normalized(normalize, call.args, turn).input);
    const matchRead =
      policy.readMatcher() ?? (varies ? readMatcher(decision, labels ?? [], rules.values, normalizeTurn) : undefined);
    return { decision, turns: new SessionTurns(decision.response, { ignoresInput, matchRead }) };
  }
}

function reads({ response }: Decision): boolean {
  return response.steps.some((step) => step.kind === 'read');
}

/** A timeline in a file of its own may hold anything. */
function waitsFor({ timeline }: StoredAnswer, signal: string): boolean {
  return typeof timeline === 'string' || timeline?.some((step) => 'signal' in step && step.signal === signal) === true;
}
