// The one rule for which calls go into a recording. The verdicts are the runner's.
import type { Verdict } from '../update/events.js';

export interface TestRun {
  verdict: Verdict;
  /** Whether its recording is from a run in which it passed. */
  hasPassedBefore: boolean;
}

export interface SetupRun {
  /** Whether a hook in its block has failed, or the run was broken off. */
  hasFailed: boolean;
  /** The tests that it served, and that started. Undefined where there are no tests to serve. */
  served: readonly TestRun[] | undefined;
  hasPassedBefore: boolean;
  /** How today's calls compare with its recording. Without one, nothing is lost. */
  effect: 'nothing lost' | 'other answers' | 'new calls';
}

export function savesTest({ verdict, hasPassedBefore }: TestRun): boolean {
  return verdict === 'passed' || (verdict === 'skipped' && !hasPassedBefore);
}

export function savesSetup(setup: SetupRun): boolean {
  const { served = [], hasPassedBefore, effect } = setup;
  const verdict = verdictOfSetup(setup);
  // A test that has passed cannot replay without its set-up.
  if (verdict === 'failed') return effect === 'nothing lost' && served.some((test) => test.verdict === 'passed');
  // With these answers, tests that have passed before would skip themselves in every replay.
  const hidesTests = !served.every(savesTest) || !savesTest({ verdict, hasPassedBefore });
  return !hidesTests || effect !== 'other answers';
}

export function verdictOfSetup({ hasFailed, served }: Pick<SetupRun, 'hasFailed' | 'served'>): Verdict {
  if (hasFailed || served?.some(({ verdict }) => verdict === 'failed')) return 'failed';
  return !served || served.some(({ verdict }) => verdict === 'passed') ? 'passed' : 'skipped';
}
