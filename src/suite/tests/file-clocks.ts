import { processTime } from '../../base/platform/file-clock.js';
import { tolerate } from '../../base/platform/files.js';
import { TestClock } from '../../base/platform/test-clock.js';
import { type CallTimes, showCallTimes } from '../../replay/directory/call-times.js';
import type { JsonObject } from '../../replay/directory/json.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import type { PartChange, SuiteIndex, SuitePart } from '../index-file/suite-index.js';
import type { FileUpdate } from '../update/file-update.js';
import { saving } from './parts.js';
import type { TestAttempt } from './test-attempt.js';

/** Learning must see a time in a call change, even one in whole seconds. */
const LEARNING_LEAD_MILLISECONDS = 1000;

type Lineage = readonly { part: SuitePart }[];

/** Which clock each test and set-up of one file runs on, and the times that its index holds for that. */
export class FileClocks {
  readonly #index: () => SuiteIndex;
  readonly #commands: readonly SuiteCommand[];
  readonly #update: FileUpdate | undefined;
  readonly #startedAt = new Map<string, number>();
  /** The parts that have times only for this run, for `update` to try. */
  readonly #tried = new Set<string>();
  /** For each test that `update` tries, the parts whose times it runs on. */
  readonly #needs = new Map<string, SuitePart[]>();
  #lastWithCalls: SuitePart | undefined;
  #sharedEnd: number | null | undefined;

  constructor(index: () => SuiteIndex, commands: readonly SuiteCommand[], update: FileUpdate | undefined) {
    this.#index = index;
    this.#commands = commands;
    this.#update = update;
  }

  /** For the first of the lineage, as it starts. Undefined is the clock of the run as a whole. */
  start(lineage: Lineage): TestClock | undefined {
    const { part } = lineage[0] as Lineage[0];
    this.#startedAt.set(keyOf(part), processTime());
    const modes = this.#commands.map(({ settings }) => settings.mode);
    const isReal =
      modes.every((mode) => mode === 'live') ||
      (modes.includes('record') && this.#update?.records({ lineage }) !== false);
    if (isReal || this.#hasOption('real')) return undefined;
    // A damaged index fails the first call.
    const time = tolerate('ERR_CLI_REPLAY_', () => this.#timeOf(part, lineage));
    const { step, filesAhead, isClockExact } = this.#update?.step.plan ?? {};
    return time === undefined
      ? undefined
      : new TestClock(time, filesAhead, step === 'learn' && !isClockExact ? LEARNING_LEAD_MILLISECONDS : 0);
  }

  /** For the attempts that went well, once the recorded ones are saved. Returns whether the index has changed. */
  store(attempts: readonly TestAttempt[]): boolean {
    const cured = attempts.filter(({ part }) => this.#needs.has(keyOf(part)));
    const needed = cured
      .flatMap(({ part }) => this.#needs.get(keyOf(part)) ?? [])
      .filter((part) => this.#tried.has(keyOf(part)));
    const changes = [
      // As the index has them now, with their times and with what has been learned since.
      ...needed.map((part) => ({ ...part, calls: this.#stored(part) as JsonObject[] })),
      ...attempts.flatMap((attempt) => (attempt.records ? this.#recordedToday(attempt) : [])),
    ];
    if (changes.length > 0) saving().journalChanges(this.#index(), changes, new Map());
    for (const attempt of cured) this.#update?.runsOnRecordedClock(attempt);
    return changes.length > 0;
  }

  #timeOf(part: SuitePart, lineage: Lineage): number | undefined {
    const hasCalls = (each: SuitePart): boolean => this.#stored(each).length > 0;
    // Whether a test needs the clock of its set-up shows only later, so each is tried.
    if (part.section === 'setup' && this.#update?.triesClocks) this.#try(part, false);
    if (this.#update?.triesClockOf(part)) {
      const withCalls = lineage.map((each) => each.part).filter(hasCalls);
      const source = withCalls[0] ?? this.#lastWithCalls;
      if (source) this.#try(source, !hasCalls(part));
      if (source) this.#needs.set(keyOf(part), [source, ...withCalls]);
    }
    if (!hasCalls(part)) return part.section === 'tests' ? this.#sharedTime() : undefined;
    if (part.section === 'tests') this.#lastWithCalls = part;
    const keys = this.#hasOption('recorded') ? ['clock', 'recorded_at'] : ['clock'];
    if (!this.#stored(part).some((call) => keys.some((key) => call?.[key]))) return undefined;
    const answers = this.#index()
      .calls(part)
      .map(({ answer }) => answer);
    return answers.find(({ clock }) => clock)?.clock?.start ?? answers.find(({ recordedAt }) => recordedAt)?.recordedAt;
  }

  /** A test without calls may compare the clock with an answer that the code has kept from another. */
  #sharedTime(): number | undefined {
    if (this.#sharedEnd === undefined) {
      const sharing = this.#index().parts.filter((part) => / shared$/.test(String(this.#stored(part)[0]?.clock)));
      const ends = sharing
        .flatMap((part) => this.#index().calls(part))
        .flatMap(({ answer }) => answer.clock?.end ?? []);
      this.#sharedEnd = ends.length > 0 ? ends.reduce((left, right) => Math.max(left, right)) : null;
    }
    return this.#sharedEnd ?? undefined;
  }

  /** A recording from before this update does not say when it was made, but it has passed at the present time. */
  #try(part: SuitePart, isShared: boolean): void {
    const calls = this.#index().calls(part);
    const known = calls.flatMap(({ answer }) => answer.clock ?? []);
    if (calls.length === 0 || (known.length > 0 && !isShared)) return;
    const now = [{ start: processTime(), end: processTime() }];
    const change = withTimes(part, calls, known.length > 0 ? known : (this.#update?.readTimes(part) ?? now), isShared);
    this.#tried.add(keyOf(part));
    this.#index().apply(change);
    this.#sharedEnd = undefined;
  }

  /** A test that has its clock keeps it when it is recorded again, and its old times if nothing has changed. */
  #recordedToday({ part, observed, check }: TestAttempt): PartChange[] {
    const times = observed.calls.flatMap(({ recording }) => recording?.times ?? []);
    const [first] = times;
    if (!first || times.length < observed.calls.length) return [];
    times[0] = { ...first, start: Math.min(first.start, this.#startedAt.get(keyOf(part)) ?? first.start) };
    this.#update?.writeTimes(part, times);
    const before = check.recordedCalls.calls;
    const earlier = before[0]?.answer.clock;
    if (!earlier && !this.#hasOption('recorded')) return [];
    const isUnchanged = JSON.stringify(this.#stored(part)) === JSON.stringify(before.map(({ raw }) => raw));
    const wasStale = this.#update !== undefined && this.#update.step.plan.records !== 'all';
    if (earlier && isUnchanged && !wasStale) return [];
    return [withTimes(part, this.#index().calls(part), times, earlier?.isShared || this.#hasOption('recorded'))];
  }

  /** Unparsed, since most tests have no clock, and this is asked of each. */
  #stored(part: SuitePart): (Record<string, unknown> | null)[] {
    const list = this.#index().stored(part);
    return Array.isArray(list) ? list : [];
  }

  #hasOption(clock: 'real' | 'recorded'): boolean {
    return this.#commands.some(({ settings }) => settings.clock === clock);
  }
}

function withTimes(part: SuitePart, calls: SuiteCall[], times: readonly CallTimes[], isShared: boolean): PartChange {
  const timesAt = (position: number): CallTimes => (times[position] ?? times.at(-1)) as CallTimes;
  const clockAt = (position: number): string =>
    showCallTimes({ ...timesAt(position), isShared: isShared && position === 0 });
  return { ...part, calls: calls.map(({ raw }, position) => ({ ...raw, clock: clockAt(position) })) };
}

function keyOf({ section, title }: SuitePart): string {
  return `${section} ${title}`;
}
