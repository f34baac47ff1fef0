// A test that has no recording may be one that was renamed or moved. It is tried against the recordings whose tests
// are gone, in a private copy of its index, and gets one only if all its calls fit.

import { groupBy } from '../../base/model/group-by.js';
import { shortPath } from '../../base/model/short-path.js';
import { statOf, tolerate } from '../../base/platform/files.js';
import { basename } from '../../base/platform/path.js';
import { copyIndex, copyParts, type PartCopy, removeParts } from '../index-file/copy-parts.js';
import { keepDropped } from '../index-file/dropped-parts.js';
import { SuiteIndex, type SuitePart, showPart } from '../index-file/suite-index.js';
import {
  type AttemptEvent,
  attemptsOf,
  eventsOf,
  type Run,
  runsOf,
  savesOf,
  type UpdateEvent,
  wentWell,
} from './events.js';
import { trialIndexOf } from './update-step.js';

/** A recording whose test or block is gone. */
interface Unowned {
  from: SuiteIndex;
  part: SuitePart;
  /** The command and the arguments of each call. */
  calls: string[][];
  /** The ids of the tests that it has been tried for. */
  triedFor: Set<string>;
  /** The index that has taken it. */
  movedTo?: string;
}

type Trial = PartCopy & { attempt: AttemptEvent; old: Unowned };

export class RenamedTests {
  readonly #runs: readonly Run[];
  /** The indexes whose test files are gone. */
  readonly #orphans: SuiteIndex[];
  readonly #unowned = new Map<string, Unowned>();
  /** The ids of the tests that have had a trial, and still have no recording of their own. */
  readonly #undecided = new Set<string>();
  #trials: Trial[] = [];

  /** `indexes` are those of the project. */
  constructor(runs: readonly Run[], indexes: readonly SuiteIndex[]) {
    this.#runs = runs;
    this.#orphans = indexes.filter(({ testFile }) => testFile && !statOf(testFile));
  }

  get hasOrphans(): boolean {
    return this.#orphans.length > 0;
  }

  /** Pairs each new test with the likeliest recording that it has not tried yet. Returns whether there is any pair. */
  chooseTrials(): boolean {
    const unowned = this.#findUnowned();
    const pairs = [...attemptsOf(this.#runs).values()]
      .filter(({ id, records, hasRecording }) => this.#undecided.has(id) || !(records || hasRecording))
      .flatMap((attempt) =>
        unowned
          .filter(({ part, triedFor }) => part.section === attempt.section && !triedFor.has(attempt.id))
          .map((old) => ({ attempt, old, calls: callsInCommon(attempt, old) }))
          .flatMap((pair) => (pair.calls > 0 ? { ...pair, name: likeness(attempt, pair.old) } : [])),
      );
    const taken = new Set<object>();
    this.#trials = [];
    for (const { attempt, old } of pairs.sort((a, b) => b.calls - a.calls || b.name - a.name)) {
      if (taken.has(attempt) || taken.has(old)) continue;
      taken.add(attempt).add(old);
      this.#undecided.add(attempt.id);
      this.#trials.push({ attempt, old, from: old.from, part: old.part, title: attempt.title });
    }
    return this.#trials.length > 0;
  }

  /** Into the private folder of a trial run. */
  writeTrialIndexes(folder: string): void {
    for (const [index, trials] of groupBy(this.#trials, ({ attempt }) => attempt.index)) {
      const copy = trialIndexOf(folder, index);
      copyIndex(index, copy);
      copyParts(copy, undefined, trials);
    }
  }

  /** Moves the recordings that have fitted in the last run. */
  keepFitting(): UpdateEvent[] {
    const outcomes = attemptsOf(this.#runs.slice(-1));
    const fitting = this.#trials.filter(({ attempt: { id }, old }) => {
      const today = outcomes.get(id);
      // A test that got no further than its set-up has not been tried.
      if (!today?.called.length) return false;
      old.triedFor.add(id);
      // A set-up counts as failed when any hook in its block has.
      const hasPassed = today.state === 'passed' || (today.section === 'setup' && today.state === 'failed');
      return hasPassed && today.problems.length === 0;
    });
    // The copy comes first, so that an interruption loses nothing.
    for (const [index, trials] of groupBy(fitting, ({ attempt }) => attempt.index)) {
      const { file } = (trials[0] as Trial).attempt;
      copyParts(index, file === index ? undefined : file, trials);
    }
    for (const [index, trials] of groupBy(fitting, ({ from }) => from.file))
      removeParts(
        index,
        trials.map(({ part }) => part),
      );
    return fitting.map(({ attempt: { id, index }, old, from, part }) => {
      this.#undecided.delete(id);
      old.movedTo = index;
      return { type: 'carried over', id, file: from.testFile ?? from.file, title: part.title };
    });
  }

  /** Removes the recordings whose tests are gone, unless a new test is still without one, and may yet turn out to fit. */
  dropObsolete(): UpdateEvent[] {
    const runs = runsOf(this.#runs, 'record');
    const saved = new Set(savesOf(runs).map(({ id }) => id));
    const attempts = [...attemptsOf(runs).values()];
    if (attempts.some((each) => each.called.length > 0 && !each.hasRecording && !wentWell(each) && !saved.has(each.id)))
      return [];
    const obsolete = new Map(eventsOf(runs, 'file ended').map((each) => [each.index, each.obsolete]));
    const events: UpdateEvent[] = [];
    for (const { file, parts } of this.#unusedOrphans().filter((each) => statOf(each.file))) {
      const hasTestOf = ({ id, section, title }: AttemptEvent): boolean =>
        saved.has(id) && section === 'tests' && parts.some((part) => part.title === title);
      const moved = [...this.#unowned.values()].find(({ from, movedTo }) => from.file === file && movedTo);
      // Only a new file that has run whole shows that the rest of the old one is gone.
      if (obsolete.get(moved?.movedTo ?? attempts.find(hasTestOf)?.index ?? '')) obsolete.set(file, parts);
      else
        events.push({
          type: 'notice',
          text: `The test file of ${shortPath(file)} is gone. Delete it if its tests are gone too.`,
        });
    }
    for (const [file, parts] of obsolete) {
      if (!parts?.length) continue;
      const index = SuiteIndex.open(file);
      const calls = parts.flatMap((part) => index.stored(part) ?? []).length;
      events.push({ type: 'dropped', index: file, calls, parts: [keepDropped(index, parts) ?? []].flat() });
      removeParts(file, parts);
    }
    return events;
  }

  /** An index that was moved along with its test file still names the old one. */
  #unusedOrphans(): SuiteIndex[] {
    const inUse = new Set(eventsOf(this.#runs, 'attempt').map(({ index }) => index));
    return this.#orphans.filter(({ file }) => !inUse.has(file));
  }

  #findUnowned(): Unowned[] {
    const ofLivingFiles = eventsOf(this.#runs, 'file ended').flatMap(({ index, gone }) =>
      gone.length > 0 ? openIfSound(index).map((from) => ({ from, parts: gone })) : [],
    );
    const ofGoneFiles = this.#unusedOrphans().map((from) => ({ from, parts: from.parts }));
    for (const { from, parts } of [...ofLivingFiles, ...ofGoneFiles])
      for (const part of parts) {
        const key = `${from.file} ${showPart(part)}`;
        if (this.#unowned.has(key)) continue;
        const stored = tolerate('ERR_CLI_REPLAY_', () => from.calls(part)) ?? [];
        const calls = stored.map(({ command, raw }) => [command, ...(raw.args as string[])]);
        this.#unowned.set(key, { from, part, calls, triedFor: new Set() });
      }
    return [...this.#unowned.values()].filter(({ movedTo }) => !movedTo);
  }
}

export function openIfSound(file: string): SuiteIndex[] {
  return tolerate('ERR_CLI_REPLAY_', () => [SuiteIndex.open(file)]) ?? [];
}

/** How many of the test's first calls the recording may have. A trial that fails shows more of them, for the next. */
function callsInCommon({ firstCalls }: AttemptEvent, { calls }: Unowned): number {
  const mayBe = (stored: string[], today: string[]): boolean =>
    stored.length === today.length && stored.every((word) => word.includes('{{') || today.includes(word));
  const lacking = firstCalls.findIndex((today) => !calls.some((stored) => mayBe(stored, today)));
  return lacking === -1 ? firstCalls.length : lacking;
}

/** The share of the words in their titles and file names that they have in common. */
function likeness({ index, title }: AttemptEvent, { from, part }: Unowned): number {
  const wordsOf = (file: string, text: string): string[] => [basename(file), ...text.split(' > '), ...text.split(' ')];
  const [own, other] = [new Set(wordsOf(index, title)), new Set(wordsOf(from.file, part.title))];
  return [...own].filter((word) => other.has(word)).length / new Set([...own, ...other]).size;
}
