// All that the test processes tell `update`. Its next step and its report follow from these, and from nothing else.
import type { DroppedParts } from '../index-file/dropped-parts.js';
import type { SuitePart } from '../index-file/suite-index.js';
import type { WrittenPath } from './project-writes.js';

export type Verdict = 'passed' | 'failed' | 'skipped';

export interface ListedCommand {
  name: string;
  onPath: boolean;
  /** Whether it is taken off the PATH of the test processes. */
  isHidden: boolean;
  /** The option that lets its calls through to the real tool in every step, if there is one. */
  passesThrough: string | undefined;
  /** Where other processes find it whatever we do to PATH, if there is such a place. */
  staysIn: string | undefined;
}

/** How far one test or set-up has come. The last one of a run counts. */
export interface AttemptEvent extends SuitePart {
  type: 'attempt';
  /** Names it among all tests. */
  id: string;
  file: string;
  index: string;
  /** The `id` of the test or block that is recorded as a whole if this one is stale. */
  unit: string;
  state: Verdict | 'started';
  /** Whether the real tool answers it. */
  records: boolean;
  hasRecording: boolean;
  /** The commands that it called. */
  called: string[];
  /** Those of them that it called by the full path of an installed file. */
  calledByPath?: string[];
  /** Whether a set-up before it has called one. */
  isServed: boolean;
  /** The command and the arguments of each, for a test that may have been renamed. */
  firstCalls: string[][];
  /** Those of them that it tried to run for real, and that are not installed. */
  missing: string[];
  /** The files of the project that its replayed calls overwrite or delete. */
  replaced: string[];
  /** The labels of the credentials for which it, or a set-up before it, got a made-up value. */
  standIns?: string[];
  /** Why its index cannot be read, if it cannot. */
  damage?: string | undefined;
  /** Misses and differences. */
  problems: string[];
}

export type UpdateEvent =
  | AttemptEvent
  /** `script` is the main module of the test process, and `parent` the pid of the process that started it. */
  | { type: 'suite'; commands: ListedCommand[]; script: string; parent: number }
  /** A call has started for real, or has got a recorded answer that was still unused. */
  | { type: 'progress' }
  /** Files that a real call wrote, and that its recording lacks. */
  | { type: 'unasked files'; id: string; paths: string[] }
  /** It has `changes` if it had a recording before. */
  | { type: 'saved'; id: string; changes: string[] | undefined }
  /** A runner's own process has not taken over what its workers had saved for this index. */
  | { type: 'taken back'; index: string; reason: string }
  | { type: 'not saved'; ids: string[]; reason: string }
  | {
      type: 'learned';
      id: string;
      learned: string[];
      /** What had to be given up whole. */
      unchecked: string[];
      hasFreedOrder: boolean;
      /** The items of the lists that its calls pass. */
      lists: { inAnyOrder: string[]; inOrder: string[] };
    }
  /** The tests of the parts that are `gone` no longer exist. A file that has run whole and well also says which may be dropped. */
  | { type: 'file ended'; index: string; gone: SuitePart[]; obsolete: SuitePart[] | undefined }
  /** The test or set-up fails with the clock ahead, and has got its recorded clock, on which it passes. */
  | { type: 'recorded clock'; id: string }
  /** The test or set-up failed in one replay, and passed when that was repeated. */
  | { type: 'flaky'; id: string }
  /** It failed in two replays, and passed in one between them that had a stand-in for the tool on PATH. */
  | { type: 'needs stand-in'; id: string }
  | { type: 'dropped'; index: string; calls: number; parts: DroppedParts[] }
  /** The commands that the project's recordings had calls of, before this update. */
  | { type: 'recorded commands'; names: string[] }
  /** The test has got the recording that had this title in this file. */
  | { type: 'carried over'; id: string; file: string; title: string }
  /** While this test or set-up ran, another process tried to start a listed command. */
  | { type: 'tripped'; id: string; name: string }
  /** A listed command ran for real, from a process that had not called `interceptSuite`. */
  | { type: 'outside run'; name: string }
  /** The tests started a real process. `tool` is set if it is a listed command, and `scripts` may be Node's main module. */
  | { type: 'process'; program: string; tool: string | undefined; scripts: string[]; parent: number }
  /** The credentials that were masked in the recordings of a test file, by their kind. */
  | { type: 'credentials'; file: string; values: [kind: string, value: string][] }
  /** `suite` tells apart the suites of a run. Only what those with a miss or a difference have written is undone. */
  | { type: 'wrote'; suite: string; written: WrittenPath }
  /** For each pattern of an option, the notice to give if it fits no file in any test, and whether it has in this suite. */
  | { type: 'patterns'; uses: [notice: string, hasFitted: boolean][] }
  /** Untracked folders that recorded calls wrote in, and that were there from before the run. */
  | { type: 'found folders'; workspace: string; paths: string[] }
  | { type: 'missed'; suite: string }
  | { type: 'notice'; text: string };

export type EventOf<Type extends UpdateEvent['type']> = Extract<UpdateEvent, { type: Type }>;

/** One run of the test command. */
export interface Run {
  /** A trial replays new tests against the recordings of those that are gone. */
  step: 'record' | 'trial' | 'learn' | 'replay';
  /** What is recorded beside the units that were asked for: the files that have no index, all, or nothing at all. */
  records?: 'new' | 'all' | 'nothing' | undefined;
  status: number;
  /** Set if it was ended after so many seconds without progress. */
  endedAfter?: number | undefined;
  events: UpdateEvent[];
  output: string;
}

export function eventsOf<Type extends UpdateEvent['type']>(
  runs: readonly Pick<Run, 'events'>[],
  type: Type,
): EventOf<Type>[] {
  return runs.flatMap(({ events }) => events.filter((event): event is EventOf<Type> => event.type === type));
}

/** The last word on each test and set-up in these runs, by its id. */
export function attemptsOf(runs: readonly Pick<Run, 'events'>[]): Map<string, AttemptEvent> {
  return new Map(eventsOf(runs, 'attempt').map((attempt) => [attempt.id, attempt]));
}

/** The tests and set-ups that were saved, without the tests that their runner has failed since. */
export function savesOf(runs: readonly Pick<Run, 'events'>[]): EventOf<'saved'>[] {
  return runs.flatMap((run) => {
    const attempts = attemptsOf([run]);
    const takenBack = takenBackIn(run);
    return eventsOf([run], 'saved').filter(({ id }) => {
      const { section, state, index = '' } = attempts.get(id) ?? {};
      return !(section === 'tests' && state === 'failed') && !takenBack.includes(index);
    });
  });
}

export function dropsOf(runs: readonly Pick<Run, 'events'>[]): EventOf<'dropped'>[] {
  return runs.flatMap((run) => {
    const takenBack = takenBackIn(run);
    return eventsOf([run], 'dropped').filter(({ index }) => !takenBack.includes(index));
  });
}

function takenBackIn(run: Pick<Run, 'events'>): string[] {
  return eventsOf([run], 'taken back').map(({ index }) => index);
}

export function runsOf(runs: readonly Run[], step: Run['step']): Run[] {
  return runs.filter((run) => run.step === step);
}

export function hasCalls({ called, hasRecording }: AttemptEvent): boolean {
  return called.length > 0 || hasRecording;
}

/** Whether an answer of the tool may be why it has ended as it did. */
export function involvesTool(attempt: AttemptEvent): boolean {
  return hasCalls(attempt) || attempt.isServed || attempt.unit !== attempt.id;
}

export function wentWell(attempt: AttemptEvent | undefined): boolean {
  return attempt?.state === 'passed' && attempt.problems.length === 0;
}
