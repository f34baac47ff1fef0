// The report of `update`, as a pure function of its runs.

import { counted, firstOf, printable, showArgument } from '../../base/model/display.js';
import { groupBy } from '../../base/model/group-by.js';
import { shortPath } from '../../base/model/short-path.js';
import { type AttemptEvent, attemptsOf, eventsOf, type Run, runsOf, savesOf, wentWell } from './events.js';
import { staleUnits } from './next-step.js';
import { linesOfProblem, whyStale } from './reasons.js';
import { findTroubles, showNames, type Trouble } from './troubles.js';

const SHOWN = { varying: 8, linesOfCause: 6, changes: 12 };

type Explained = [attempt: AttemptEvent, lines: string[]];

export interface Report {
  text: string;
  isGood: boolean;
  /** The runs whose own output says what went wrong. */
  failedRuns: Run[];
}

export function describeUpdate(runs: readonly Run[]): Report {
  const ended = runs.find(({ endedAfter }) => endedAfter !== undefined);
  const stale = ended ? [] : describeStale(runs);
  const replay = ended ? undefined : runsOf(runs, 'replay').at(-1);
  const troubles = stale.length > 0 ? [] : findTroubles(runs);
  const named = troubles.map(({ cause }) => cause).join('\n');
  const unsaved = eventsOf(runs, 'not saved').map(({ reason }) => reason);
  const isGood = replay?.status === 0 && troubles.length + unsaved.length + stale.length === 0;
  const lines = [
    describeCounts(runs),
    ...describeLearning(runs),
    ...describeChangedTests(runs),
    ...describeClocks(runs),
    ...describeNotices(runs),
    ...new Set(unsaved.filter((reason) => !named.includes(reason))),
    ...describeTroubles(troubles),
    ...(ended ? describeEnded(ended) : stale.length > 0 ? stale : describeReplay(runs, replay, isGood)),
  ];
  const last = replay ?? (runs.at(-1) as Run);
  const shown = troubles.flatMap(({ seenIn }) => seenIn ?? []);
  const failedRuns = shown.length + stale.length > 0 || (replay?.status === 0 && !ended) ? shown : [last];
  return { text: lines.join('\n'), isGood, failedRuns: runs.filter((run) => failedRuns.includes(run)) };
}

function describeCounts(runs: readonly Run[]): string {
  const saved = new Set(savesOf(runs).map(({ id }) => id));
  const tests = eventsOf(runs, 'attempt').filter(({ section }) => section === 'tests');
  const idsOf = (some: AttemptEvent[]): Set<string> => new Set(some.map(({ id }) => id));
  const tried = idsOf(tests.filter(({ records }) => records));
  const recorded = idsOf(tests.filter(({ id, records, called }) => records && saved.has(id) && called.length > 0));
  const kept = idsOf(tests.filter((each) => !tried.has(each.id) && wentWell(each) && each.hasRecording));
  const dropped = eventsOf(runs, 'dropped').reduce((sum, { calls }) => sum + calls, 0);
  const counts = `Recorded ${counted(recorded.size, 'test')}, and kept ${kept.size}.`;
  return dropped > 0 ? `${counts} Dropped ${counted(dropped, 'obsolete call')}.` : counts;
}

function describeLearning(runs: readonly Run[]): string[] {
  const [events, attempts] = [eventsOf(runs, 'learned'), attemptsOf(runs)];
  const varying = new Set(events.flatMap(({ learned }) => learned.map(printable)));
  const unchecked = events.flatMap(({ id, unchecked }) =>
    unchecked.map((text) => `${showTest(attempts.get(id) as AttemptEvent)}: ${printable(text)}`),
  );
  return [
    ...section('What varies from run to run:', firstOf([...varying], SHOWN.varying)),
    ...section('What varies too much, and is no longer checked:', [...new Set(unchecked)]),
  ];
}

function describeChangedTests(runs: readonly Run[]): string[] {
  const [attempts, reasonFor] = [attemptsOf(runs), whyStale(runs)];
  const attemptOf = (id: string): AttemptEvent => attempts.get(id) as AttemptEvent;
  const saved = new Map(savesOf(runs).map(({ id, changes }) => [id, changes]));
  const again = [...saved].flatMap(([id, changes]): Explained[] => {
    const lines = changes?.length ? firstOf(changes, SHOWN.changes) : ['no call has changed'];
    return changes ? [[attemptOf(id), [`because: ${reasonFor(id)}`, ...lines]]] : [];
  });
  const carried = eventsOf(runs, 'carried over').map((old) => `${showTest(attemptOf(old.id))}, from ${showTest(old)}`);
  return [...section('Carried over, without the real tool:', carried), ...section('Recorded again:', grouped(again))];
}

function describeClocks(runs: readonly Run[]): string[] {
  const attempts = attemptsOf(runs);
  const tests = eventsOf(runs, 'recorded clock').flatMap(({ id }) => attempts.get(id) ?? []);
  return section(
    'These would fail as time passes, and now replay on the clock of their recording:',
    tests.map(showTest),
  );
}

/** For --offline: what it had to leave undone. */
function describeStale(runs: readonly Run[]): string[] {
  if (runs[0]?.records !== 'nothing') return [];
  const [units, reasonFor] = [staleUnits(runs), whyStale(runs)];
  const stale = [...attemptsOf(runs.slice(-1)).values()].filter(
    (each) =>
      units.includes(each.unit) && (each.section === 'tests' ? each.state !== 'skipped' : each.problems.length > 0),
  );
  const explained = stale.map((attempt): Explained => [attempt, [`because: ${reasonFor(attempt.id)}`]]);
  return section(`${counted(stale.length, 'test')} would run for real:`, grouped(explained));
}

function describeNotices(runs: readonly Run[]): string[] {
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
  return section('Notices:', [
    ...new Set([...eventsOf(runs, 'notice').map(({ text }) => text), ...strays, ...missing]),
  ]);
}

function describeTroubles(troubles: readonly Trouble[]): string[] {
  const explained = troubles.map(
    ({ attempt, cause, cure }): Explained => [
      attempt,
      [...firstOf(linesOfProblem(cause), SHOWN.linesOfCause), ...(cure ? [`To fix: ${cure}`] : [])],
    ],
  );
  return section(`${counted(troubles.length, 'test needs', 'tests need')} attention:`, grouped(explained));
}

/** Tests with the same explanation are listed together. */
function grouped(explained: readonly Explained[]): string[] {
  return [...groupBy(explained, ([, lines]) => lines.join('\n  '))].map(
    ([explanation, tests]) => `${tests.map(([attempt]) => showTest(attempt)).join('\n')}\n  ${explanation}`,
  );
}

function describeEnded(run: Run): string[] {
  const running = [...attemptsOf([run]).values()].filter(
    ({ state, section }) => state === 'started' && section === 'tests',
  );
  return [
    `The test command was ended after ${run.endedAfter} s without progress. --timeout sets that limit.`,
    ...(running.length > 0
      ? section('Still running:', running.map(showTest))
      : ['No test was running. If the command watches for changes, give one that runs the tests once.']),
  ];
}

function describeReplay(runs: readonly Run[], replay: Run | undefined, isGood: boolean): string[] {
  if (!replay) return [`No test started, and the test command exits with ${runs.at(-1)?.status}.`];
  const unchecked = whatWasNotChecked(runs, replay);
  if (replay.status !== 0)
    return [...section('Not checked:', unchecked), `The test command exits with ${replay.status} in replay.`];
  if (!isGood) return section('Not checked:', unchecked);
  // A pipe may swallow the runner's status, or the runner may allow these to fail.
  const failed = [...attemptsOf([replay]).values()].filter(
    (each) => each.section === 'tests' && each.state === 'failed',
  );
  if (failed.length > 0)
    return [
      ...section('Not checked:', unchecked),
      ...section('The test command exits with 0 in replay, though these tests fail:', failed.map(showTest)),
    ];
  return unchecked.length > 0
    ? section('The tests pass in replay, but it is not proven that they need no real tool:', unchecked)
    : ['The tests pass without the real tool.'];
}

/** The ways in which a real tool has run in the last replay, or may have without our seeing it. */
function whatWasNotChecked(runs: readonly Run[], replay: Run): string[] {
  const called = new Set(eventsOf(runs, 'attempt').flatMap((attempt) => attempt.called));
  const processes = eventsOf([replay], 'process');
  const others = showNames(processes.flatMap(({ program, tool }) => (tool ? [] : program)));
  const sentences = eventsOf(runs, 'suite')
    .flatMap(({ commands }) => commands)
    .flatMap(({ name, passesThrough, staysIn }) => {
      const tool = showArgument(name);
      if (passesThrough) return `${tool} stays on PATH, since its option ${passesThrough} lets calls run for real.`;
      const seen = processes.find((each) => each.tool === name);
      const way = staysIn ? `finds it in ${staysIn}` : 'has its full path';
      return [
        seen && `${tool} ran for real in replay, through ${showArgument(seen.program)}, and is not recorded.`,
        eventsOf([replay], 'outside run').some((each) => each.name === name) &&
          `${tool} ran for real in replay, outside interceptSuite: from the runner, a script, or code without the set-up line.`,
        !called.has(name) && `No test called ${tool}.`,
        others && `${tool} may run unseen, if a process or thread that the tests start (${others}) ${way}.`,
        !others && staysIn && staysIn !== 'PATH' && `${tool} may run unseen, if a script such as pretest ${way}.`,
      ].flatMap((sentence) => sentence || []);
    });
  const isEmpty = [...attemptsOf([replay]).values()].every(
    ({ section, state }) => section !== 'tests' || state === 'skipped',
  );
  return isEmpty ? ['No test ran in the last replay.'] : [...new Set(sentences)];
}

function showTest({ file, title }: { file: string; title: string }): string {
  return `${shortPath(file)} > ${printable(title)}`;
}

function section(heading: string, items: readonly string[]): string[] {
  return items.length > 0 ? [heading, ...items.map((item) => item.replace(/^/gm, '  '))] : [];
}
