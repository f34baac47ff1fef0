import { type AttemptEvent, eventsOf, type Run } from './events.js';

/** The lines of a miss or a difference that say what is wrong, without its advice. */
export function linesOfProblem(problem: string): string[] {
  return problem
    .replace(/^cli-replay: (?:\d+ calls? to .* failed:\n\n)?/, '')
    .split('\n')
    .filter((line) => line.trim() && !/^\s*(?:To fix|index):/.test(line));
}

/** Why a test or set-up needs the real tool, going by its last replay before it got it. */
export function whyStale(runs: readonly Run[]): (id: string) => string {
  const [replays, recorded] = [new Map<string, AttemptEvent>(), new Set<string>()];
  for (const attempt of eventsOf(
    runs.filter(({ step }) => step !== 'trial'),
    'attempt',
  )) {
    if (attempt.records) recorded.add(attempt.id);
    if (!recorded.has(attempt.id)) replays.set(attempt.id, attempt);
  }
  return (id) => {
    if (runs[0]?.records === 'all') return '--all was given';
    const { hasRecording, problems = [], state } = replays.get(id) ?? {};
    if (problems[0]) return hasRecording ? (linesOfProblem(problems[0])[0] as string) : 'it has no recording';
    return state === 'failed' && hasRecording ? 'it fails on its recorded answers' : 'its block is recorded as a whole';
  };
}
