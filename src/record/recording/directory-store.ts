import { printable } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { isInstalled } from '../../base/model/find-program.js';
import { sameStrings } from '../../base/model/invocation.js';
import { realPathOf, statOf } from '../../base/platform/files.js';
import { argsOf, type Entry, type Identity, identify, identifyAnywhere, keyOf } from '../../replay/directory/entry.js';
import type { JsonObject } from '../../replay/directory/json.js';
import { type Index, openIndex } from '../../replay/directory/open-index.js';
import { groupsOf } from '../../replay/matching/entry-groups.js';
import type { Occurrence } from '../../replay/recorded-answers.js';
import type { Values } from '../../replay/values/values.js';
import { commit } from '../write/commit.js';
import { createIndex } from '../write/create.js';
import { Stage, stageTruncation } from '../write/stage.js';
import type { Captured } from './capture.js';
import { describeMasked, warnIfIgnored } from './notices.js';
import { hasLearnedSecret, stageScrubbed, stageWithoutDeclared } from './scrub.js';
import { keepIfNowFailing, type Reservation, type Store, warnOfMissingTool } from './store.js';

/** Above this many answers the index is rewritten in batches, which keeps the total time linear. */
const SMALL_INDEX = 200;
const BATCH_FRACTION = 1 / 4;

export interface DirectoryStoreOptions {
  command: string;
  values: Values;
  /** What relative paths in the index start from. */
  cwd: string;
  prune: boolean;
  playsPauses: boolean;
  changesState: boolean | undefined;
  /** How many calls the entry has answered, for record-missing to go on from. */
  played(identity: Identity): number;
}

interface QueuedCall extends Occurrence {
  /** Written, and waiting for the calls that started before it. */
  held?: { recording: Captured; stage: Stage; answer: JsonObject } | undefined;
  placed?: { tally: Tally; position: number };
  isReleased: boolean;
}

interface Tally {
  identity: Identity;
  count: number;
  order: number[];
  key: string;
}

/** Stores one interceptor's recordings in a response directory. A sequence is in the order that its calls started. */
export class DirectoryStore implements Store {
  readonly writesAtOnce = true;
  readonly #index: Index;
  readonly #options: DirectoryStoreOptions;
  /** The calls that have no place yet, by `Occurrence.key`. */
  readonly #queues = new Map<string, QueuedCall[]>();
  readonly #tallies = new Map<string, Tally>();
  /** Each `Occurrence.key` with a call that had input. */
  readonly #keyed = new Set<string>();
  /** How many calls each `Occurrence.key` has had. */
  readonly #occurrences = new Map<string, number>();
  readonly #labels = new Set<string>();
  /** How many values had been learned when the first call was stored. */
  #learnedAtFirst = Number.POSITIVE_INFINITY;
  #entries: readonly Entry[];
  #uncommitted = 0;
  #batch = 1;
  #toolRan = false;
  #keptOldAnswers = false;
  #closed = false;

  constructor(index: Index, options: DirectoryStoreOptions) {
    this.#index = index;
    this.#options = options;
    this.#entries = index.entries;
  }

  get file(): string {
    return this.#index.file;
  }

  get ownPaths(): string[] {
    const { file, responseDir, inputDir } = this.#index;
    return [file, `${file}.lock`, `${file}.draft`, responseDir, inputDir].map(realPathOf);
  }

  hasRecorded(entry: Entry): boolean {
    return this.#tallies.size > 0 && this.#tallies.has(identify(entry));
  }

  /** Throws if nothing could be stored. */
  open(occurrence: Occurrence): Reservation {
    createIndex(this.#index.file);
    const work = new Stage(this.#index);
    const call: QueuedCall = { ...occurrence, isReleased: false };
    this.#queues.set(occurrence.key, [...(this.#queues.get(occurrence.key) ?? []), call]);
    this.#occurrences.set(occurrence.key, occurrence.ordinal + 1);
    let files = 0;
    let isUsed = false;
    return {
      newFile: () => work.path(`spool-${files++}`),
      put: (recording) => {
        const stage = recording.unfinished ? new Stage(this.#index) : work;
        try {
          call.held = { recording, stage, answer: stage.hold(recording) };
        } catch (error) {
          stage.discard();
          throw error;
        }
        isUsed ||= stage === work;
        for (const label of recording.placeholders ?? []) this.#labels.add(label);
        this.#learnedAtFirst = Math.min(this.#learnedAtFirst, this.#options.values.ledger.learned.length);
        this.#toolRan ||= !recording.spawnError;
        const position = this.#tallies.get(identify(recording.identity))?.count ?? 0;
        if (call.placed) this.#place(call);
        this.#flush(occurrence.key);
        return position;
      },
      release: () => {
        call.isReleased = true;
        if (!isUsed) work.discard();
        if (!isUsed) this.#flush(occurrence.key);
      },
    };
  }

  close(succeeded: boolean): void {
    this.#closed = true;
    for (const key of [...this.#queues.keys()]) this.#placeQueue(key);
    if (this.#uncommitted > 0) this.#commit();
    const { prune, values, command, cwd } = this.#options;
    if (this.#keptOldAnswers) warnOfMissingTool(command, this.file);
    if (!statOf(this.file)) return;
    if (prune || !values.placeholders.isEmpty) this.#entries = openIndex(this.file, cwd).entries;
    this.#settle(prune && succeeded && !this.#keptOldAnswers);
    const current = (): Index => ({ ...this.#index, entries: [...this.#entries] });
    const own = hasLearnedSecret(values, this.#learnedAtFirst)
      ? this.#entries.filter((entry) => this.hasRecorded(entry))
      : [];
    if (own.length > 0 && stageScrubbed(current(), own, { ...values, ledger: values.ledger.copy() })) this.#commit();
    if (stageWithoutDeclared(current(), values)) this.#commit();
    const masked = describeMasked(this.#labels);
    if (masked) warn(values.placeholders.hide(`recorded in ${printable(this.file)}. ${masked}`));
    if (this.#tallies.size > 0) warnIfIgnored(this.file);
  }

  #flush(key: string): void {
    this.#placeQueue(key);
    if (this.#uncommitted >= (this.#closed ? 1 : this.#batch)) this.#commit();
    if (this.#closed) this.#settle(false);
  }

  #placeQueue(key: string): void {
    const queue = this.#queues.get(key) ?? [];
    for (let call = queue[0]; call; call = queue[0]) {
      // Until the tool has run once, a failure to start may only mean that this machine lacks it.
      const mayLackTool = call.held?.recording.spawnError !== undefined && !this.#toolRan;
      if (!this.#closed && (mayLackTool || (!call.held && !call.isReleased))) return;
      queue.shift();
      if (mayLackTool && this.#wouldHideAnswer(call.held?.recording as Captured)) {
        this.#keptOldAnswers = true;
        call.held?.stage.discard();
      } else {
        this.#place(call);
      }
    }
    this.#queues.delete(key);
  }

  #wouldHideAnswer({ identity }: Captured): boolean {
    if (identity.program !== undefined && isInstalled(this.#options.command)) return false;
    return this.#entries.some(
      ({ key, answers }) => key === identity.key && answers.some(({ spawnError }) => !spawnError),
    );
  }

  #place(call: QueuedCall): void {
    if (!call.held) return;
    const { recording, stage, answer } = call.held;
    const { identity } = recording;
    call.held = undefined;
    const id = identify(identity);
    const tally = this.#tallies.get(id) ?? this.#newTally(identity, call.key);
    this.#tallies.set(id, tally);
    const earlier = call.placed;
    // More input has come since the unfinished run was stored, so it belongs to another entry now.
    if (earlier && earlier.tally !== tally && earlier.position === earlier.tally.count - 1) {
      earlier.tally.count--;
      earlier.tally.order.pop();
    }
    const position = earlier?.tally === tally ? earlier.position : tally.count++;
    tally.order[position] = call.ordinal;
    call.placed = { tally, position };
    if (identity.inputHash) this.#keyed.add(call.key);
    try {
      const isReplaced = (entry: Entry): boolean =>
        entry.key === identity.key && [id, identifyAnywhere(identity)].includes(identify(entry));
      const old = recording.status === 0 ? undefined : this.#entries.find(isReplaced)?.answers[position];
      keepIfNowFailing(this.#options.command, this.#index, old, recording);
      // The pauses of calls that overlap give their order.
      const keepsPauses = !this.#options.playsPauses && !recording.hasOverlapped;
      stage.finish(
        identity,
        { ...answer, changes_state: this.#options.changesState },
        { position, calls: tally.count, keepsPauses },
      );
    } catch (error) {
      stage.discard();
      throw error;
    }
    this.#dropLiteral(recording);
    this.#uncommitted++;
  }

  #newTally(identity: Identity, key: string): Tally {
    const count = this.#options.played(identity);
    const id = identify(identity);
    const known = count > 0 ? this.#entries.find((entry) => identify(entry) === id)?.order : undefined;
    return {
      identity,
      count,
      key,
      order: Array.from({ length: count }, (_, position) => known?.[position] ?? position),
    };
  }

  /** An older entry that spells today's values out would answer ahead of the new one. */
  #dropLiteral({ identity, literal }: Captured): void {
    if (sameStrings(literal.args, identity.args) && literal.inputHash === identity.inputHash) return;
    const group = groupsOf(this.#index.entries).literal.get(keyOf(literal.args));
    for (const entry of (literal.inputHash ? group?.byInput.get(literal.inputHash) : group?.plain) ?? []) {
      const isSameCall =
        sameStrings(argsOf(entry), literal.args) &&
        (entry.cwd ?? identity.cwd) === identity.cwd &&
        !entry.env === !identity.env;
      if (isSameCall && !this.hasRecorded(entry)) stageTruncation(this.#index, entry, { keep: 0 });
    }
  }

  #commit(): void {
    this.#entries = commit(this.#index.file, this.#options.cwd);
    const answers = this.#entries.reduce((sum, entry) => sum + entry.answers.length, 0);
    this.#batch = answers > SMALL_INDEX ? answers * BATCH_FRACTION : 1;
    this.#uncommitted = 0;
  }

  /** An earlier recording may have had more calls, or in another order. */
  #settle(prunes: boolean): void {
    let changed = false;
    for (const entry of this.#entries) {
      const tally = this.#tallies.get(identify(entry));
      if (!tally && !prunes) continue;
      const { count = 0, key = '' } = tally ?? {};
      const order = this.#keyed.has(key) && (this.#occurrences.get(key) ?? 0) > 1 ? tally?.order : undefined;
      if (count > 0 && entry.calls === count && entry.answers.length <= count && String(entry.order) === String(order))
        continue;
      stageTruncation(this.#index, entry, { keep: count, calls: count, order });
      changed = true;
    }
    if (changed) this.#commit();
  }
}
