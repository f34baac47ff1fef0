import type { Cancel } from '../../base/platform/clock.js';
import type { Input } from '../../core/playback/input.js';
import type { StepPlayer } from '../../core/playback/step-player.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { showWait, waitPatiently } from '../../core/streams/patience.js';
import { AT_END, type SessionTurns } from './session-turns.js';

/** A caller in mid-conversation will not close stdin by itself, so a stray reply must not wait for that forever. */
const STRAY_REPLY_MILLISECONDS = 1000;
/** How long a caller may be silent before more sessions than the likely ones are tried. */
const LIKELY_SESSION_MILLISECONDS = 250;

interface Session {
  turns: SessionTurns;
}

export interface Choices<Choice extends Session> {
  /** Prompt-and-reply sessions, matched as the input arrives. The others are asked for only if those do not fit. */
  likelySessions(): Choice[];
  readonly hasOtherSessions: boolean;
  otherSessions(): Choice[];
  /** Whether `atEnd` has answers that depend on the whole input. */
  hasKeyed(): boolean;
  hear(chunk: Buffer): void;
  /** The answer for exactly the input heard. */
  atEnd(): Choice | undefined;
  /** Whether `answerSilence` may take over the call when nothing is written or piped. */
  readonly mayAnswerSilence: boolean;
  /** `waited` is set where a timer has decided, and says how long that was. */
  answerSilence(waited?: string): void;
  /** Whether the call in this place had no input when it was recorded, so that no session should speak first. */
  readonly isSilentDue: boolean;
  /** After how many milliseconds of silence an open stdin counts as empty, if it ever does. */
  longestSilence(): number | undefined;
  /** Its steps are about to play, though another may yet take over. */
  speaking(choice: Choice): void;
  /** The choice is final, and its last steps are about to play. */
  chosen(choice: Choice): void;
  abandoned(choice: Choice): void;
  /** `used` is how many bytes of the input the command read. */
  finished(choice: Choice, used: number): void;
  /** `expecting` are the sessions that lasted longest. */
  missed(expecting: Choice[], waited?: string): void;
}

/** Lets the input choose between answers, and gives each output only once the input before it has come. */
export class StdinMatcher<Choice extends Session> {
  readonly #run: VirtualProcess;
  readonly #input: Input;
  readonly #player: StepPlayer;
  readonly #choices: Choices<Choice>;
  #viable: Choice[];
  #lastViable: Choice[];
  #exact: Choice | undefined;
  #current: Choice | undefined;
  #received = 0;
  #ended = false;
  #played = -1;
  #spoke = false;
  #over = false;
  #cancelWait: Cancel | undefined;
  #mayWiden: boolean;
  #cancelWidening: Cancel | undefined;

  constructor(run: VirtualProcess, input: Input, player: StepPlayer, choices: Choices<Choice>) {
    this.#run = run;
    this.#input = input;
    this.#player = player;
    this.#choices = choices;
    this.#viable = choices.likelySessions();
    this.#lastViable = this.#viable;
    this.#mayWiden = choices.hasOtherSessions;
    run.defer(() => {
      this.#cancelWait?.();
      this.#cancelWidening?.();
      if (!this.#over && this.#current?.turns.tail) choices.abandoned(this.#current);
    });
  }

  start(): void {
    const { mayAnswerSilence, isSilentDue } = this.#choices;
    const { feed } = this.#input;
    const mayStaySilent = mayAnswerSilence && (isSilentDue || !this.#viable.some(({ turns }) => turns.prompts));
    if (mayAnswerSilence && (feed === 'reserved' || (feed === 'terminal' && mayStaySilent)))
      return this.#choices.answerSilence();
    const silence = mayStaySilent && feed === 'open' ? this.#choices.longestSilence() : undefined;
    if (silence !== undefined) {
      this.#leaveAfter(
        silence,
        (waited) => this.#choices.answerSilence(waited),
        () => this.#input.feed === 'open',
      );
      if (isSilentDue) return this.#input.whenReadable(this.#listen);
    }
    this.#listen();
  }

  /** Lets a session that ended with this signal, after just this input, play its last steps. */
  signalled(signal: string): void {
    if (this.#over) return;

    // A caller that signals before it has written is not going to write, so the wait for silence is over.
    if (this.#choices.isSilentDue && this.#received === 0 && !this.#current)
      return this.#leave(() => this.#choices.answerSilence());
    const isEndedBy = ({ turns }: Choice): boolean =>
      turns.lastGate <= this.#received && (turns.tail?.[0] as { signal?: string } | undefined)?.signal === signal;
    if (!this.#leaders().some(isEndedBy)) this.#widen();
    const choice = this.#leaders().find(isEndedBy);
    if (choice) this.#say(choice, this.#received, true);
  }

  readonly #listen = (): void =>
    this.#run.proceed(() => {
      this.#takeInput();
      if (!this.#over) this.#respond();
      if (this.#over || this.#ended) return;
      this.#input.whenReadable(this.#listen);
      this.#cancelWidening?.();
      // The caller may be waiting for a prompt that only another session has.
      const widen = (): void => this.#run.proceed(() => this.#widen() && this.#respond());
      if (this.#mayWiden) this.#cancelWidening = this.#run.loop.after(LIKELY_SESSION_MILLISECONDS, widen);
    });

  /** As much as has come, or as is needed to respond. */
  #takeInput(): void {
    while (!this.#over && !this.#ended) {
      const chunk = this.#input.take();
      if (chunk === 'wait') break;
      this.#cancelWait?.();
      if (chunk === 'end') this.#hearEnd();
      else this.#hear(chunk);
      if (this.#viable.length === 0 && !this.#choices.hasKeyed()) break;
      // An endless writer must not keep a session from its end.
      if (this.#input.feed !== 'whole' && this.#viable.some(({ turns }) => turns.lastGate < this.#received)) break;
    }
  }

  #hear(chunk: Buffer): void {
    this.#choices.hear(chunk);
    this.#narrow(({ turns }) => turns.accepts(chunk, this.#received));
    this.#received += chunk.length;
    if (!this.#viable.some(({ turns }) => turns.length >= this.#received)) this.#widen();
  }

  /** Adds the other sessions that fit the input so far. Returns whether there were any to try. */
  #widen(): boolean {
    const others = this.#mayWiden && !this.#over ? this.#choices.otherSessions() : undefined;
    this.#mayWiden = false;
    const heard = others && this.#received > 0 ? this.#input.log.bytes()?.subarray(0, this.#received) : undefined;
    this.#viable = this.#viable.concat(others?.filter(({ turns }) => !heard || turns.accepts(heard, 0)) ?? []);
    return others !== undefined;
  }

  #hearEnd(): void {
    this.#ended = true;
    if (!this.#viable.some(({ turns }) => turns.length === this.#received)) this.#widen();
    this.#narrow(({ turns }) => turns.length <= this.#received);
    this.#exact = this.#choices.atEnd();
  }

  #narrow(fits: (choice: Choice) => boolean): void {
    if (this.#viable.length > 0) this.#lastViable = this.#viable;
    this.#viable = this.#viable.filter(fits);
  }

  #respond(): void {
    const leaders = this.#exact ? [this.#exact] : this.#leaders();
    const reached = this.#ended ? AT_END : this.#received;
    const miss = (waited?: string): void => this.#choices.missed(this.#lastViable, waited);
    if (leaders.length === 0) {
      if (this.#ended || !this.#choices.hasKeyed()) this.#leave(() => this.#player.play([], miss));
      else if (this.#spoke) this.#leaveAfter(STRAY_REPLY_MILLISECONDS, miss);
      return;
    }
    const hasNews = ({ turns }: Choice): boolean => turns.gateAt(reached) > this.#played;
    const isComplete = ({ turns }: Choice): boolean => turns.lastGate <= reached && (this.#ended || !turns.tail);
    const speaksNow = ({ turns }: Choice): boolean =>
      turns.stepsBetween(this.#played, reached).some((step) => step.kind === 'write');
    // A session that was recorded with its replies typed ahead stays quiet where the caller may await a prompt.
    const choice =
      leaders.find(speaksNow) ?? leaders.find(hasNews) ?? (leaders.every(isComplete) ? leaders[0] : undefined);
    if (choice) this.#say(choice, reached, isComplete(choice));
  }

  /** The sessions that account for the most input, the current one first. */
  #leaders(): Choice[] {
    const matched = ({ turns }: Choice): number => Math.min(turns.length, this.#received);
    const most = this.#viable.reduce((best, choice) => Math.max(best, matched(choice)), 0);
    return this.#viable
      .filter((choice) => matched(choice) === most)
      .sort((left, right) => Number(right === this.#current) - Number(left === this.#current));
  }

  #say(choice: Choice, reached: number, isLast: boolean): void {
    const { turns } = choice;
    const steps =
      this.#current && this.#current !== choice
        ? turns.stepsAfter(this.#current.turns, this.#played, reached)
        : turns.stepsBetween(this.#played, reached);
    this.#current = choice;
    this.#played = Math.max(this.#played, turns.gateAt(reached));
    this.#spoke ||= steps.some((step) => step.kind === 'write');
    this.#choices.speaking(choice);
    if (isLast) this.#leave(() => this.#choices.chosen(choice));
    this.#player.play(
      isLast ? [...steps, ...(turns.tail ?? [])] : steps,
      () =>
        isLast &&
        this.#choices.finished(
          choice,
          choice === this.#exact || turns.lastGate === AT_END ? this.#received : turns.length,
        ),
    );
  }

  #leaveAfter(milliseconds: number, task: (waited: string) => void, stillWanted: () => boolean = () => true): void {
    this.#cancelWait?.();
    const ranOut = (): void => task(showWait(milliseconds));
    this.#cancelWait = waitPatiently(this.#run.loop, milliseconds, () => stillWanted() && this.#leave(ranOut));
  }

  #leave(task: () => void): void {
    this.#over = true;
    this.#cancelWait?.();
    this.#run.proceed(task);
  }
}
