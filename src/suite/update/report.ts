// The report of `update`, as a pure function of its runs. What the reader must act on comes first.

import { counted, printable, showArgument } from '../../base/model/display.js';
import { groupBy } from '../../base/model/group-by.js';
import { shortPath } from '../../base/model/short-path.js';
import { ENDS_WITHOUT_IT } from '../../replay/matching/end-order.js';
import { type AttemptEvent, attemptsOf, dropsOf, eventsOf, type Run, runsOf, savesOf } from './events.js';
import { excerptOf } from './excerpt.js';
import { staleUnits } from './next-step.js';
import { doubtsAbout } from './proof.js';
import { whyStale } from './reasons.js';
import { describeTroubles } from './report-causes.js';
import { endOf, indented, type Shorten, section, shortener, showTest } from './report-layout.js';
import { findTroubles, type Trouble } from './troubles.js';

const SHOWN = { varying: 5, changes: 12, groups: 6, titles: 3, notices: 6 };

type Explained = [attempt: AttemptEvent, lines: string[]];

export interface Report {
  text: string;
  isGood: boolean;
}

/** With `isVerbose`, no list is cut short, and the reader has seen the output of every run. */
export function describeUpdate(runs: readonly Run[], isVerbose = false): Report {
  const shorten = shortener(isVerbose);
  const ended = runs.find(({ endedAfter }) => endedAfter !== undefined);
  const stale = ended ? [] : describeStale(runs);
  const replay = ended ? undefined : runsOf(runs, 'replay').at(-1);
  const troubles = stale.length > 0 ? [] : findTroubles(runs);
  const named = troubles.map(({ cause, example }) => `${cause} ${example}`).join('\n');
  const unsaved = eventsOf(runs, 'not saved').map(({ reason }) => reason);
  const isGood = replay?.status === 0 && troubles.length + unsaved.length + stale.length === 0;
  const unexplained = replay?.status === 0 || stale.length > 0 ? undefined : (replay ?? runs.at(-1));
  const lines = [
    describeCounts(runs),
    ...describeTroubles(troubles, shorten),
    ...shorten(
      [...new Set(unsaved.filter((reason) => !named.includes(reason.split('\n')[0] as string)))],
      SHOWN.titles,
    ),
    ...(isVerbose ? [] : describeOutput(troubles, unexplained)),
    ...describeLearning(runs, shorten),
    ...describeChangedTests(runs, shorten),
    ...describeDropped(runs),
    ...describeClocks(runs, shorten),
    ...describeNotices(runs, troubles, shorten),
    ...(ended
      ? describeEnded(ended, shorten)
      : stale.length > 0
        ? stale
        : describeReplay(runs, replay, isGood, shorten)),
  ];
  return { text: lines.join('\n'), isGood };
}

function describeCounts(runs: readonly Run[]): string {
  const saved = new Set(savesOf(runs).map(({ id }) => id));
  const tests = eventsOf(runs, 'attempt').filter(({ section }) => section === 'tests');
  const idsOf = (some: AttemptEvent[]): Set<string> => new Set(some.map(({ id }) => id));
  const tried = idsOf(tests.filter(({ records }) => records));
  const recorded = idsOf(tests.filter(({ id, records, called }) => records && saved.has(id) && called.length > 0));
  const replayed = tests.filter(
    ({ state, called }) => state === 'passed' || (state === 'skipped' && called.length > 0),
  );
  const kept = idsOf(replayed.filter((each) => !tried.has(each.id) && each.problems.length === 0 && each.hasRecording));
  const dropped = dropsOf(runs).reduce((sum, { calls }) => sum + calls, 0);
  const counts = `Recorded ${counted(recorded.size, 'test')}, and kept ${kept.size}.`;
  return dropped > 0 ? `${counts} Dropped ${counted(dropped, 'obsolete call')}.` : counts;
}

/** One excerpt, for the first failure that has no known cause. `failedRun` is one that may have failed outside its tests. */
function describeOutput(troubles: readonly Trouble[], failedRun: Run | undefined): string[] {
  const open = troubles.filter(({ seenIn }) => seenIn);
  const first = open.find(({ cure }) => !cure) ?? open[0];
  const run = first?.seenIn ?? (troubles.length === 0 ? failedRun : undefined);
  const test = first?.attempt.section === 'tests' ? first.attempt : undefined;
  return section("From the runner's output, all of which --verbose shows:", excerptOf(run?.output ?? '', test?.title));
}

function describeLearning(runs: readonly Run[], shorten: Shorten): string[] {
  const [events, attempts] = [eventsOf(runs, 'learned'), attemptsOf(runs)];
  const varying = new Set(events.flatMap(({ learned }) => learned.map(printable)));
  const unchecked = events.flatMap(({ id, unchecked }) =>
    unchecked.map((text) => `${showTest(attempts.get(id) as AttemptEvent)}: ${printable(text)}`),
  );
  return [
    ...section('What varies from run to run:', shorten([...varying], SHOWN.varying)),
    ...section('What varies too much, and is no longer checked:', shorten([...new Set(unchecked)], SHOWN.varying)),
  ];
}

function describeChangedTests(runs: readonly Run[], shorten: Shorten): string[] {
  const [attempts, reasonFor] = [attemptsOf(runs), whyStale(runs)];
  const attemptOf = (id: string): AttemptEvent => attempts.get(id) as AttemptEvent;
  const saved = new Map(savesOf(runs).map(({ id, changes }) => [id, changes]));
  const again = [...saved].flatMap(([id, changes]): Explained[] => {
    const lines = changes?.length ? shorten(changes, SHOWN.changes) : ['no call has changed'];
    return changes ? [[attemptOf(id), [`because: ${reasonFor(id)}`, ...lines]]] : [];
  });
  const carried = eventsOf(runs, 'carried over').map((old) => `${showTest(attemptOf(old.id))}, from ${showTest(old)}`);
  return [
    ...section('Carried over, without the real tool:', shorten(carried, SHOWN.groups)),
    ...section('Recorded again:', shorten(grouped(again, shorten), SHOWN.groups, 'change')),
  ];
}

/** Each is named, since this is the only word that the user gets of it. */
function describeDropped(runs: readonly Run[]): string[] {
  const lines = dropsOf(runs)
    .flatMap(({ parts }) => parts)
    .flatMap(({ file, titles, copy }) => [
      `${shortPath(file)} > ${titles.map(printable).join('; ')}`,
      ...indented([`A copy is kept in ${printable(copy)}`]),
    ]);
  return section('Dropped recordings:', lines);
}

function describeClocks(runs: readonly Run[], shorten: Shorten): string[] {
  const attempts = attemptsOf(runs);
  const tests = eventsOf(runs, 'recorded clock').flatMap(({ id }) => attempts.get(id) ?? []);
  return section(
    'These would fail as time passes, and now replay on the clock of their recording:',
    shorten(tests.map(showTest), SHOWN.varying),
  );
}

/** For --offline: what it had to leave undone. That list is what the user has asked for, so it is whole. */
function describeStale(runs: readonly Run[]): string[] {
  if (runs[0]?.records !== 'nothing') return [];
  const [units, reasonFor] = [staleUnits(runs), whyStale(runs)];
  const stale = [...attemptsOf(runs.slice(-1)).values()].filter(
    (each) =>
      units.includes(each.unit) && (each.section === 'tests' ? each.state !== 'skipped' : each.problems.length > 0),
  );
  const explained = stale.map((attempt): Explained => [attempt, [`because: ${reasonFor(attempt.id)}`]]);
  return section(`${counted(stale.length, 'test')} would run for real:`, grouped(explained, shortener(true)));
}

function describeNotices(runs: readonly Run[], troubles: readonly Trouble[], shorten: Shorten): string[] {
  const withoutOnPath = eventsOf(runs, 'suite').flatMap(({ commands }) => commands.filter(({ onPath }) => !onPath));
  const strays = eventsOf(runs, 'tripped').map(({ name }) => {
    const cure = withoutOnPath.some((each) => each.name === name)
      ? ' Add the option onPath: true to interceptSuite, and run update --all.'
      : '';
    return `Another process than the test's starts ${showArgument(name)}, and those calls are not recorded.${cure}`;
  });
  const saved = new Set(savesOf(runs).map(({ id }) => id));
  const missing = eventsOf(runs, 'attempt')
    .flatMap(({ id, missing }) => (saved.has(id) ? missing : []))
    .map((name) => `${showArgument(name)} is not installed, and was recorded as failing to start.`);
  const skipped = [...attemptsOf(runsOf(runs, 'record')).values()]
    .filter(({ records, state, called }) => records && state === 'skipped' && called.length > 0)
    .map((test) => {
      const effect = saved.has(test.id)
        ? 'will in each replay, until update --all records it again'
        : 'keeps its earlier recording';
      return `${showTest(test)}: it skipped itself with the real tool, and ${effect}.`;
    });
  const isTold = (text: string): boolean =>
    /onPath: true/.test(text) && troubles.some(({ cure }) => cure?.includes('onPath: true'));
  const uses = eventsOf(runs, 'patterns').flatMap((event) => event.uses);
  const fitted = new Set(uses.flatMap(([notice, hasFitted]) => (hasFitted ? notice : [])));
  const unfitted = uses.flatMap(([notice]) => (fitted.has(notice) ? [] : notice));
  // A run that records also replays recordings that are out of date, whose calls wait for some that are gone.
  const told = runs.flatMap((run) =>
    eventsOf([run], 'notice').flatMap(({ text }) =>
      ['record', 'trial'].includes(run.step) && text.endsWith(ENDS_WITHOUT_IT) ? [] : text,
    ),
  );
  const all = [...told, ...unfitted, ...strays, ...missing, ...skipped];
  // Notices of one kind end in the same advice. Each file with a credential must be named, and each pattern.
  const kindOf = (text: string): string =>
    text.includes('credential') || unfitted.includes(text) ? text : endOf(text);
  const alike = groupBy(
    [...new Set(all)].filter((text) => !isTold(text)),
    kindOf,
  );
  const notices = [...alike.values()].map((texts) => shorten(texts, 1, 'such notice').join('\n'));
  return section('Notices:', shorten(notices, SHOWN.notices));
}

/** Tests with the same explanation are listed together. */
function grouped(explained: readonly Explained[], shorten: Shorten): string[] {
  return [...groupBy(explained, ([, lines]) => lines.join('\n  '))].map(([explanation, tests]) => {
    const titles = shorten(
      tests.map(([attempt]) => showTest(attempt)),
      SHOWN.titles,
    );
    return `${titles.join('\n')}\n  ${explanation}`;
  });
}

function describeEnded(run: Run, shorten: Shorten): string[] {
  const running = [...attemptsOf([run]).values()].filter(
    ({ state, section }) => state === 'started' && section === 'tests',
  );
  return [
    `The test command was ended after ${run.endedAfter} s without progress. --timeout sets that limit.`,
    ...(running.length > 0
      ? section('Still running:', shorten(running.map(showTest), SHOWN.titles))
      : [
          'No test was running. If the command watches for changes, give one that runs the tests once.',
          'If a test that failed has left a timer or a server, have the runner exit, as with --exit or --forceExit.',
        ]),
  ];
}

function describeReplay(runs: readonly Run[], replay: Run | undefined, isGood: boolean, shorten: Shorten): string[] {
  if (!replay) return [`No test started, and the test command exits with ${runs.at(-1)?.status}.`];
  if (replay.status !== 0) return [`The test command exits with ${replay.status} in replay.`];
  if (!isGood) return [];
  const doubts = doubtsAbout(replay, runs);
  // A pipe may swallow the runner's status, or the runner may allow these to fail.
  const failed = [...attemptsOf([replay]).values()].filter(
    (each) => each.section === 'tests' && each.state === 'failed',
  );
  if (failed.length > 0)
    return [
      ...section('Not checked:', doubts),
      ...section(
        'The test command exits with 0 in replay, though these tests fail:',
        shorten(failed.map(showTest), SHOWN.titles),
      ),
    ];
  return doubts.length > 0
    ? section('The tests pass in replay, but it is not proven that they need no real tool:', doubts)
    : ['The tests pass without the real tool.'];
}
