// What the runs so far say about the steps that are still needed.
import { type AttemptEvent, attemptsOf, eventsOf, hasCalls, type Run, runsOf, savesOf, wentWell } from './events.js';

/** The tests and blocks that did not replay in the last run, and that the real tool has not answered yet. */
export function staleUnits(runs: readonly Run[]): string[] {
  const last = runs.at(-1) as Run;
  const tried = new Set(eventsOf(runs, 'attempt').flatMap(({ id, records }) => (records ? id : [])));
  // In the last step a test may fail just because it misses the tool, which recording does not cure.
  const failsOnAnswers = (attempt: AttemptEvent): boolean =>
    attempt.state === 'failed' && (hasCalls(attempt) || attempt.unit !== attempt.id) && last.step === 'record';
  const isStale = (attempt: AttemptEvent): boolean => attempt.problems.length > 0 || failsOnAnswers(attempt);
  // Recording does not cure a test that looks for the tool on PATH.
  for (const { id } of eventsOf([last], 'needs stand-in')) tried.add(id);
  const stale = [...attemptsOf([last]).values()].filter((each) => isStale(each) && !tried.has(each.id) && !each.damage);
  return [...new Set(stale.map(({ unit }) => unit))].filter((unit) => !tried.has(unit));
}

export function hasSavedCalls(run: Run): boolean {
  const attempts = attemptsOf([run]);
  return savesOf([run]).some(({ id }) => attempts.get(id)?.called.length);
}

/** Whether a test that went well while learning differs in the last run. */
export function mayLearnMore(runs: readonly Run[]): boolean {
  const today = attemptsOf(runs.slice(-1));
  return eventsOf(runsOf(runs, 'learn').slice(-1), 'learned').some(({ id }) => today.get(id)?.problems.length);
}

/** Whether a test has stopped passing in the last run, though none of its calls went wrong. */
export function hasUnexplainedFailure(runs: readonly Run[]): boolean {
  const today = attemptsOf(runs.slice(-1));
  return [...attemptsOf(runsOf(runs, 'record')).values()].some(
    (before) => wentWell(before) && today.get(before.id)?.state !== 'passed' && !today.get(before.id)?.problems.length,
  );
}

/** The kinds of listing whose order has varied in some test. */
export function listsInAnyOrder(runs: readonly Run[]): string[] {
  return [...new Set(eventsOf(runs, 'learned').flatMap(({ lists }) => lists.inAnyOrder))];
}

/**
 * Only what was seen to move may move, and two runs seldom show all of that. So learning goes on until two runs in a row
 * free no more of the order, and while a test passes a listing in its recorded order whose kind has moved in another.
 */
export function mayMoveMore(runs: readonly Run[]): boolean {
  const movable = new Set(listsInAnyOrder(runs));
  const isLucky = ({ lists }: { lists: { inOrder: string[] } }): boolean =>
    lists.inOrder.some((kind) => movable.has(kind));
  const learning = runsOf(runs, 'learn');
  return (
    eventsOf(learning.slice(-2), 'learned').some(({ hasFreedOrder }) => hasFreedOrder) ||
    eventsOf(learning.slice(-1), 'learned').some(isLucky)
  );
}
