// Finds the tests that would fail once time has passed, and gives them their recorded clock where that helps.
import { counted, printable } from '../../base/model/display.js';
import { type AttemptEvent, attemptsOf, eventsOf, type Run, runsOf, type UpdateEvent, wentWell } from './events.js';
import type { TestRuns } from './test-runs.js';

/** A runner that stops at the first failure shows such tests one at a time. */
const MOST_ROUNDS = 10;

/** Takes the replay that ends an update. It is one run, with the clock ahead, unless a test fails in that. */
export async function replayAhead(runs: TestRuns, announce: (text: string) => void): Promise<Run> {
  const before = runsOf(runs.all, 'record');
  const passed = attemptsOf(before);
  const failedIn = (run: Run): string[] =>
    [...attemptsOf([run]).values()]
      .filter((each) => each.state !== 'skipped' && !wentWell(each) && wentWell(passed.get(each.id)))
      .map(({ id }) => id);
  const files = new Set([...passed.values()].flatMap(({ file, called }) => (called.length > 0 ? file : [])));
  const learning = attemptsOf(runsOf(runs.all, 'learn'));
  const found: UpdateEvent[] = [];
  const tried = new Set<string>();
  const tripped = new Set(eventsOf(runs.all, 'tripped').map(({ id }) => id));
  /** Those that have passed with the clock ahead, and a stand-in for the tool on PATH. */
  const cleared = new Set<string>();
  const keep = (run: Run): Run => runs.keep({ ...run, events: [...run.events, ...found] });
  let failed: string[] = [];
  let ahead: Run | undefined;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    ahead = await runs.ahead();
    failed = failedIn(ahead);
    if (failed.length === 0 && (ahead.status === 0 || before.at(-1)?.status !== 0)) return keep(ahead);
    const untried = failed.filter(
      (id) => ![tried, tripped, cleared].some((known) => known.has(id)) && files.has(passed.get(id)?.file as string),
    );
    if (untried.length === 0) break;
    // A test that looks for the tool on PATH, or fails only now and then, would otherwise get a clock by chance.
    announce('[3/3] Looking for the cause of a failure');
    const repeated = await runs.ahead([], { step: 'replay', hasStandIns: true });
    const [again, failedAgain] = [attemptsOf([repeated]), failedIn(repeated)];
    const confirmed = untried.filter((id) => failedAgain.includes(id));
    for (const id of untried) if (wentWell(again.get(id))) cleared.add(id);
    if (confirmed.length === 0) break;
    announce(
      `[3/3] Checking whether the clock is why ${counted(confirmed.length, 'test fails', 'tests fail')} 400 days from now`,
    );
    const { chosen, trials } = await tryRecordedClock(runs, confirmed, learning);
    for (const id of chosen) tried.add(id);
    const cured = eventsOf(trials, 'recorded clock');
    found.push(...cured, ...eventsOf(trials, 'learned'));
    if (cured.length === 0 && chosen.length === confirmed.length) break;
  }
  const today = await runs.replay();
  const attempts = attemptsOf([today]);
  const flaky = [...cleared].filter((id) => wentWell(attempts.get(id)));
  for (const id of cleared) found.push({ type: flaky.includes(id) ? 'flaky' : 'needs stand-in', id });
  // That run has the differences, from which more can be learned.
  if (flaky.length > 0 && failed.every((id) => flaky.includes(id))) {
    runs.all.pop();
    return keep(ahead as Run);
  }
  const uncured = failed.flatMap((id) =>
    tried.has(id) && wentWell(attempts.get(id)) ? (attempts.get(id) as AttemptEvent) : [],
  );
  today.events.push(
    ...found.filter((event) => event.type !== 'recorded clock' || !failed.includes(event.id)),
    ...uncured.map(noticeOfUncured),
  );
  return today;
}

/** Runs the `chosen` among these tests on their recorded clock: those that have yet to learn on it, or else all. */
async function tryRecordedClock(
  runs: TestRuns,
  ids: string[],
  learning: ReadonlyMap<string, AttemptEvent>,
): Promise<{ chosen: string[]; trials: Run[] }> {
  // Nothing has been learned of a test for which the seconds since its recording were too many already.
  const unlearned = ids.filter((id) => learning.get(id)?.state === 'failed');
  if (unlearned.length === 0) return { chosen: ids, trials: [await runs.ahead(ids, { step: 'replay' })] };
  const trials = [await runs.ahead(unlearned, { step: 'learn' })];
  // Learning puts the clock a second on, which is too much for a test that compares whole seconds.
  const exact = unlearned.filter((id) => !eventsOf(trials, 'recorded clock').some((event) => event.id === id));
  if (exact.length > 0) trials.push(await runs.ahead(exact, { step: 'learn', isClockExact: true }));
  return { chosen: unlearned, trials };
}

function noticeOfUncured({ title }: AttemptEvent): UpdateEvent {
  return {
    type: 'notice',
    text:
      `"${printable(title)}" fails with the clock 400 days ahead, and on its recorded clock too, so it may fail as time passes. ` +
      "To fix: read the time inside the test, not as its file loads, and check a file's age in a test of its own.",
  };
}
