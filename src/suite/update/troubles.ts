// Why a test keeps an update from succeeding. A cure is given only where the runs have shown evidence for it.
import { counted, showArgument, showText } from '../../base/model/display.js';
import {
  type AttemptEvent,
  attemptsOf,
  eventsOf,
  hasCalls,
  involvesTool,
  type Run,
  runsOf,
  savesOf,
  wentWell,
} from './events.js';
import { endOf } from './report-layout.js';

const FILES_SHOWN = 5;
const LABELS_SHOWN = 10;
const KEEP =
  'The recording shows where each label stands. If the test needs that value, and it is safe to commit, add secrets: { keep: [value] } to the options of interceptSuite, and run update --all.';
const FAILS_IN_REPLAY = 'It fails in replay, though no call lacked a recorded answer.';
const ON_PATH = 'Add the option onPath: true to interceptSuite';

export interface Trouble {
  attempt: AttemptEvent;
  /** The same words for all tests that have this cause. */
  cause: string;
  cure?: string | undefined;
  /** What the cause is for this test, such as its misses. */
  example?: string | undefined;
  /** Set where not all examples of the cause are alike. */
  kind?: string;
  keepsRecording?: boolean;
  /** The run whose own output has the test's error. */
  seenIn?: Run | undefined;
}

/** `lacking` are files that the real tool wrote, and that the recording does not have. `standIns` are labels. */
type Diagnosis = Omit<Trouble, 'attempt'> & { lacking?: string[]; standIns?: string[] };

/** What the runs have shown of one test or set-up. */
interface Evidence {
  /** In the last run of step 1 that it was part of, and the last in which the real tool answered it. */
  first: AttemptEvent | undefined;
  real: AttemptEvent | undefined;
  learning: AttemptEvent | undefined;
  learningRun: Run | undefined;
  replayed: AttemptEvent | undefined;
  isSaved: boolean;
  isFlaky: boolean;
  needsStandIn: boolean;
  /** Whether a hook of its file has failed in the last replay, which keeps tests from starting. */
  hasFailedHook: boolean;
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
  const needStandIn = new Set(eventsOf(replay ? [replay] : [], 'needs stand-in').map(({ id }) => id));
  const setups = [...(replayed?.values() ?? [])].filter(({ section }) => section === 'setup');
  const withFailedHook = new Set(setups.flatMap(({ state, file }) => (state === 'failed' ? file : [])));
  const tripped = eventsOf(runs, 'tripped');
  const unasked = eventsOf(runs, 'unasked files');
  const lacksOnPath = eventsOf(runs, 'suite').some(({ commands }) => commands.some(({ onPath }) => !onPath));
  const troubles = [...attemptsOf(runs).values()].flatMap((attempt) => {
    const { id } = attempt;
    const evidence: Evidence = {
      first: first?.get(id),
      real: real.get(id),
      learning: learning?.get(id),
      learningRun: runsOf(runs, 'learn').at(-1),
      replayed: replayed?.get(id),
      isSaved: saved.has(id),
      isFlaky: flaky.has(id),
      needsStandIn: needStandIn.has(id),
      hasFailedHook: withFailedHook.has(attempt.file),
      whyNotSaved: reasons.get(id),
      unaskedFiles: [...new Set(unasked.flatMap((each) => ([id, attempt.unit].includes(each.id) ? each.paths : [])))],
      tripped: [...new Set(tripped.flatMap((each) => (each.id === id ? each.name : [])))],
    };
    const found =
      inIndex(attempt) ??
      inRecording(evidence, runs) ??
      (replay && withStandIns(inReplay(evidence, replay, lacksOnPath), evidence));
    return found ? { attempt, ...found } : [];
  });
  const files = [...new Set(troubles.flatMap(({ lacking = [] }) => lacking))];
  const labels = [...new Set(troubles.flatMap(({ standIns = [] }) => standIns))];
  return troubles.map(({ lacking, standIns, ...trouble }) => {
    const advised = lacking ? { ...trouble, ...adviseOfFiles(trouble.cause, files) } : trouble;
    return standIns ? { ...advised, ...adviseOfStandIns(advised, labels) } : advised;
  });
}

function adviseOfFiles(cause: string, files: readonly string[]): Diagnosis {
  const shown = files.slice(0, FILES_SHOWN).map(showText).join(', ');
  const more = files.length > FILES_SHOWN ? ` and ${counted(files.length - FILES_SHOWN, 'more file')}` : '';
  return {
    cause: `${cause} The recordings lack ${shown}${more}, written while the real tool ran.`,
    cure: `Add files: { also: [${shown}${more && ', …'}] } to the options of interceptSuite, and run update --all.`,
  };
}

function inIndex({ damage, section, state, problems }: AttemptEvent): Diagnosis | undefined {
  if (!damage || (section === 'tests' ? state !== 'failed' : problems.length === 0)) return undefined;
  const [cause = '', cure] = damage.replace(/^cli-replay: /, '').split(/\n +To fix: /);
  return { cause, cure };
}

function inRecording({ real, isSaved, whyNotSaved }: Evidence, runs: readonly Run[]): Diagnosis | undefined {
  if (!real || real.state === 'skipped' || (real.state === 'passed' && isSaved)) return undefined;
  // A test without calls of its own may go on from those of its set-up, or talk to a process that its block shares.
  if (real.state === 'passed' ? !hasCalls(real) && real.unit === real.id : !involvesTool(real)) return undefined;
  const keepsRecording = real.hasRecording && !isSaved;
  const seenIn = runs.find(({ events }) => events.includes(real));
  if (real.missing.length > 0)
    return {
      cause: `${showNames(real.missing)} is not installed.`,
      cure: 'Install it, and run update again.',
      keepsRecording,
    };
  if (real.state !== 'passed') return { ...whyRealRunFailed(real, runs, seenIn), keepsRecording };
  const takenBack = eventsOf(seenIn ? [seenIn] : [], 'taken back').find(({ index }) => index === real.index);
  if (takenBack) return { cause: `It was not saved. ${takenBack.reason}`, seenIn };
  if (whyNotSaved) return { cause: 'It was not saved.', example: whyNotSaved, kind: endOf(whyNotSaved) };
  if (real.section !== 'tests') return undefined;
  return { cause: 'It was not saved, as its file did not run to the end.', seenIn };
}

function whyRealRunFailed(real: AttemptEvent, runs: readonly Run[], seenIn: Run | undefined): Diagnosis {
  if (real.problems.length > 0) return { cause: 'It could not be recorded.', example: real.problems.join('\n') };
  const failing = real.section === 'tests' ? 'It fails' : 'Its file fails outside the tests';
  const how = real.state === 'started' ? 'It did not end' : failing;
  // A replay that has missed is undone.
  const before = eventsOf(runs.slice(0, runs.indexOf(seenIn as Run)), 'attempt').filter(({ id }) => id === real.id);
  const replaced = before.some(({ problems }) => problems.length > 0)
    ? ''
    : showNames(before.flatMap((each) => each.replaced));
  const wasReplayed = (each: AttemptEvent): boolean =>
    each.file === real.file && !each.records && each.called.length > 0;
  if (!replaced && seenIn && eventsOf([seenIn], 'attempt').some(wasReplayed))
    return {
      cause: `${how} with the real tool, in a run in which other tests of its file were replayed.`,
      cure: 'If it needs what their calls really do, run update --all.',
      seenIn,
    };
  if (!replaced) return { cause: `${how} with the real tool.`, seenIn };
  return {
    cause: `${how} with the real tool, after a replay of its earlier recording, which overwrites or deletes ${replaced}.`,
    cure: 'If the test needs that as it was, have it work on a copy, since update runs each test several times.',
    seenIn,
  };
}

function inReplay(evidence: Evidence, run: Run, lacksOnPath: boolean): Diagnosis | undefined {
  const { first, replayed, tripped, isFlaky } = evidence;
  if (wentWell(replayed) && !isFlaky) return undefined;
  const problems = replayed?.problems.join('\n');
  if (!problems && !(first?.state === 'passed' && first.section === 'tests')) {
    // The runner may allow a test to fail. A process without a test file is the runner's own, and fails with any test.
    const breaksRun =
      replayed?.state === 'failed' &&
      replayed.section === 'tests' &&
      replayed.file !== replayed.index &&
      run.status !== 0;
    const cause =
      first?.state === 'failed' && !hasCalls(first) ? 'It fails in every run, and makes no call.' : FAILS_IN_REPLAY;
    const cure =
      cause === FAILS_IN_REPLAY ? undefined : 'If it uses what the calls of other tests gave, run update --all.';
    return breaksRun ? { cause, cure, seenIn: run } : undefined;
  }
  if (tripped.length > 0 && lacksOnPath)
    return { cause: `Another process starts ${showNames(tripped)}.`, cure: `${ON_PATH}, and run update --all.` };
  if (lacksOnPath && looksOnPath(evidence, run))
    return {
      cause:
        'It passes with a stand-in for the tool on PATH, and not without, so the code probably looks for it there.',
      cure: `${ON_PATH}.`,
    };
  return problems ? whyCallsDiffer(problems, evidence) : whyReplayDidNotPass(evidence, run);
}

/** Masking has changed what this test got, which no other cause would lead the reader to. */
function withStandIns(found: Diagnosis | undefined, { real, replayed, learning }: Evidence): Diagnosis | undefined {
  const standIns = [replayed, learning].flatMap((each) => each?.standIns ?? []);
  if (!found || found.cure?.includes(ON_PATH) || real?.state !== 'passed' || standIns.length === 0) return found;
  return { ...found, standIns };
}

function adviseOfStandIns({ cause, cure }: Diagnosis, labels: readonly string[]): Diagnosis {
  const more = labels.length > LABELS_SHOWN ? ` and ${counted(labels.length - LABELS_SHOWN, 'more label')}` : '';
  return {
    cause: `${cause} It got a made-up value for a secret: ${labels.slice(0, LABELS_SHOWN).join(', ')}${more}.`,
    cure: cure ? `${KEEP} Otherwise: ${cure}` : KEEP,
  };
}

function looksOnPath({ first, learning, replayed, isFlaky, needsStandIn, hasFailedHook }: Evidence, run: Run): boolean {
  if (needsStandIn) return true;
  if (isFlaky || !wentWell(learning) || replayed?.state === 'started' || replayed?.problems.length) return false;
  // A run that fails may have stopped before it came to this test.
  return (
    replayed?.state === 'failed' || ((run.status === 0 || hasFailedHook) && first !== undefined && hasCalls(first))
  );
}

function whyCallsDiffer(problems: string, { real, isSaved, learning }: Evidence): Diagnosis {
  const differ = { cause: 'Its calls differ from its recording.', example: problems };
  if (!isSaved && real?.state === 'skipped')
    return { ...differ, cure: 'It skips itself here, so record it where it passes, or delete it from its index.' };
  if (!isSaved) return differ;
  // Nothing is learned from a test that fails, so its misses today are only the result of that.
  if (learning?.state === 'failed' && learning.problems.length === 0)
    return {
      cause:
        'It passes other values in each run, and fails on the recorded answers even with the new values put into them.',
      cure: 'If the tool computes its answer from a value such as the time, make that value constant in the test.',
    };
  return { ...differ, cure: cureForVarying(problems, wentWell(learning)) };
}

/** For a test that passed while recording and not in replay, though none of its calls went wrong. */
function whyReplayDidNotPass(evidence: Evidence, run: Run): Diagnosis | undefined {
  const { first, learning, replayed, isFlaky, unaskedFiles } = evidence;
  if (replayed?.state === 'started') return { cause: 'It started in replay, and did not end.', seenIn: run };
  const hasFailed = replayed?.state === 'failed';
  if (!hasFailed && !isFlaky && !(first && hasCalls(first))) return undefined;
  if (isFlaky)
    return {
      cause:
        'It failed in one replay and passed in another, though no call lacked a recorded answer. ' +
        "One possible cause is a race that the tool's pauses hid; the option timing: 1 keeps them.",
      seenIn: run,
    };
  if (!hasFailed && learning?.state === 'failed' && learning.problems.length === 0)
    return { cause: FAILS_IN_REPLAY, seenIn: evidence.learningRun };
  if (!hasFailed) return { cause: 'It did not start in replay.', seenIn: run };
  const named = unaskedFiles.filter((path) => run.output.includes(path));
  const lacking = named.length > 0 ? named : unaskedFiles;
  return { cause: FAILS_IN_REPLAY, seenIn: run, ...(lacking.length > 0 && { lacking }) };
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
