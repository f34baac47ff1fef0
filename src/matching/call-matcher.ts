import type { Entry } from '../directory/entry.js';
import { keepsChanging, MOST_REREADS } from '../directory/open-index.js';
import type { Invocation } from '../model/invocation.js';
import { type OutputStream, waitsForInput } from '../model/response.js';
import type { Input } from '../playback/input.js';
import { StepPlayer } from '../playback/step-player.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import { findMatches, InputHasher, type Matches } from './lookup.js';
import type { Placeholders } from './placeholders.js';
import { IndexChanged, type Loaded, type SequenceReader } from './sequence-reader.js';
import { AT_END, SessionTurns } from './session-turns.js';
import type { StateTracker } from './state-tracker.js';
import { StdinMatcher } from './stdin-matcher.js';

export interface Miss {
  /** What each session that lasted longest expected on stdin. */
  expected: Buffer[];
  /** Whether the input was read, and is what did not fit. */
  byInput: boolean;
  written?: Record<OutputStream, number>;
}

export interface MatchRequest {
  run: VirtualProcess;
  call: Invocation;
  input: Input;
  states: StateTracker;
  placeholders: Placeholders;
  /** Whether pauses play. */
  timed: boolean;
  /** Entries to pass over. With this, a miss does not read the index again. */
  isExcluded?: ((entry: Entry) => boolean) | undefined;
  missed(miss: Miss): void;
}

type Choice = Loaded & { turns: SessionTurns };

/** Answers one call from the directory. */
export class CallMatcher {
  readonly #request: MatchRequest;
  readonly #reader: SequenceReader;
  readonly #player: StepPlayer;

  constructor(request: MatchRequest) {
    this.#request = request;
    this.#reader = request.states.reader;
    this.#player = new StepPlayer(request.run, request.call.cwd);
  }

  start(): void {
    const { run, timed, missed } = this.#request;
    const found = this.#look((matches) => {
      const plain = matches.plain && this.#reader.load(matches.plain, run);
      const interactive = matches.interactive.map((entry) => this.#reader.load(entry, run));
      return plain || matches.hasKeyed ? { plain, interactive, hasKeyed: matches.hasKeyed } : undefined;
    });
    if (!found) return missed({ expected: [], byInput: false });
    const { plain, interactive, hasKeyed } = found;
    if (plain && !hasKeyed && !plain.response.steps.some(waitsForInput)) {
      this.#choose(plain);
      run.begin(() => this.#playWithoutInput(plain), timed);
    } else {
      run.begin(() => this.#converse(plain, interactive, hasKeyed), timed);
    }
  }

  /** Looks again if the index was replaced meanwhile, and once more before giving up. */
  #look<Found>(select: (matches: Matches) => Found | undefined): Found | undefined {
    const { call, placeholders, isExcluded } = this.#request;
    for (let rereads = 0; rereads < MOST_REREADS; rereads++) {
      try {
        const found = select(findMatches(this.#reader.index.entries, call, placeholders, isExcluded));
        if (found || isExcluded || rereads > 0 || !this.#reader.refresh()) return found;
      } catch (error) {
        if (!(error instanceof IndexChanged)) throw error;
        this.#reader.refresh();
      }
    }
    throw keepsChanging(this.#reader.index);
  }

  #choose({ entry, answer }: Loaded): void {
    if (answer.changesState) this.#request.states.assertCanAdvance();
    this.#reader.advance(entry);
  }

  #finish({ answer, response }: Loaded): void {
    if (answer.changesState) this.#request.states.advance();
    this.#request.run.finish(response.ending);
  }

  #playWithoutInput(loaded: Loaded): void {
    const afterInput = this.#request.input.ignore(this.#request.run);
    this.#player.play(loaded.response.steps, () => afterInput(() => this.#finish(loaded)));
  }

  #converse(plain: Loaded | undefined, interactive: Loaded[], hasKeyed: boolean): void {
    const { run, input, placeholders, missed } = this.#request;
    const reads = (loaded: Loaded): boolean => loaded.response.steps.some((step) => step.kind === 'read');
    const plainWaits = plain?.response.steps.some(waitsForInput);
    const sessions = [...interactive.filter(reads), ...(plain && plainWaits ? [plain] : [])].map((loaded) => ({
      ...loaded,
      // An entry that only waits for the end of its input ignores that input, like any other that is not keyed by it.
      turns: new SessionTurns(loaded.response, { ignoresInput: !hasKeyed && !reads(loaded) }),
    }));
    const hasher = new InputHasher(placeholders);
    const silent = plain && !plainWaits ? plain : undefined;
    new StdinMatcher<Choice>(run, input, this.#player, {
      sessions,
      hasKeyed: hasKeyed && this.#hasEntriesForWholeInput(interactive.filter(reads)),
      hear: (chunk) => hasher.add(chunk),
      atEnd: () => {
        const hashes = input.log.size > 0 ? hasher.finish() : undefined;
        const loaded = hashes ? this.#look((matches) => this.#loadKeyed(matches.forInput(hashes))) : silent;
        return (
          loaded && { ...loaded, turns: new SessionTurns(loaded.response, { firstGate: reads(loaded) ? 0 : AT_END }) }
        );
      },
      silent:
        silent &&
        (() => {
          this.#choose(silent);
          this.#playWithoutInput(silent);
        }),
      chosen: (choice) => this.#choose(choice),
      finished: (choice) => this.#finish(choice),
      missed: (expecting) =>
        missed({
          expected: expecting.map(({ turns }) => turns.expected),
          byInput: true,
          written: this.#player.written,
        }),
    }).start();
  }

  #loadKeyed(entry: Entry | undefined): Loaded | undefined {
    return entry && this.#reader.load(entry, this.#request.run);
  }

  #hasEntriesForWholeInput(sessions: Loaded[]): boolean {
    const { call, placeholders, isExcluded } = this.#request;
    const isSession = new Set(sessions.map(({ entry }) => entry));
    const passOver = (entry: Entry): boolean => isSession.has(entry) || isExcluded?.(entry) === true;
    return findMatches(this.#reader.index.entries, call, placeholders, passOver).hasKeyed;
  }
}
