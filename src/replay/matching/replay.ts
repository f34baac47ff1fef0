import { warn } from '../../base/model/errors.js';
import { type Step, waitsForInput } from '../../base/model/response.js';
import { onDemand } from '../../base/platform/on-demand.js';
import { currentClock } from '../../base/platform/test-clock.js';
import { StepPlayer } from '../../core/playback/step-player.js';
import { openOutputs, type VirtualProcess } from '../../core/playback/virtual-process.js';
import type { StoredAnswer } from '../directory/answer.js';
import { commitBindings } from '../values/unify.js';
import { Decider, type Prospects } from './decider.js';
import type { Decision } from './decision.js';
import { NO_ENTRY } from './decision.js';
import type { EndGate } from './end-order.js';
import { type Answering, type ReplayRequest, showRequest } from './request.js';
import type { StateTracker } from './state-tracker.js';

const maskers = onDemand<typeof import('../values/call-masker.js')>(() => require('../values/call-masker.js'));
const conversation = onDemand<typeof import('./conversation.js')>(() => require('./conversation.js'));

/** Answers one call from the index of the present state, or reports that nothing there fits. */
export function replay(request: ReplayRequest): void {
  new Replay(request).start();
}

/** Takes a call as far as its decision, which its input may have a part in, and plays the answer. */
class Replay implements Answering {
  readonly #request: ReplayRequest;
  readonly #run: VirtualProcess;
  readonly #states: StateTracker;
  readonly #reader: StateTracker['reader'];
  readonly #decider: Decider;
  readonly player: StepPlayer;
  #endGate: EndGate | undefined;
  readonly #clock = currentClock();
  #stdinMatcher: { signalled(signal: string): void } | undefined;

  constructor(request: ReplayRequest) {
    const { states } = request;
    this.#request = request;
    this.#run = request.run;
    this.#states = states;
    this.#reader = states.reader;
    this.#decider = new Decider(states.reader, request);
    this.player = new StepPlayer(this.#run, request.options.timing > 0);
  }

  start(): void {
    const { options, rules, missed } = this.#request;
    const prospects = this.#decider.byArguments();
    if (!prospects) return missed(NO_ENTRY);
    const { plain, hasKeyed } = prospects;
    if (plain?.answer.spawnError && (!hasKeyed || plain.entry.order?.includes(rules.ordinal))) {
      this.choose(plain);
      return this.finish(plain);
    }
    const ignoresInput = plain && !hasKeyed && !plain.response.steps.some(waitsForInput);
    this.#run.begin(
      ignoresInput ? this.#preparePlain(plain) : this.#prepareConversation(prospects),
      options.timing > 0,
    );
  }

  /** Chosen during the spawn, so that calls get the answers of a sequence in the order that they started. */
  #preparePlain(decision: Decision): () => void {
    this.choose(decision);
    const { answer, response } = decision;
    if (answer.timeline)
      this.#trapSignals((name) => response.steps.some((step) => step.kind === 'signal' && step.signal === name));
    return () => this.playWithoutInput(decision);
  }

  #prepareConversation(prospects: Prospects): () => void {
    const { lookup, plain } = prospects;
    this.#trapSignals(
      (name) =>
        (plain !== undefined && waitsFor(plain.answer, name)) ||
        lookup.hasKeyed(({ answers }) => answers.some((answer) => waitsFor(answer, name))),
    );
    return () => {
      this.#stdinMatcher = conversation().converse(this.#request, prospects, this.#decider, this);
    };
  }

  /** A signal that the recording may be waiting for is handled in a later turn, after the input that came before it. */
  #trapSignals(mayWaitFor: (signal: string) => boolean): void {
    const run = this.#run;
    let queued = 0;
    const handle = (signal: string): void => {
      queued--;
      this.#stdinMatcher?.signalled(signal);
      if (!this.player.receive(signal)) run.actOn(signal);
    };
    run.trap = (signal) => {
      if (run.isStopped || (queued === 0 && !mayWaitFor(signal))) return false;
      queued++;
      run.loop.later(() => run.outcome ?? handle(signal));
      return true;
    };
  }

  choose(decision: Decision): void {
    const { options, call, rules, decided } = this.#request;
    if (decision.answer.changesState) this.#states.assertCanAdvance();
    openOutputs(this.#run);
    this.#reader.advance(decision.entry);
    const { start = decision.answer.recordedAt, end = start } = decision.answer.clock ?? {};
    if (this.#clock && start !== undefined) {
      this.#clock.catchUp(start);
      this.#run.defer(() => this.#clock?.catchUp(end as number));
    }
    commitBindings(decision.bindings, rules.values.ledger);
    if (options.normalize && decision.answer.placeholders) {
      // The output may hold a name that normalize() took out of the arguments.
      const masker = new (maskers().CallMasker)(rules.values);
      for (const argument of call.args) masker.learn(argument);
    }
    decided(decision);
    if (options.timing === 0 && !decision.answer.spawnError)
      this.#endGate = this.#request.policy.endGate(this.#run, decision);
  }

  finish({ answer, response }: Decision): void {
    const { ending } = response;
    if (!ending) return;
    if (answer.changesState) this.#states.advance();
    this.#inOrder(() => this.#run.finish(ending));
  }

  #inOrder(task: () => void): void {
    if (!this.#endGate) return task();
    this.#endGate(task, (notice) => {
      this.#endGate = undefined;
      warn(`${showRequest(this.#request)} ${notice}`);
    });
  }

  playWithoutInput(decision: Decision): void {
    const afterInput = this.#request.input.ignore(this.#run);
    const finish = (waited?: string): void => {
      if (waited && this.#request.input.log.size > 0)
        warn(
          `${showRequest(this.#request)} was recorded without input, and has ended after waiting ${waited} for the end of today's.`,
        );
      this.finish(decision);
    };
    // A caller that has sent a signal is not going to send more input.
    const playToEnd = (steps: Step[]): void =>
      this.player.play(steps, () => (this.#run.signals.length > 0 ? finish() : afterInput(finish)));
    const { steps } = decision.response;
    // The calls of another process often print to the same pipes, where the order of their last words shows.
    const last = this.#run.loop.isRemote && this.#endGate ? lastWordsAt(steps, decision.answer) : undefined;
    if (last === undefined) playToEnd(steps);
    else this.player.play(steps.slice(0, last), () => this.#inOrder(() => playToEnd(steps.slice(last))));
  }
}

/** Where the output starts that follows the last long pause, if there is any. Load adds short ones, as before the exit. */
function lastWordsAt(steps: readonly Step[], { timeline }: StoredAnswer): number | undefined {
  const stored = Array.isArray(timeline) ? timeline : [];
  const longest = stored.reduce((most, step) => Math.max(most, 'pause' in step ? step.pause : 0), 0);
  const pause = stored.findLastIndex((step) => 'pause' in step && step.pause >= longest / 2);
  const count = pause === -1 ? 0 : stored.slice(pause).filter((step) => 'write' in step).length;
  return count > 0 ? [...steps.keys()].filter((at) => steps[at]?.kind === 'write').at(-count) : undefined;
}

/** A timeline in a file of its own may hold anything. */
function waitsFor({ timeline }: StoredAnswer, signal: string): boolean {
  return typeof timeline === 'string' || timeline?.some((step) => 'signal' in step && step.signal === signal) === true;
}
