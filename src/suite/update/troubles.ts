// Why a test keeps an update from succeeding. A cure is given only where the runs have shown evidence for it.
import { showArgument, showText } from '../../base/model/display.js';
import { type AttemptEvent, attemptsOf, eventsOf, hasCalls, type Run, runsOf, savesOf, wentWell } from './events.js';

const FILES_SHOWN = 5;
const ON_PATH = 'Add the option onPath: true to interceptSuite';

export interface Trouble {
  attempt: AttemptEvent;
  cause: string;
  cure?: string | undefined;
  /** The run whose own output has the test's error. */
  seenIn?: Run | undefined;
}

type Diagnosis = Omit<Trouble, 'attempt'>;

/** What the runs have shown of one test or set-up. */
interface Evidence {
  /** In the last run of step 1 that it was part of, and the last in which the real tool answered it. */
  first: AttemptEvent | undefined;
  real: AttemptEvent | undefined;
  learning: AttemptEvent | undefined;
  replayed: AttemptEvent | undefined;
  isSaved: boolean;
  isFlaky: boolean;
  whyNotSaved: string | undefined;
  tripped: string[];
  unaskedFiles: string[];
}

export function findTroubles(runs: readonly Run[]): Trouble[] {
  const replay = runsOf(runs, 'replay').at(-1);
  const [first, learning, replayed] = [runsOf(runs, 'record'), runsOf(runs, 'learn'), replay ? [replay] : []].map(
    attemptsOf,
  );
  const real = new Map(eventsOf(runs, 'attempt').flatMap((each) => (each.records ? [[each.id, each] as const] : [])));
  const saved = new Set(savesOf(runs).map(({ id }) => id));
  const reasons = new Map(eventsOf(runs, 'not saved').flatMap(({ ids, reason }) => ids.map((id) => [id, reason])));
  const flaky = new Set(eventsOf(replay ? [replay] : [], 'flaky').map(({ id }) => id));
  const tripped = eventsOf(runs, 'tripped');
  const unasked = eventsOf(runs, 'unasked files');
  const lacksOnPath = eventsOf(runs, 'suite').some(({ commands }) => commands.some(({ onPath }) => !onPath));
  return [...attemptsOf(runs).values()].flatMap((attempt) => {
    const { id } = attempt;
    const evidence: Evidence = {
      first: first?.get(id),
      real: real.get(id),
      learning: learning?.get(id),
      replayed: replayed?.get(id),
      isSaved: saved.has(id),
      isFlaky: flaky.has(id),
      whyNotSaved: reasons.get(id),
      unaskedFiles: [...new Set(unasked.flatMap((each) => ([id, attempt.unit].includes(each.id) ? each.paths : [])))],
      tripped: [...new Set(tripped.flatMap((each) => (each.id === id ? each.name : [])))],
    };
    const found = inRecording(evidence, runs) ?? (replay && inReplay(evidence, replay, lacksOnPath));
    return found ? { attempt, ...found } : [];
  });
}

function inRecording({ real, isSaved, whyNotSaved }: Evidence, runs: readonly Run[]): Diagnosis | undefined {
  // A test without calls of its own may talk to a process that its block shares.
  if (!real || (!hasCalls(real) && real.unit === real.id)) return undefined;
  if (real.state === 'skipped' || (real.state === 'passed' && isSaved)) return undefined;
  const kept = real.hasRecording && !isSaved ? ' It keeps its earlier recording.' : '';
  const seenIn = runs.find(({ events }) => events.includes(real));
  if (real.missing.length > 0)
    return { cause: `${showNames(real.missing)} is not installed.${kept}`, cure: 'Install it, and run update again.' };
  if (real.state !== 'passed') return whyRealRunFailed(real, runs, seenIn, kept);
  if (whyNotSaved) return { cause: `It was not saved. ${whyNotSaved}` };
  if (real.section !== 'tests') return undefined;
  return { cause: 'It was not saved, as its file did not run to the end.', seenIn };
}

/** `kept` ends the cause, and says what has become of an earlier recording. */
function whyRealRunFailed(real: AttemptEvent, runs: readonly Run[], seenIn: Run | undefined, kept: string): Diagnosis {
  if (real.problems.length > 0) return { cause: real.problems.join('\n') };
  // A set-up counts as failed when any hook of its file has.
  const failing = real.section === 'tests' ? 'It fails' : 'Its file fails outside the tests';
  const how = real.state === 'started' ? 'It did not end' : failing;
  const before = runs.slice(0, runs.indexOf(seenIn as Run));
  const replaced = showNames(
    eventsOf(before, 'attempt').flatMap(({ id, replaced }) => (id === real.id ? replaced : [])),
  );
  const wasReplayed = (each: AttemptEvent): boolean =>
    each.file === real.file && !each.records && each.called.length > 0;
  if (!replaced && seenIn && eventsOf([seenIn], 'attempt').some(wasReplayed))
    return {
      cause: `${how} with the real tool, in a run in which other tests of its file were replayed.${kept}`,
      cure: 'If it needs what their calls really do, run update --all.',
      seenIn,
    };
  if (!replaced) return { cause: `${how} with the real tool.${kept}`, seenIn };
  return {
    cause: `${how} with the real tool, after a replay of its earlier recording, which overwrites or deletes ${replaced}.${kept}`,
    cure: 'If the test needs that as it was, have it work on a copy, since update runs each test several times.',
    seenIn,
  };
}

function inReplay(evidence: Evidence, run: Run, lacksOnPath: boolean): Diagnosis | undefined {
  const { first, replayed, tripped } = evidence;
  if (wentWell(replayed)) return undefined;
  const problems = replayed?.problems.join('\n');
  const wentWellBefore = first?.state === 'passed' && first.section === 'tests';
  // A test that is always skipped, or that fails and has nothing to do with the tool, is for the runner to report.
  if (!problems && !wentWellBefore) return undefined;
  if (tripped.length > 0 && lacksOnPath)
    return { cause: `Another process starts ${showNames(tripped)}.`, cure: `${ON_PATH}, and run update --all.` };
  return problems ? whyCallsDiffer(problems, evidence) : whyReplayDidNotPass(evidence, run, lacksOnPath);
}

function whyCallsDiffer(problems: string, { isSaved, learning }: Evidence): Diagnosis {
  if (!isSaved) return { cause: problems };
  // Nothing is learned from a test that fails, so its misses today are only the result of that.
  if (learning?.state === 'failed' && learning.problems.length === 0)
    return {
      cause:
        'It passes other values in each run, and fails on the recorded answers even with the new values put into them.',
      cure: 'If the tool computes its answer from a value such as the time, make that value constant in the test.',
    };
  return { cause: problems, cure: cureForVarying(problems, wentWell(learning)) };
}

/** For a test that passed while recording and not in replay, though none of its calls went wrong. */
function whyReplayDidNotPass(evidence: Evidence, run: Run, lacksOnPath: boolean): Diagnosis | undefined {
  const { first, learning, replayed, isFlaky, unaskedFiles } = evidence;
  if (replayed?.state === 'started') return { cause: 'It started in replay, and did not end.', seenIn: run };
  const hasFailed = replayed?.state === 'failed';
  if (!hasFailed && !(first && hasCalls(first))) return undefined;
  if (isFlaky)
    return {
      cause:
        'It failed in one replay and passed in another, though no call lacked a recorded answer. ' +
        "One possible cause is a race that the tool's pauses hid; the option timing: 1 keeps them.",
      seenIn: run,
    };
  // A run that fails may have stopped before it came to this test.
  if (lacksOnPath && wentWell(learning) && (hasFailed || run.status === 0))
    return {
      cause: `It passes with a stand-in for the tool on PATH, and ${hasFailed ? 'fails' : 'does not run'} without, so the code probably looks for it there.`,
      cure: `${ON_PATH}.`,
    };
  if (!hasFailed) return { cause: 'It did not start in replay.', seenIn: run };
  const cause = 'It fails in replay, though no call lacked a recorded answer.';
  const named = unaskedFiles.filter((path) => run.output.includes(path));
  const files = (named.length > 0 ? named : unaskedFiles).slice(0, FILES_SHOWN).map(showText).join(', ');
  if (!files) return { cause, seenIn: run };
  return {
    cause: `${cause} Its recording lacks ${files}, written while the real tool ran.`,
    cure: `Add files: { also: [${files}] } to the options of interceptSuite, and run update --all.`,
    seenIn: run,
  };
}

/** For calls that differ from a recording which this very update has made. */
function cureForVarying(problems: string, hasFittedOnce: boolean): string | undefined {
  if (/is one process that the tests/.test(problems))
    return 'Keep the tests that share the process in one order, and run them together.';
  if (/no answer for/.test(problems))
    return 'The call differs between runs in more than its values. Make it the same in the test, or give the option normalize.';
  if (!hasFittedOnce) return undefined;
  return 'This varies only now and then. Run update again to learn more of it, or make it the same in the test.';
}

export function showNames(names: Iterable<string>): string {
  return [...new Set(names)].map(showArgument).join(', ');
}
